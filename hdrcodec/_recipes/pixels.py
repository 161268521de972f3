"""The arrangements that keep each pixel's samples together."""

from __future__ import annotations

import numpy as np

from hdrcodec._model.picture import Array, bands
from hdrcodec._recipes.steps import Arrangement, Method, Piece, require

_ADAM7 = ((0, 8, 0, 8), (0, 8, 4, 8), (4, 8, 0, 4), (0, 4, 2, 4), (2, 4, 0, 2), (0, 2, 1, 2), (1, 2, 0, 1))


def passes(arrangement: int) -> list[tuple[slice, slice]]:
    """The rows and columns of each pass over a rectangle."""
    steps = _ADAM7 if arrangement == Arrangement.INTERLACED else [(0, 1, 0, 1)]
    return [(slice(top, None, down), slice(left, None, across)) for top, down, left, across in steps]


def arrange(piece: Piece, planes: list[Array]) -> Array:
    """The bytes of like planes."""
    method = piece.method
    require(len({(plane.shape, plane.dtype) for plane in planes}) == 1 and planes[0].size, "channel")
    require(method.bits <= 8 * planes[0].itemsize, "depth")
    image = np.stack(planes, axis=-1)
    if method.palette:
        image = _indices(image, method.palette)
    if method.arrangement in (Arrangement.FILTERED, Arrangement.INTERLACED):
        return _filtered(piece, image)
    if method.arrangement == Arrangement.DIFFERENCES:
        image[:, 1:] -= image[:, :-1]
    if method.arrangement != Arrangement.FLOAT_DIFFERENCES:
        return _rows(image, method).ravel()
    height, _, count = image.shape
    words = image.astype(f">u{image.itemsize}").view(np.uint8).reshape(height, -1, image.itemsize)
    rows = words.transpose(0, 2, 1).reshape(height, -1)
    rows[:, count:] -= rows[:, :-count]
    return rows.ravel()


def _indices(image: Array, palette: bytes) -> Array:
    count = image.shape[2]
    is_whole = len(palette) % count == 0 and len(palette) <= 256 * count
    require(image.itemsize == 1 and count <= 4 and is_whole, "palette")
    weights = 1 << 8 * np.arange(count, dtype=np.uint32)
    known, first = np.unique(np.frombuffer(palette, np.uint8).reshape(-1, count) @ weights, return_index=True)
    keys = image @ weights
    places = np.searchsorted(known[:-1], keys)
    require(np.array_equal(known[places], keys), "palette")
    return np.expand_dims(first.astype(np.uint8)[places], -1)


def _rows(image: Array, method: Method) -> Array:
    height, size = len(image), image.itemsize
    bits = method.bits or 8 * size
    is_big = method.big_endian or bits % 8
    words = (
        np.ascontiguousarray(image, f"{'>' if is_big else '<'}u{size}")
        .view(np.uint8)
        .reshape(height, -1, size)
    )
    if bits % 8:
        spread = (np.unpackbits(words[rows], axis=2)[..., -bits:] for rows in bands(*words.shape[:2]))
        rows = np.concatenate([np.packbits(band.reshape(len(band), -1), axis=1) for band in spread])
    else:
        rows = (words[..., size - bits // 8 :] if is_big else words[..., : bits // 8]).reshape(height, -1)
    padding = -rows.shape[1] % method.row_unit
    return np.pad(rows, ((0, 0), (0, padding))) if padding else rows


def _filtered(piece: Piece, image: Array) -> Array:
    method = piece.method
    images = [image[where] for where in passes(method.arrangement) if image[where].size]
    kinds = np.frombuffer(piece.filters, np.uint8)
    require(len(kinds) == sum(map(len, images)) and kinds.max() <= 4, "row filter")
    reach = -(-image.shape[2] * (method.bits or 8 * image.itemsize) // 8)
    done = []
    for each in images:
        padded = np.pad(_rows(each, method), ((1, 0), (reach, 0)))
        for rows in bands(len(each), padded.shape[1]):
            done.append(_filter(padded[rows.start : rows.stop + 1], kinds[rows], reach).ravel())
        kinds = kinds[len(each) :]
    return np.concatenate(done)


def _filter(padded: Array, kinds: Array, reach: int) -> Array:
    """PNG's rows, from bytes that have a row above them and a pixel to their left."""
    out = np.column_stack([kinds, padded[1:, reach:]])
    for kind in set(kinds.tolist()) - {0}:
        (rows,) = np.nonzero(kinds == kind)
        upper = padded[rows].astype(np.int16)
        left, above, corner = padded[rows + 1, :-reach], upper[:, reach:], upper[:, :-reach]
        if kind == 4:
            to_left, to_above, to_corner = (
                abs(above - corner),
                abs(left - corner),
                abs(left + above - 2 * corner),
            )
            other = np.where(to_above <= to_corner, above, corner)
            guess = np.where((to_left <= to_above) & (to_left <= to_corner), left, other)
        else:
            guess = left if kind == 1 else above if kind == 2 else (left + above) >> 1
        out[rows, 1:] -= guess.astype(np.uint8)
    return out
