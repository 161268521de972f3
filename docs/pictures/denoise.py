"""Draws docs/images/denoise.jpg: a camera's noise and the paper's, after each method, and without noise."""

import runpy
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont

import hdrcodec
from hdrcodec._model.picture import Array
from hdrcodec.filters import denoise, tonemap

ROOT = Path(__file__).resolve().parents[2]
Camera = runpy.run_path(str(ROOT / "benchmarks" / "camera.py"))["Camera"]
CAMERA = Camera(400, zoom=1.5, chroma_smoothing=1.5, quality=92)
SIGMAS = (1, 40)


def panel(pixels: Array, label: str, clean: Array, crop: tuple[slice, slice]) -> Array:
    if error := np.mean((pixels - clean.astype(float)) ** 2):
        label = f"{label}, {10 * np.log10(255**2 / error):.1f} dB"
    image = Image.fromarray(pixels[crop])
    font = ImageFont.load_default(16)
    ImageDraw.Draw(image).text((8, 6), label, "white", font, stroke_width=2, stroke_fill="black")
    return np.asarray(image)


def sample(name: str) -> Array:
    return tonemap(hdrcodec.read(ROOT / "samples" / name).to_array())


def with_white_noise(clean: Array) -> Array:
    random = np.random.default_rng(0)
    return np.rint(random.normal(clean, random.uniform(*SIGMAS, clean.shape))).clip(0, 255).astype(np.uint8)


def row(noisy: Array, clean: Array, crop: tuple[slice, slice]) -> Array:
    pictures = {
        "Noisy": noisy,
        "The paper": denoise(noisy, method="paper"),
        "Default": denoise(noisy),
        "Without noise": clean,
    }
    return np.hstack([panel(pixels, label, clean, crop) for label, pixels in pictures.items()])


if __name__ == "__main__":
    shot, clean = CAMERA.shoot(sample("studio.hdr"), 512)
    lanterns = sample("lanterns.exr")
    sheet = np.vstack(
        [
            row(shot, clean, np.s_[220:440, 100:380]),
            row(with_white_noise(lanterns), lanterns, np.s_[40:260, 120:400]),
        ]
    )
    path = ROOT / "docs" / "images" / "denoise.jpg"
    Image.fromarray(sheet).save(path, quality=80, subsampling=0, optimize=True)
