"""The format's structs as values. bitstream-spec/ gives each field's meaning under the same name."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import Flag, auto
from typing import Any

import numpy as np

from hdrcodec._model.bound import Bound, Bounds
from hdrcodec._model.picture import SAMPLE_TYPES, Array, Region

MAX_TILE_SIDE = 4096
MAX_GROUP_CHANNELS = 4
MAX_STRIP_ROWS = 128
MAX_SETS = 64

CONSTANT, PALETTE, DIRECT, RATIO, COPY, DEFLATED, FAST_PALETTE, FAST_RATIO, SPARSE = range(9)
WAVELET, JOINED = 16, 17
FAST = (FAST_PALETTE, FAST_RATIO)
PREDICTED = (PALETTE, DIRECT, RATIO)

NOT_RELATIVE = 1
"""The `max_error` of a channel whose bound is in its `share` and `floor`."""
TABLED = 2
"""The `rgbe` of a part whose coded mantissas are places in its `mantissas`."""

RECIPE, CARRIED, CARRIED_DEFLATED = range(3)


class Feature(Flag):
    """The additions to the format. An empty chunk of this name makes earlier decoders ask for a newer one."""

    FAST = auto()
    SIGN = auto()
    FILM = auto()
    NEAR = auto()
    RUNS = auto()


MAPPING_FEATURES = dict.fromkeys(FAST, Feature.FAST) | {SPARSE: Feature.RUNS}
"""What a file must announce to have a plane of this mapping."""


@dataclass
class Index:
    identifier: bytes
    scans_length: int
    sizes: bytes


@dataclass
class ChunkHeader:
    tag: bytes
    length: int
    checksum: int


@dataclass
class Deflated:
    size: int
    deflated: bytes


@dataclass
class Channel:
    name: str
    type: int
    width: int
    height: int
    max_error: float
    share: float = 0.0
    floor: float = 0.0

    @classmethod
    def within(cls, bound: Bound, name: str, type: int, width: int, height: int) -> Channel:
        """A channel that declares a bound."""
        fields = (NOT_RELATIVE, bound.max_error, bound.floor) if bound.floor else (bound.max_error,)
        return cls(name, type, width, height, *fields)

    @property
    def bound(self) -> Bound:
        return Bound(self.share, self.floor) if self.floor else Bound(self.max_error)

    @property
    def dtype(self) -> np.dtype[Any]:
        return np.dtype(SAMPLE_TYPES[self.type])


@dataclass
class Part:
    name: str
    level_x: int
    level_y: int
    rgbe: int
    channels: list[Channel]
    mantissas: bytes = b""


@dataclass
class Group:
    part: int
    channels: list[int]
    tile_width: int
    tile_height: int
    strip_rows: int

    def tile_count(self, height: int, width: int) -> int:
        return -(-height // self.tile_height) * -(-width // self.tile_width)

    def tiles(self, height: int, width: int) -> Iterator[Region]:
        """The rows and columns of each tile, in the order of their chunks."""
        for top in range(0, height, self.tile_height):
            for left in range(0, width, self.tile_width):
                yield (
                    slice(top, min(top + self.tile_height, height)),
                    slice(left, min(left + self.tile_width, width)),
                )


@dataclass
class Base:
    width: int
    height: int
    components: int
    orientation: int
    checksum: int


@dataclass
class Head:
    source_format: str
    base: Base
    parts: list[Part]
    groups: list[Group]

    @property
    def sample_bytes(self) -> int:
        """The size of all samples, uncompressed."""
        return sum(c.width * c.height * c.dtype.itemsize for part in self.parts for c in part.channels)

    @property
    def is_signed(self) -> bool:
        """Whether any channel holds signed integers."""
        return any(channel.dtype.kind == "i" for part in self.parts for channel in part.channels)

    @property
    def tile_count(self) -> int:
        """That of all groups."""
        firsts = ((group, self.channels_of(group)[0]) for group in self.groups)
        return sum(group.tile_count(channel.height, channel.width) for group, channel in firsts)

    def channels_of(self, group: Group) -> list[Channel]:
        return [self.parts[group.part].channels[index] for index in group.channels]

    def bounds(self, loss: Loss | None) -> Bounds:
        """What it and `loss` declare of every channel."""
        return [
            {
                each.name: Bound(quality=lossy[each.name]) if each.name in lossy else each.bound
                for each in part.channels
            }
            for part, lossy in zip(self.parts, self._lossy_channels(loss), strict=True)
        ]

    def _lossy_channels(self, loss: Loss | None) -> list[dict[str, int]]:
        """For each part, the quality of each channel that `loss` marks, by name."""
        listed = loss.qualities if loss else [b""] * len(self.parts)
        return [
            {channel.name: quality for channel, quality in zip(part.channels, each, strict=False) if quality}
            for part, each in zip(self.parts, listed, strict=False)
        ]


@dataclass
class Loss:
    qualities: list[bytes]


@dataclass
class Entry:
    part: int
    key: str
    value: bytes


@dataclass
class Meta:
    entries: list[Entry]


@dataclass
class Palette:
    key_gaps: Array
    subsets: list[Array]
    knot_shift: int
    knot_rises: Array
    block_palettes: Array


@dataclass
class Guide:
    component: int
    step: int
    nbc_rises: Array


@dataclass
class Model:
    guides: list[Guide]
    references: int
    anchors: list[int]
    block_shift: int
    sets: int
    weights: Array
    scale_weights: Array
    block_sets: Array
    context_tables: Array
    token_weights: Array


@dataclass
class FastModel:
    guides: list[Guide]
    references: int
    anchors: list[int]
    sets: int
    weights: Array
    scale_weights: Array
    block_sets: Array
    context_tables: Array
    table_shifts: Array
    token_weights: Array


@dataclass
class Changes:
    pixel_gaps: Array
    values: list[Array]


@dataclass
class Wavelet:
    components: int
    guides: list[Guide]
    word_shift: int
    knot_runs: Array
    knot_rises: Array
    step: int
    bands: Array
    first_context: int
    context_shift: int
    token_weights: Array
    corrections: Changes
    black_edges: Array
    negative_edges: list[Array]
    patches: Changes


@dataclass
class Plane:
    """A field that the mapping does not use keeps its default."""

    mapping: int
    constant: int = 0
    source: int = 0
    from_west: int = 0
    palette: Palette | None = None
    zero_bits: int = 0
    model: Model | None = None
    fast_model: FastModel | None = None
    wavelet: Wavelet | None = None


@dataclass
class Tile:
    planes: list[Plane]
    strip_checksums: Array
    stream_lengths: Array


@dataclass
class ListedTile:
    length: int
    checksum: int
    fields_length: int
    fields_checksum: int
    nbc_length: int
    strip_lengths: list[int]


@dataclass
class Listing:
    tiles: list[ListedTile]


@dataclass
class Copy:
    coded_length: int
    coded_checksum: int
    tables: bytes
    chunks: bytes


@dataclass
class Source:
    name: str
    size: int
    sha256: bytes
    exact: int
    kind: str
    way: int

    @property
    def is_carried(self) -> bool:
        """The file itself follows these fields, and not a recipe."""
        return self.way != RECIPE


@dataclass
class Note:
    quality: int = 0
    effort: int = 0
    nbc: int = 1
    tonemap: str = ""
    layer: str = ""
    curve: list[float] = field(default_factory=list)
    thumbnail: bytes = bytes(16)
    options: bytes = b""
