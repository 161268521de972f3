"""The shared `chromaticities` metadata: x and y of red, green, blue and white."""

from __future__ import annotations

import struct
from collections.abc import Sequence

from hdrcodec._model.errors import OptionError

_LAYOUT = struct.Struct("<8f")

XYZ = _LAYOUT.pack(1, 0, 0, 1, 0, 0, 1 / 3, 1 / 3)
"""The primaries under which the three channels are CIE X, Y and Z."""


def pack(values: Sequence[float]) -> bytes | None:
    """The metadata value, or None if the numbers define no colour space, as the common eight zeros."""
    if len(values) != 8 or not all(abs(value) < 10 for value in values):
        return None
    red_x, red_y, green_x, green_y, blue_x, blue_y, _, white_y = values
    area = (green_x - red_x) * (blue_y - red_y) - (blue_x - red_x) * (green_y - red_y)
    return _LAYOUT.pack(*values) if abs(area) > 1e-6 and white_y > 1e-6 else None


def unpack(value: bytes) -> tuple[float, ...]:
    """The eight numbers."""
    if len(value) != _LAYOUT.size:
        raise OptionError(f"chromaticities take {_LAYOUT.size} bytes, not {len(value)}")
    return _LAYOUT.unpack(value)


def are_unsigned(value: bytes) -> bool:
    """Whether the numbers fit the unsigned fractions of PNG and TIFF."""
    return all(0 <= number < 10 for number in unpack(value))
