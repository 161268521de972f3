"""What a recipe says."""

from __future__ import annotations

from enum import IntEnum
from typing import NamedTuple, TypeAlias

from hdrcodec._model.errors import DamagedError

Arrangement = IntEnum(
    "Arrangement",
    "PIXELS DIFFERENCES FLOAT_DIFFERENCES FILTERED INTERLACED ROWS SPLIT_ROWS BYTE_PLANES PLANES WAVELETS",
    start=0,
)
Coder = IntEnum("Coder", "NONE ZLIB LZW RUNS PIZ", start=0)
Frame = IntEnum("Frame", "BARE SIZED CHUNKS", start=0)
TRANSPOSE, FLIP_ROWS, FLIP_COLUMNS = 1, 2, 4
SETTING_COUNT = 8
Fallbacks: TypeAlias = tuple[tuple[int, int], ...]
"""Moves down and across, to where a sample that lies past the picture is sought instead."""


class Channel(NamedTuple):
    """A channel of a part by its place, and the pixels that one of its samples spans."""

    place: int
    down: int = 1
    across: int = 1
    inverted: bool = False


class Method(NamedTuple):
    """How a rectangle of samples becomes bytes of the file."""

    part: int
    channels: tuple[Channel, ...]
    arrangement: int = Arrangement.PIXELS
    turn: int = 0
    big_endian: bool = False
    bits: int = 0
    row_unit: int = 1
    palette: bytes = b""
    frame: int = Frame.BARE
    coder: int = Coder.NONE
    settings: tuple[int, ...] = (0,) * SETTING_COUNT


class Box(NamedTuple):
    """A rectangle, which may reach past the picture."""

    top: int
    left: int
    height: int
    width: int


class Piece(NamedTuple):
    """The step that writes samples."""

    method: Method
    box: Box
    head: bytes = b""
    filters: bytes = b""
    cuts: tuple[int, ...] = ()
    patch: bytes = b""
    corrections: bytes = b""
    fallbacks: Fallbacks = ()


class Quote(NamedTuple):
    """The step that writes a metadata value, without its first `skip` bytes."""

    part: int
    key: bytes
    skip: int


class Table(NamedTuple):
    """The step that writes where other steps start, or their sizes."""

    of_sizes: bool
    width: int
    big_endian: bool
    steps: tuple[int, ...]


Step: TypeAlias = bytes | Piece | Quote | Table


def channels(count: int) -> tuple[Channel, ...]:
    """A part's first channels, in their order."""
    return tuple(map(Channel, range(count)))


def require(condition: object, field: str) -> None:
    """Refuse a recipe that breaks a rule."""
    if not condition:
        raise DamagedError(f"the recipe for the original file is invalid: bad {field}")
