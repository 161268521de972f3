"""The rows of a BMP file of 8, 24 or 32 bits."""

from __future__ import annotations

import struct
from collections.abc import Iterator

from hdrcodec._model.picture import Picture
from hdrcodec._recipes.steps import FLIP_ROWS, Box, Channel, Method, Piece
from hdrcodec._recipes.surveys.findings import Block, Finding

_HEADER = struct.Struct("<10xI8xi")


def survey(source: memoryview, picture: Picture) -> Iterator[Finding]:
    """Colours go blue first, and rows upwards unless the height is negative."""
    part = picture.parts[0]
    start, height = _HEADER.unpack_from(source)
    order = (2, 1, 0, 3)[: len(part.channels)] if len(part.channels) > 2 else (0,)
    method = Method(0, tuple(map(Channel, order)), turn=FLIP_ROWS * (height > 0), row_unit=4)
    yield Block(start, Piece(method, Box(0, 0, *part.shape)), source[start:])
