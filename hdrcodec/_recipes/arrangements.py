"""The arrangements of samples that take more than a reordering: packed or filtered pixels, and wavelets."""

from __future__ import annotations

import struct

import numpy as np

from hdrcodec._model.picture import Array, bands
from hdrcodec._model.recipe import Arrangement, Method, Piece, passes, require


def arrange_pixels(piece: Piece, planes: list[Array]) -> Array:
    """The bytes of planes of one size and type, with each pixel's samples together."""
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


def arrange_wavelets(planes: list[Array]) -> tuple[bytes, Array]:
    """OpenEXR's PIZ: a bitmap of the 16-bit words that occur, and the Haar transform of their ranks."""
    require(all(plane.itemsize > 1 for plane in planes), "channel")
    words = [
        plane.astype(f"<u{plane.itemsize}").view("<u2").reshape(*plane.shape, plane.itemsize // 2)
        for plane in planes
    ]
    occurs = np.zeros(1 << 16, bool)
    for each in words:
        occurs[each] = True
    occurs[0] = False
    ranks = np.cumsum(occurs, dtype=np.int32)
    bitmap = np.packbits(occurs, bitorder="little")
    (used,) = np.nonzero(bitmap)
    first, last = (used[0], used[-1]) if len(used) else (len(bitmap) - 1, 0)
    coefficients = [_transform(ranks[each], ranks[-1] >= 1 << 14).ravel() for each in words]
    preamble = struct.pack("<2H", first, last) + bitmap[first : last + 1].tobytes()
    return preamble, np.concatenate(coefficients).astype("<u2").view(np.uint8)


def _transform(ranks: Array, modular: bool) -> Array:
    level = ranks
    while min(level.shape[:2]) >= 2:
        height, width = (side - side % 2 for side in level.shape[:2])
        _pair(level[:, :width:2], level[:, 1:width:2], modular)
        _pair(level[:height:2], level[1:height:2], modular)
        level = level[:height:2, :width:2]
    return ranks


def _pair(a: Array, b: Array, modular: bool) -> None:
    """Turn `a` into the means and `b` into the differences. Ranks of 14 bits never leave 16."""
    if modular:
        a ^= 0x8000
    mean, difference = (a + b) >> 1, a - b
    a[...] = mean ^ (difference >> 16 & 0x8000) if modular else mean
    b[...] = difference & 0xFFFF if modular else difference
