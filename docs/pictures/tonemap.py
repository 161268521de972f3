"""Draws docs/images/tonemap.jpg: the samples plainly exposed, and tone-mapped."""

from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont

import hdrcodec
from hdrcodec.filters import tonemap

ROOT = Path(__file__).resolve().parents[2]


def plainly_exposed(light: np.ndarray) -> np.ndarray:
    """sRGB with the brightest 2% of the samples clipped."""
    shown = (light / np.quantile(light, 0.98)).clip(0, 1)
    signal = np.where(shown < 0.0031308, 12.92 * shown, 1.055 * shown ** (1 / 2.4) - 0.055)
    return np.rint(255 * signal).astype(np.uint8)


def labelled(pixels: np.ndarray, label: str) -> np.ndarray:
    image = Image.fromarray(pixels)
    font = ImageFont.load_default(18)
    ImageDraw.Draw(image).text(
        (10, image.height - 30), label, "white", font, stroke_width=2, stroke_fill="black"
    )
    return np.asarray(image)


def main() -> None:
    rows = []
    for name in ("sunset.exr", "lanterns.exr"):
        light = hdrcodec.read(ROOT / "samples" / name).to_array().astype(np.float32)
        rows.append(
            np.hstack([labelled(plainly_exposed(light), "one exposure"), labelled(tonemap(light), "tonemap")])
        )
    Image.fromarray(np.vstack(rows)).save(
        ROOT / "docs/images/tonemap.jpg", quality=88, subsampling=0, optimize=True
    )


if __name__ == "__main__":
    main()
