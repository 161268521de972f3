"""Draws docs/images/merge.jpg: three simulated exposures of a sample, and their merge, tone-mapped."""

from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont

import hdrcodec
from hdrcodec._model.picture import Array
from hdrcodec.filters import merge, tonemap

ROOT = Path(__file__).resolve().parents[2]
STOPS = (-4, 0, 4)
PANEL = (480, 300)
MEDIAN_LIGHT = 0.05


def photograph(light: Array) -> Array:
    """What an 8-bit camera with a film-like curve records."""
    toe = light.clip(0, 1) ** 0.9
    return np.asarray(np.rint(255 * 1.15 * toe / (toe + 0.15)), np.uint8)


def panel(pixels: Array, label: str) -> Array:
    image = Image.fromarray(pixels).resize(PANEL, Image.Resampling.LANCZOS)
    font = ImageFont.load_default(18)
    ImageDraw.Draw(image).text((8, 6), label, "white", font, stroke_width=2, stroke_fill="black")
    return np.asarray(image)


if __name__ == "__main__":
    light = hdrcodec.read(ROOT / "samples" / "sunset.exr").to_array().astype(float)
    light *= MEDIAN_LIGHT / np.median(light)
    frames = [photograph(light * 2.0**stops) for stops in STOPS]
    panels = [
        panel(frame, f"{stops:+} EV".replace("+0", "0")) for frame, stops in zip(frames, STOPS, strict=True)
    ]
    panels.append(panel(tonemap(merge(frames, np.exp2(STOPS))), "Merged and tone-mapped"))
    sheet = np.vstack([np.hstack(panels[:2]), np.hstack(panels[2:])])
    Image.fromarray(sheet).save(ROOT / "docs" / "images" / "merge.jpg", quality=85, optimize=True)
