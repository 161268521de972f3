"""How a header divides a part into levels, bands and chunks, and the compression methods of the chunks."""

from __future__ import annotations

import math
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np

from hdrcodec._formats.exr.header import (
    SCANLINES,
    TILES,
    Attribute,
    Attributes,
    Channel,
    Header,
    damaged,
    fields,
    pack_channels,
    parse_channels,
    required,
)
from hdrcodec._model.errors import UnsupportedError
from hdrcodec._model.picture import Array

Level: TypeAlias = tuple[int, int]

ONE_LEVEL, MIPMAP, RIPMAP = range(3)
_DECREASING_Y = 1
_BAND_BYTES = 1 << 20
_ONE = Attribute(b"float", struct.pack("<f", 1))


class Method(NamedTuple):
    """A compression method.

    Attributes:
        name: Its usual name.
        chunk_rows: Scan lines in a chunk.
        max_ratio: A bound on how far it can shrink samples, which exposes a header that overstates them.
        lossy: It can change samples.
    """

    name: str
    chunk_rows: int
    max_ratio: int
    lossy: bool = False


_DEFLATE = 1032  # A match of 258 bytes in two bits.
_RUNS = 64  # A run of 128 bytes in two.
_JPEG_2000 = 1 << 24  # Flat areas are free, but a chunk is under 2 GiB and its markers take 128 bytes.

# By their number in the `compression` attribute.
METHODS = (
    Method("no", 1, 1),
    Method("RLE", 1, _RUNS),
    Method("ZIPS", 1, _DEFLATE),
    Method("ZIP", 16, _DEFLATE),
    Method("PIZ", 32, 512),
    Method("PXR24", 16, 2 * _DEFLATE, lossy=True),
    Method("B44", 32, 3, lossy=True),
    Method("B44A", 32, 11, lossy=True),
    Method("DWAA", 32, 2 * _RUNS * _DEFLATE, lossy=True),
    Method("DWAB", 256, 2 * _RUNS * _DEFLATE, lossy=True),
    Method("HTJ2K256", 256, _JPEG_2000),
    Method("HTJ2K32", 32, _JPEG_2000),
    Method("LJ2K", 256, _JPEG_2000, lossy=True),
    Method("ZSTD", 1, 1 << 16),
)
ZIP = 3


class Tiling(NamedTuple):
    """The `tiles` attribute."""

    width: int
    height: int
    mode: int
    round_up: bool


