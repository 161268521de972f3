"""The OpenEXR layouts that are compared with another reader, and what a file holds beyond its chunks."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import BinaryIO, NamedTuple

import numpy as np

from hdrcodec._formats import raster
from hdrcodec._formats.exr.chunks import part_tag, read_table
from hdrcodec._formats.exr.header import Source, read_headers
from hdrcodec._formats.exr.layout import METHODS, ONE_LEVEL, RIPMAP, Layout


class Coding(NamedTuple):
    """How a chunk holds one channel's samples."""

    compression: str
    sample: str
    chunks: str

    def __str__(self) -> str:
        return f"{self.compression} compression, {self.sample}, {self.chunks}"


class Arrangement(NamedTuple):
    """Where a part's chunks lie."""

    levels: str
    line_order: str
    parts: str

    def __str__(self) -> str:
        return ", ".join(self)


_LOSSLESS = ("no", "RLE", "ZIPS", "ZIP", "PIZ")
_COMPRESSIONS = (*_LOSSLESS, "PXR24", "B44", "B44A", "DWAA", "DWAB", "HTJ2K256", "HTJ2K32", "LJ2K", "ZSTD")
_SAMPLES = ("float16", "float32", "uint32")
_CHUNKS = ("scan lines", "tiles")
_MIPMAPS = ("mipmap rounded down", "mipmap rounded up")
_LINE_ORDERS = ("top down", "bottom up")
_PARTS = ("one part", "several parts")
PROVEN = frozenset(
    [Coding._make(row) for row in itertools.product(_COMPRESSIONS, _SAMPLES, _CHUNKS)]
    + [Coding(compression, "float16", "subsampled 2 x 2") for compression in _LOSSLESS]
    + [Arrangement._make(row) for row in itertools.product(_CHUNKS, _LINE_ORDERS, _PARTS)]
    + [Arrangement(levels, "top down", "one part") for levels in _MIPMAPS]
)


def stored_layouts(file: BinaryIO) -> Iterator[Coding | Arrangement]:
    """The layouts of all parts and channels."""
    headers, multipart = read_headers(Source(file))
    for layout in map(Layout.from_header, headers):
        levels = chunks = _CHUNKS[layout.tiling is not None]
        for channel in layout.channels:
            steps = channel.x_sampling, channel.y_sampling
            held = chunks if steps == (1, 1) else f"subsampled {steps[0]} x {steps[1]}"
            yield Coding(METHODS[layout.compression].name, np.dtype(channel.dtype).name, held)
        if layout.tiling and layout.tiling.mode != ONE_LEVEL:
            levels = "ripmap" if layout.tiling.mode == RIPMAP else _MIPMAPS[layout.tiling.round_up]
        yield Arrangement(levels, _LINE_ORDERS[layout.bottom_up], _PARTS[multipart])


def left_behind(file: BinaryIO) -> str:
    """Bytes after the last chunk."""
    source = Source(file)
    headers, multipart = read_headers(source)
    layouts = map(Layout.from_header, headers)
    file.seek(
        max(
            int(read_table(source, layout).max())
            + len(part_tag(0, multipart) + next(layout.bands()).prefixes()[0])
            for layout in layouts
        )
    )
    size = int.from_bytes(source.take(4, "the pixel data"), "little")
    return raster.appended(file, file.tell() + size)
