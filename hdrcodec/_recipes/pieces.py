"""From a piece's samples to its plain bytes, and from its stream to the bytes in the file."""

from __future__ import annotations

import zlib
from itertools import accumulate, pairwise

import numpy as np

from hdrcodec._model.picture import Array, Picture
from hdrcodec._recipes import pixels, samples, wavelets
from hdrcodec._recipes.steps import Arrangement, Frame, Piece, require


def arrange(piece: Piece, picture: Picture) -> tuple[bytes, Array]:
    """A preamble, which only wavelets have, and the bytes to compress. Check the piece's `cost` first."""
    method, planes = piece.method, samples.take(piece, picture)
    if method.arrangement <= Arrangement.INTERLACED:
        return b"", pixels.arrange(piece, planes)
    if method.arrangement == Arrangement.WAVELETS:
        return wavelets.arrange(planes)
    if method.arrangement == Arrangement.BYTE_PLANES:
        rows = list(map(_byte_planes, planes, samples.are_floats(piece, picture)))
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
