"""Draws docs/images/merge.jpg: a simulated hand-held bracket of a sample, and its merges, tone-mapped."""

from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont

import hdrcodec
from hdrcodec._model.picture import Array
from hdrcodec.filters import merge, tonemap

ROOT = Path(__file__).resolve().parents[2]
STOPS = (-3, 0, 3)
SHAKES = ((0.8, (9, -5)), (0, (0, 0)), (-0.6, (-7, 6)))
"""Degrees, and pixels."""
BORDER = 20
WIDTH = 1200
MEDIAN_LIGHT = 0.05


def with_balloon(light: Array, moment: int) -> Array:
    height, width = light.shape[:2]
    y, x = np.ogrid[:height, :width]
    x, y = x - (0.3 + 0.07 * moment) * width, y - (0.28 - 0.03 * moment) * height
    cover = (0.04 * width - np.hypot(x, 0.85 * y)).clip(0, 1)[..., None]
    colour = MEDIAN_LIGHT * np.where(np.sin(x / width * 300)[..., None] > 0, [2, 0.3, 0.2], [2, 1.6, 1])
    return light + cover * (colour - light)


def photograph(light: Array, degrees: float, offset: tuple[int, int]) -> Array:
    """What a shaken 8-bit camera with a film-like curve records."""
    toe = light.clip(0, 1) ** 0.9
    image = Image.fromarray(np.rint(255 * 1.15 * toe / (toe + 0.15)).astype(np.uint8))
    shaken = image.rotate(degrees, Image.Resampling.BICUBIC, translate=offset)
    return np.asarray(shaken)[BORDER:-BORDER, BORDER:-BORDER]


def row(pictures: dict[str, Array]) -> Array:
    panels, width = [], WIDTH // len(pictures)
    for label, pixels in pictures.items():
        size = width, width * pixels.shape[0] // pixels.shape[1]
        image = Image.fromarray(pixels).resize(size, Image.Resampling.LANCZOS)
        font = ImageFont.load_default(18)
        ImageDraw.Draw(image).text((8, 6), label, "white", font, stroke_width=2, stroke_fill="black")
        panels.append(np.asarray(image))
    return np.hstack(panels)


if __name__ == "__main__":
    light = hdrcodec.read(ROOT / "samples" / "sunset.exr").to_array().astype(float)
    light *= MEDIAN_LIGHT / np.median(light)
    frames = {
        f"{stops:+} EV".replace("+0", "0"): photograph(with_balloon(light, moment) * 2.0**stops, *shake)
        for moment, stops, shake in zip((-1, 0, 1), STOPS, SHAKES, strict=True)
    }
    merges = {
        label: tonemap(merge(frames.values(), np.exp2(STOPS), align=is_on, deghost=is_on))
        for label, is_on in (("--no-align --no-deghost", False), ("Default", True))
    }
    sheet = np.vstack([row(frames), row(merges)])
    Image.fromarray(sheet).save(ROOT / "docs" / "images" / "merge.jpg", quality=85, optimize=True)
