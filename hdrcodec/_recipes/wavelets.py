"""The arrangement of OpenEXR's PIZ: the ranks of 16-bit words, after a Haar transform."""

from __future__ import annotations

import struct

import numpy as np

from hdrcodec._model.picture import Array
from hdrcodec._recipes.steps import require


def arrange(planes: list[Array]) -> tuple[bytes, Array]:
    """The map of the words that occur, and the bytes of the coefficients."""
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