@dataclass(frozen=True)
class Layout:
    """What a header says about where a part's samples are."""

    channels: list[Channel]
    compression: int
    first_row: int
    height: int
    width: int
    bottom_up: bool
    tiling: Tiling | None

    @classmethod
    def from_header(cls, header: Header) -> Layout:
        """Interpret and check a header."""
        attributes = header.attributes
        channels = parse_channels(required(attributes, "channels", b"chlist"))
        (compression,) = fields(attributes, "compression", b"compression", "B")
        if compression >= len(METHODS):
            raise UnsupportedError(f"OpenEXR compression method {compression} is unknown to this release")
        left, top, right, bottom = fields(attributes, "dataWindow", b"box2i", "<4i")
        height, width = bottom - top + 1, right - left + 1
        if min(height, width) < 1:
            raise damaged("the data window is empty")
        tiling = _parse_tiling(header) if header.storage == TILES else None
        for name, _, _, across, down in channels:
            if (
                left % across
                or width % across
                or top % down
                or height % down
                or (tiling and across * down > 1)
            ):
                raise damaged(f"the sampling of channel {name!r} does not fit the data window or tiles")
        bottom_up = attributes.get("lineOrder") == (b"lineOrder", bytes([_DECREASING_Y]))
        return cls(channels, compression, top, height, width, bottom_up, tiling)

    @cached_property
    def levels(self) -> dict[Level, tuple[int, int]]:
        """Height and width of each level, in the order of the chunk table."""
        if not self.tiling or self.tiling.mode == ONE_LEVEL:
            return {(0, 0): (self.height, self.width)}
        heights, widths = (_halvings(side, self.tiling.round_up) for side in (self.height, self.width))
        if self.tiling.mode == RIPMAP:
            return {
                (x, y): (height, width) for y, height in enumerate(heights) for x, width in enumerate(widths)
            }
        count = max(len(heights), len(widths))
        heights, widths = heights + [1] * count, widths + [1] * count
        return {(index, index): (heights[index], widths[index]) for index in range(count)}

    @cached_property
    def chunk_shape(self) -> tuple[int, int]:
        """Height and width of a chunk that no edge cuts."""
        if self.tiling:
            return self.tiling.height, self.tiling.width
        return METHODS[self.compression].chunk_rows, self.width

    def count_chunks(self, height: int, width: int) -> tuple[int, int]:
        """Rows and columns of the chunks that cover an area."""
        return -(-height // self.chunk_shape[0]), -(-width // self.chunk_shape[1])

    @property
    def chunk_count(self) -> int:
        """The length of the part's chunk table."""
        return sum(math.prod(self.count_chunks(*shape)) for shape in self.levels.values())

    def area_bytes(self, height: int, width: int) -> int:
        """The size of the samples in an area, uncompressed."""
        return sum(
            math.prod(plane_shape(channel, height, width)) * np.dtype(channel.dtype).itemsize
            for channel in self.channels
        )

    def bands(self) -> Iterator[Band]:
        """Bands that cover every level, in the order in which a file stores them."""
        unit = math.lcm(self.chunk_shape[0], *(channel.y_sampling for channel in self.channels))
        first_chunk = 0
        for level, (height, width) in self.levels.items():
            step = unit * max(1, _BAND_BYTES // self.area_bytes(unit, width))
            tops = range(0, height, step)
            for top in reversed(tops) if self.bottom_up else tops:
                above = math.prod(self.count_chunks(top, width))
                yield Band(self, level, top, min(step, height - top), width, first_chunk + above)
            first_chunk += math.prod(self.count_chunks(height, width))


class Band(NamedTuple):
    """Whole rows of chunks from one level, which could be a file of their own."""

    layout: Layout
    level: Level
    top: int
    height: int
    width: int
    first_chunk: int

    @property
    def nbytes(self) -> int:
        """The size of the band's samples, uncompressed."""
        return self.layout.area_bytes(self.height, self.width)

    def prefixes(self) -> list[bytes]:
        """The coordinates that precede each chunk's size and data, in the order of the chunk table."""
        layout = self.layout
        chunk_height = layout.chunk_shape[0]
        tops = range(self.top, self.top + self.height, chunk_height)
        if not layout.tiling:
            return [struct.pack("<i", layout.first_row + top) for top in tops]
        columns = range(layout.count_chunks(self.height, self.width)[1])
        return [struct.pack("<4i", x, top // chunk_height, *self.level) for top in tops for x in columns]

    def file_order(self) -> list[int]:
        """Indices into `prefixes`, in the order in which a file stores the chunks."""
        rows, columns = self.layout.count_chunks(self.height, self.width)
        order = reversed(range(rows)) if self.layout.bottom_up else range(rows)
        return [row * columns + column for row in order for column in range(columns)]

    def crop(self, planes: dict[str, Array]) -> list[Array]:
        """Views of the band's rows in its level's planes, in the order of the channel list."""
        return [
            planes[name][self.top // down : (self.top + self.height) // down]
            for name, _, _, _, down in self.layout.channels
        ]


def plane_shape(channel: Channel, height: int, width: int) -> tuple[int, int]:
    """Rows and columns of a channel's samples in an area."""
    return height // channel.y_sampling, width // channel.x_sampling


def _parse_tiling(header: Header) -> Tiling:
    width, height, modes = fields(header.attributes, "tiles", b"tiledesc", "<IIB")
    rounding, mode = divmod(modes, 16)
    if min(width, height) < 1 or mode > RIPMAP or rounding > 1:
        raise damaged("the tile description is invalid")
    return Tiling(width, height, mode, bool(rounding))


def _halvings(side: int, round_up: bool) -> list[int]:
    sides = [side]
    while sides[-1] > 1:
        sides.append((sides[-1] + round_up) // 2)
    return sides


def pack_tiling(tiling: Tiling) -> Attribute:
    """A `tiles` attribute."""
    modes = tiling.mode + 16 * tiling.round_up
    return Attribute(b"tiledesc", struct.pack("<IIB", tiling.width, tiling.height, modes))


def plain_header(layout: Layout) -> Header:
    """The minimal header for a top-down layout at the origin."""
    attributes = default_attributes(layout.channels, layout.height, layout.width, layout.compression)
    if layout.tiling:
        attributes["tiles"] = pack_tiling(layout.tiling)
    return Header(attributes, TILES if layout.tiling else SCANLINES)


def default_attributes(channels: list[Channel], height: int, width: int, compression: int) -> Attributes:
    """The attributes that every header must have."""
    window = Attribute(b"box2i", struct.pack("<4i", 0, 0, width - 1, height - 1))
    return {
        "channels": pack_channels(channels),
        "compression": Attribute(b"compression", bytes([compression])),
        "dataWindow": window,
        "displayWindow": window,
        "lineOrder": Attribute(b"lineOrder", b"\0"),
        "pixelAspectRatio": _ONE,
        "screenWindowCenter": Attribute(b"v2f", bytes(8)),
        "screenWindowWidth": _ONE,
    }
