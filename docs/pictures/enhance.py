"""Draws docs/images/enhance.jpg: two samples, underexposed, beside two strengths and the paper's method."""

from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont

import hdrcodec
from hdrcodec._model.picture import Array
from hdrcodec.filters import enhance

ROOT = Path(__file__).resolve().parents[2]
SAMPLES = ("lanterns.exr", "studio.hdr")
PANEL = (400, 250)
MEDIAN_LIGHT = 0.008


def underexposed(name: str) -> Array:
    """The 8-bit picture that a camera would take, some four stops too dark."""
    light = hdrcodec.read(ROOT / "samples" / name).to_array().astype(np.float32).clip(0)
    light *= MEDIAN_LIGHT / np.median(light)
    return np.asarray(np.rint(255 * (light / (1 + light)) ** (1 / 2.2)), np.uint8)


def panel(pixels: Array, label: str) -> Array:
    image = Image.fromarray(pixels).resize(PANEL, Image.Resampling.LANCZOS)
    font = ImageFont.load_default(16)
    ImageDraw.Draw(image).text((8, 6), label, "white", font, stroke_width=2, stroke_fill="black")
    return np.asarray(image)


def row(before: Array) -> Array:
    results = [
        panel(enhance(before), "Default"),
        panel(enhance(before, strength=3), "strength=3"),
        panel(enhance(before, method="paper"), "paper"),
    ]
    return np.hstack([panel(before, "Before"), *results])


if __name__ == "__main__":
    sheet = np.vstack([row(underexposed(name)) for name in SAMPLES])
    Image.fromarray(sheet).save(ROOT / "docs" / "images" / "enhance.jpg", quality=85, optimize=True)
