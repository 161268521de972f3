"""Draws docs/images/bias.jpg: a dark, noisy sample after gamma 3, and what compensation makes of it."""

from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont

import hdrcodec
from hdrcodec._model.picture import Array
from hdrcodec.filters.bias import compensate_bias, gamma_curve

ROOT = Path(__file__).resolve().parents[2]
CURVE = gamma_curve(3)
SIGMA = 8
MEDIAN_LEVEL = 4


def panel(pixels: Array, label: str, ideal: Array) -> Array:
    if error := np.mean((pixels - ideal.astype(float)) ** 2):
        label = f"{label}, {10 * np.log10(255**2 / error):.1f} dB"
    image = Image.fromarray(pixels)
    font = ImageFont.load_default(20)
    ImageDraw.Draw(image).text((8, 6), label, "white", font, stroke_width=2, stroke_fill="black")
    return np.asarray(image)


if __name__ == "__main__":
    light = hdrcodec.read(ROOT / "samples" / "lanterns.exr").to_array()[:, 80:560].astype(float)
    clean = np.rint(light * MEDIAN_LEVEL / np.median(light)).clip(0, 255)
    noisy = np.rint(np.random.default_rng(0).normal(clean, SIGMA))
    ideal, observed = (np.rint(CURVE(levels)).astype(np.uint8) for levels in (clean, noisy))
    pictures = {
        "Observed": observed,
        "Compensated, blind": compensate_bias(observed, CURVE, SIGMA),
        "With denoise=True": compensate_bias(observed, CURVE, SIGMA, denoise=True),
        "Without noise": ideal,
    }
    panels = [panel(pixels, label, ideal) for label, pixels in pictures.items()]
    sheet = np.vstack([np.hstack(panels[:2]), np.hstack(panels[2:])])
    Image.fromarray(sheet).save(ROOT / "docs" / "images" / "bias.jpg", quality=80, optimize=True)
