"""The steps of a recipe (bitstream-spec/recipes.md), and what a format's survey finds to make them from.

A finding is a guess. `_recipes` checks it against the file before it becomes a step.
"""

from __future__ import annotations

from enum import IntEnum
from typing import NamedTuple, TypeAlias

from hdrcodec._model.errors import DamagedError

Arrangement = IntEnum(
    "Arrangement",
    "PIXELS DIFFERENCES FLOAT_DIFFERENCES FILTERED INTERLACED ROWS SPLIT_ROWS BYTE_PLANES PLANES WAVELETS "
    "CELLS",
    start=0,
)
Coder = IntEnum("Coder", "NONE ZLIB LZW RUNS PIZ", start=0)
Frame = IntEnum("Frame", "BARE SIZED CHUNKS", start=0)
TRANSPOSE, FLIP_ROWS, FLIP_COLUMNS = 1, 2, 4
SETTING_COUNT = 8
Fallbacks: TypeAlias = tuple[tuple[int, int], ...]
"""Offsets (down, across) from which a sample outside the picture is taken instead, in order of preference."""
RADIANCE, OPENEXR, PACKBITS = range(3)
"""The run-length syntaxes: the first setting of `Coder.RUNS`."""
_ADAM7 = ((0, 8, 0, 8), (0, 8, 4, 8), (4, 8, 0, 4), (0, 4, 2, 4), (2, 4, 0, 2), (0, 2, 1, 2), (1, 2, 0, 1))


class Channel(NamedTuple):
    """A channel's index in its part, and its vertical and horizontal subsampling."""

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


def first_channels(count: int) -> tuple[Channel, ...]:
    """A part's first channels, in their order."""
    return tuple(map(Channel, range(count)))


def require(condition: object, field: str) -> None:
    """Refuse a recipe that breaks a rule."""
    if not condition:
        raise DamagedError(f"the recipe for the original file is invalid: bad {field}")


class Block(NamedTuple):
    """Samples from byte `start` on. `stream` is the data inside the frame, and perhaps bytes after it.

    `paddings` are what to try if the block does not have zeros past the picture.
    """

    start: int
    piece: Piece
    stream: memoryview
    paddings: tuple[Fallbacks, ...] = ()


class Index(NamedTuple):
    """Numbers from byte `start` on: the positions `targets`, or the sizes of what starts there."""

    start: int
    targets: tuple[int, ...]
    width: int
    big_endian: bool = False
    of_sizes: bool = False

    @property
    def end(self) -> int:
        return self.start + self.width * len(self.targets)


Finding: TypeAlias = Block | Index


def padded(*settings: int) -> tuple[int, ...]:
    """Settings, with zeros for those that a coder does not use."""
    return settings + (0,) * (SETTING_COUNT - len(settings))


def passes(arrangement: int) -> list[tuple[slice, slice]]:
    """The rows and columns of each pass over a rectangle."""
    steps = _ADAM7 if arrangement == Arrangement.INTERLACED else [(0, 1, 0, 1)]
    return [(slice(top, None, down), slice(left, None, across)) for top, down, left, across in steps]


def sampled(box: Box, channel: Channel) -> Box:
    """A rectangle of pixels in the coordinates of a channel that may be subsampled."""
    top, left = -(-box.top // channel.down), -(-box.left // channel.across)
    bottom, right = -(-(box.top + box.height) // channel.down), -(-(box.left + box.width) // channel.across)
    return Box(top, left, bottom - top, right - left)
