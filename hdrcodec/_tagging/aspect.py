"""The shape of a pixel."""

import math
import re
import struct

from hdrcodec._model import attributes
from hdrcodec._model.picture import Part

_DENSITIES = 14  # Their offset in a file that starts with JFIF.
_WIDEST = 100
_RADIANCE = re.compile(rb"^PIXASPECT=\s*(\d+\.?\d*|\.\d+)\s*$", re.MULTILINE)


def pixel_aspect(part: Part) -> float:
    """A stored pixel's width over its height; 1 unless the source gives a plausible one."""
    aspect = attributes.number(part, "pixelAspectRatio")
    if aspect is None:
        across, down = _densities(part)
        aspect = down / across if across else 1
    return aspect if 1 / _WIDEST <= aspect <= _WIDEST else 1


def with_aspect(jpeg: bytes, aspect: float) -> bytes:
    """A JPEG that starts with JFIF, with densities in that proportion."""
    if aspect == 1:
        return jpeg
    from fractions import Fraction

    ratio = Fraction(aspect).limit_denominator(0xFFFF // _WIDEST)
    densities = struct.pack(">2H", ratio.denominator, ratio.numerator)
    return b"".join([jpeg[:_DENSITIES], densities, memoryview(jpeg)[_DENSITIES + len(densities) :]])


def _densities(part: Part) -> tuple[float, float]:
    """Pixels per unit across and down, by PNG, TIFF, Exif or Radiance."""
    metadata = part.metadata
    if len(physical := metadata.get("png/pHYs", b"")) == 9:
        return int.from_bytes(physical[:4]), int.from_bytes(physical[4:8])
    stored = [metadata.get(key, b"") for key in ("tif/282", "tif/283")]
    if "exif" in metadata and not any(stored):
        from hdrcodec._tagging.exif import resolutions

        stored = resolutions(part)
    if all(len(value) == 9 and value[0] == 5 for value in stored):
        (x, per_x), (y, per_y) = (struct.unpack("<x2I", value) for value in stored)
        return x * per_y, y * per_x
    return math.prod(map(float, _RADIANCE.findall(metadata.get("hdr/header", b"")))), 1
