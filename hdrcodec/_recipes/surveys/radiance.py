"""The scanlines of a Radiance file."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from hdrcodec._core import codec as core
from hdrcodec._model.picture import Picture
from hdrcodec._recipes import settings
from hdrcodec._recipes.steps import (
    FLIP_COLUMNS,
    FLIP_ROWS,
    TRANSPOSE,
    Arrangement,
    Box,
    Coder,
    Method,
    Piece,
    channels,
)
from hdrcodec._recipes.surveys.findings import Block, Finding


def survey(source: memoryview, picture: Picture) -> Iterator[Finding]:
    """A block for a flat file, or for each scanline. Those with the old kind of runs will not fit."""
    part = picture.parts[0]
    line = part.metadata.get("hdr/resolution", b"")
    start = len(part.metadata.get("hdr/header", b"")) + len(line)
    is_turned = line.find(b"X") < line.find(b"Y")
    turn = TRANSPOSE * is_turned | FLIP_ROWS * (b"+Y" in line) | FLIP_COLUMNS * (b"-X" in line)
    height, width = part.shape[::-1] if is_turned else part.shape
    head = b"\2\2" + (width & 0xFFFF).to_bytes(2)
    flat = Method(0, channels(4), turn=turn)
    if len(source) - start == picture.nbytes and source[start : start + 4] != head:
        yield Block(start, Piece(flat, Box(0, 0, height, width)), source[start:])
        return
    packed = flat._replace(
        arrangement=Arrangement.ROWS, coder=Coder.RUNS, settings=settings.padded(settings.RADIANCE, width)
    )
    two_lines = np.zeros(8 * width, np.uint8)
    for row in range(height):
        _, size, _ = core.decode_scanlines(source[start:], two_lines.data, width, 1, False)
        box, data = Box(row, 0, 1, width), source[start : start + size]
        yield (
            Block(start, Piece(packed, box, head), data[4:])
            if data[:4] == head
            else Block(start, Piece(flat, box), data)
        )
        start += size
