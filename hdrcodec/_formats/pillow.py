"""Samples to and from Pillow, which codes JPEG and BMP."""

from __future__ import annotations

import contextlib
import struct
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from hdrcodec._formats import raster
from hdrcodec._formats.shared_context import no_warnings
from hdrcodec._model.errors import DamagedError, HdrCodecError, UnsupportedError
from hdrcodec._model.picture import Array, Part, bands, split_channels

if TYPE_CHECKING:
    from PIL import Image

_MODES = {"1": "L", "L": "L", "P": "RGB", "RGB": "RGB", "RGBA": "RGBA"}


@contextlib.contextmanager
def reading(title: str) -> Iterator[None]:
    """Silence Pillow's warnings, and turn its errors about bad data into ours."""
    try:
        with no_warnings:
            yield
    except HdrCodecError:
        raise
    except (OSError, SyntaxError, ValueError, IndexError, TypeError, OverflowError, struct.error) as error:
        reason = " ".join(str(error).split())[:120]
        raise DamagedError(f"the {title} file is damaged or of an unsupported kind ({reason})") from error


def to_channels(image: Image.Image, max_bytes: int) -> dict[str, Array]:
    """Decode an opened image."""
    if image.mode not in _MODES:
        raise UnsupportedError(f"{image.mode} pictures are not supported, only grey and RGB")
    mode = _MODES[image.mode]
    width, height = image.size
    raster.check_shape((height, width, len(mode)), 1, max_bytes)
    image.load()
    samples = np.empty((height, width, len(mode)), np.uint8)
    for rows in bands(height, width):
        samples[rows] = np.atleast_3d(np.asarray(image.crop((0, rows.start, width, rows.stop)).convert(mode)))
    return split_channels(samples)


def to_image(part: Part) -> Image.Image:
    """A Pillow image of one or three 8-bit channels."""
    from PIL import Image

    grey = len(part.channels) == 1
    image = Image.new("L" if grey else "RGB", part.shape[::-1])
    top = 0
    for band in raster.interleaved(part.channels.values(), np.uint8):
        image.paste(Image.fromarray(band[..., 0] if grey else band), (0, top))
        top += len(band)
    return image
