"""A piece, the step that writes samples: what it takes from the picture, its plain bytes and its frame."""

from __future__ import annotations

import zlib
from itertools import accumulate, pairwise

import numpy as np

from hdrcodec._formats.film import packing
from hdrcodec._model.picture import Array, Picture
from hdrcodec._model.recipe import (
    FLIP_COLUMNS,
    FLIP_ROWS,
    TRANSPOSE,
    Arrangement,
    Frame,
    Piece,
    require,
    sampled,
)
from hdrcodec._recipes.arrangements import arrange_pixels, arrange_wavelets

_CHANNEL_COST = 128


def allowance(picture: Picture) -> int:
    """The most that the `cost` of a recipe's pieces may add up to."""
    return 4 * picture.nbytes + (1 << 24)


def _planes(piece: Piece, picture: Picture) -> list[Array]:
    method = piece.method
    require(method.part < len(picture.parts), "part")
    planes = list(picture.parts[method.part].channels.values())
    require(method.channels, "channel")
    require(
        all(each.place < len(planes) and each.down and each.across for each in method.channels), "channel"
    )
    return [planes[each.place] for each in method.channels]


def cost(piece: Piece, picture: Picture) -> int:
    """The bytes of a piece's samples, and a charge for the time that each channel and each row takes."""
    return _byte_count(piece, picture) + len(piece.method.channels) * (piece.box.height + _CHANNEL_COST)


def _byte_count(piece: Piece, picture: Picture) -> int:
    """The bytes of a piece's samples."""
    require(min(piece.box[:2]) >= 0 and min(piece.box[2:]) >= 1, "rectangle")
    boxes = (sampled(piece.box, channel) for channel in piece.method.channels)
    return sum(
        box.height * box.width * plane.itemsize
        for box, plane in zip(boxes, _planes(piece, picture), strict=True)
    )


def _take(piece: Piece, picture: Picture) -> list[Array]:
    """Each channel's rectangle as unsigned words, with fallbacks or else zeros past the picture's edges."""
    turn, taken = piece.method.turn, []
    for channel, plane in zip(piece.method.channels, _planes(piece, picture), strict=True):
        top, left, height, width = sampled(piece.box, channel)
        turned = plane[:: -1 if turn & FLIP_ROWS else 1, :: -1 if turn & FLIP_COLUMNS else 1]
        words = (turned.T if turn & TRANSPOSE else turned).view(f"{plane.dtype.str[0]}u{plane.itemsize}")
        samples = np.zeros((height, width), f"u{plane.itemsize}")
        for down, across in (*reversed(piece.fallbacks), (0, 0)):
            y, x = top + down, left + across
            inside = words[max(y, 0) : max(y + height, 0), max(x, 0) : max(x + width, 0)]
            target = samples[max(-y, 0) :, max(-x, 0) :]
            target[: inside.shape[0], : inside.shape[1]] = ~inside if channel.inverted else inside
        taken.append(samples)
    return taken


def _are_floats(piece: Piece, picture: Picture) -> list[bool]:
    """For each channel, whether its words are floating-point numbers."""
    return [plane.dtype.kind == "f" for plane in _planes(piece, picture)]


def arrange(piece: Piece, picture: Picture) -> tuple[bytes, Array]:
    """A preamble, which only wavelets have, and the bytes to compress. Check the piece's `cost` first."""
    method, planes = piece.method, _take(piece, picture)
    if method.arrangement <= Arrangement.INTERLACED:
        return b"", arrange_pixels(piece, planes)
    if method.arrangement == Arrangement.CELLS:
        return b"", packing.arrange(method, piece.filters, planes)
    if method.arrangement == Arrangement.WAVELETS:
        return arrange_wavelets(planes)
    if method.arrangement == Arrangement.BYTE_PLANES:
        rows = list(map(_byte_planes, planes, _are_floats(piece, picture)))
    else:
        order = ">" if method.big_endian else "<"
        rows = [plane.astype(f"{order}u{plane.itemsize}", copy=False).view(np.uint8) for plane in planes]
    if method.arrangement == Arrangement.PLANES:
        return b"", np.concatenate([each.ravel() for each in rows])
    plain = _row_by_row(piece, rows)
    if method.arrangement == Arrangement.SPLIT_ROWS:
        plain = np.concatenate([plain[::2], plain[1::2]])
        plain[1:] -= plain[:-1] ^ 128
    return b"", plain


def _byte_planes(plane: Array, is_float: bool) -> Array:
    size = plane.itemsize
    kept = 3 if is_float and size == 4 else size
    plane >>= 8 * (size - kept)
    plane[:, 1:] -= plane[:, :-1]
    return np.hstack([(plane >> 8 * byte).astype(np.uint8) for byte in reversed(range(kept))])


def _row_by_row(piece: Piece, rows: list[Array]) -> Array:
    top, _, height, _ = piece.box
    if all(len(each) == height for each in rows):
        return np.hstack(rows).ravel()
    lines = (
        each[(y - top) // channel.down]
        for y in range(top, top + height)
        for channel, each in zip(piece.method.channels, rows, strict=True)
        if y % channel.down == 0
    )
    return np.concatenate([np.empty(0, np.uint8), *lines])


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
