"""Draws docs/images/denoise.jpg: parts of two samples with noise, after each method, and without noise."""

from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont

import hdrcodec
from hdrcodec._model.picture import Array
from hdrcodec.filters import denoise, tonemap

ROOT = Path(__file__).resolve().parents[2]
CROPS = {"studio.hdr": np.s_[120:340, 170:450], "lanterns.exr": np.s_[40:260, 120:400]}
SIGMAS = (1, 40)


def panel(pixels: Array, label: str, clean: Array, crop: tuple[slice, slice]) -> Array:
    if error := np.mean((pixels - clean.astype(float)) ** 2):
        label = f"{label}, {10 * np.log10(255**2 / error):.1f} dB"
    image = Image.fromarray(pixels[crop])
    font = ImageFont.load_default(16)
    ImageDraw.Draw(image).text((8, 6), label, "white", font, stroke_width=2, stroke_fill="black")
    return np.asarray(image)


def row(name: str) -> Array:
    clean = tonemap(hdrcodec.read(ROOT / "samples" / name).to_array())
    random = np.random.default_rng(0)
    noisy = np.rint(random.normal(clean, random.uniform(*SIGMAS, clean.shape))).clip(0, 255).astype(np.uint8)
    pictures = {
        "Noisy": noisy,
        "The paper": denoise(noisy, method="paper"),
        "Default": denoise(noisy),
        "Without noise": clean,
    }
    return np.hstack([panel(pixels, label, clean, CROPS[name]) for label, pixels in pictures.items()])


if __name__ == "__main__":
    sheet = np.vstack([row(name) for name in CROPS])
    path = ROOT / "docs" / "images" / "denoise.jpg"
    Image.fromarray(sheet).save(path, quality=80, subsampling=0, optimize=True)
