"""A piece, the step that writes samples: what it costs, its plain bytes and its frame."""

from __future__ import annotations

import zlib
from itertools import accumulate, pairwise

import numpy as np

from hdrcodec._core import calls
from hdrcodec._core import codec as core
from hdrcodec._model.picture import SAMPLE_TYPES, Array, Picture
from hdrcodec._model.recipe import Frame, Piece, require, sampled
from hdrcodec._recipes import syntax

_CHANNEL_COST = 128


class Samples:
    """A picture as the core takes it, for a file of `size` bytes.

    Attributes:
        parts: Each channel's type and samples.
        allowance: The most that the `cost` of a recipe's pieces may add up to.
    """

    def __init__(self, picture: Picture, size: int) -> None:
        self.parts = [
            [
                (SAMPLE_TYPES.index(plane.dtype.name), plane.astype(plane.dtype.name, copy=False))
                for plane in part.channels.values()
            ]
            for part in picture.parts
        ]
        self.allowance = 4 * picture.nbytes + (1 << 24)
        self.size = size

    def cost(self, piece: Piece) -> int:
        """The bytes of a piece's samples, and a charge for the time that each channel and each row takes."""
        method, total = piece.method, 0
        require(min(piece.box[:2]) >= 0 and min(piece.box[2:]) >= 1, "rectangle")
        require(method.part < len(self.parts), "part")
        part = self.parts[method.part]
        for channel in method.channels:
            require(channel.place < len(part) and channel.down and channel.across, "channel")
            box = piece.box if channel.down == channel.across == 1 else sampled(piece.box, channel)
            total += box.height * box.width * part[channel.place][1].itemsize
        return total + len(method.channels) * (piece.box.height + _CHANNEL_COST)

    def arrange(self, piece: Piece) -> tuple[bytes, Array]:
        """A preamble, which only wavelets have, and the bytes to compress. Check the piece's `cost` first."""
        fields, part = syntax.pack_alone(piece), self.parts[piece.method.part]
        preamble, plain = calls.call(core.arrange_piece, fields, part, self.allowance, self.size)
        return preamble, np.frombuffer(plain, np.uint8)


def frame(piece: Piece, preamble: bytes, stream: bytes | memoryview) -> bytes:
    """What the piece puts in the file."""
    if preamble:
        stream = preamble + _size(stream) + stream
    if piece.method.frame != Frame.CHUNKS:
        return piece.head + (_size(stream) if piece.method.frame == Frame.SIZED else b"") + stream
    require(len(piece.head) == 4 and sum(piece.cuts) == len(stream), "chunk")
    chunks = (piece.head + stream[start:end] for start, end in pairwise(accumulate(piece.cuts, initial=0)))
    return b"".join((len(chunk) - 4).to_bytes(4) + chunk + zlib.crc32(chunk).to_bytes(4) for chunk in chunks)


def _size(stream: bytes | memoryview) -> bytes:
    require(len(stream) < 1 << 32, "size")
    return len(stream).to_bytes(4, "little")
