"""What a survey finds in a file. Each is a guess, which is checked before it becomes a step."""

from __future__ import annotations

from typing import NamedTuple, TypeAlias

from hdrcodec._recipes.steps import Fallbacks, Piece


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
