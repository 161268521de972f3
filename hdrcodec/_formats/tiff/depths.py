"""Samples narrower than their type: integers of any depth, and 24-bit floats, which are held as float32.

A 24-bit float has a sign, 7 bits of exponent with a bias of 63, and 16 of mantissa.
"""

from __future__ import annotations

import imagecodecs
import numpy as np
import tifffile

from hdrcodec._formats.tiff import tags
from hdrcodec._model.errors import UnsupportedError
from hdrcodec._model.picture import Array, bands, integer_range

_FLOAT_BITS = 24
_REBIAS = 127 - 63
_SUBNORMAL_STEP = 2.0 ** (-62 - 16)


def sample_type(page: tifffile.TiffPage) -> np.dtype[np.generic] | None:
    """The narrowest type that holds the page's samples, if there is one."""
    bits = page.bitspersample
    if page.sampleformat == tags.FLOAT:
        return np.dtype(f"f{-(-bits // 16) * 2}") if bits in (16, _FLOAT_BITS, 32, 64) else None
    kinds: dict[int, str] = {tags.UNSIGNED: "u", tags.UNTYPED: "u", tags.SIGNED: "i"}
    if page.sampleformat not in kinds or bits not in range(1, 33):
        return None
    return np.dtype(f"{kinds[page.sampleformat]}{1 if bits <= 8 else 2 if bits <= 16 else 4}")


def unpack(page: tifffile.TiffPage, dtype: np.dtype[np.generic], read_size: int) -> Array:
    """A narrow page's samples, in the five dimensions of `page.shaped`.

    `tifffile` unpacks only unsigned integers in full, so it is told that the page has those.
    """
    bits, predictor = page.bitspersample, page.predictor
    is_shuffled = dtype.kind == "f" and predictor == tags.FLOAT_PREDICTOR
    if not is_shuffled and predictor != 1 and (predictor != tags.DIFFERENCE_PREDICTOR or bits == 24):
        raise UnsupportedError(f"the TIFF predictor {predictor:d} is not supported with {bits}-bit samples")
    if dtype.kind != "u":
        page.sampleformat = tags.UNSIGNED
        page.dtype = page._dtype = np.dtype(f"u{dtype.itemsize}")
    if is_shuffled:
        page.predictor = 1
        codes = _unshuffled(page, read_size)
    else:
        codes = page.asarray(squeeze=False, maxworkers=1, buffersize=read_size).view(f"u{dtype.itemsize}")
        if _comes_reversed(page):
            codes.byteswap(inplace=True)
    spare = 8 * dtype.itemsize - bits
    for block in codes[:, 0]:
        for rows in bands(len(block), block[0].size):
            band = block[rows]
            if dtype.kind == "f":
                is_swapped = page.parent.byteorder == "<" and not is_shuffled
                band[...] = _widened(band.byteswap() >> 8 if is_swapped else band)
            elif dtype.kind == "i" or predictor == tags.DIFFERENCE_PREDICTOR:  # Its sums wrap at the depth.
                band[...] = (band << spare).view(dtype) >> spare
    return codes.view(dtype)


def _comes_reversed(page: tifffile.TiffPage) -> bool:
    """`imagecodecs` may unpack three bytes of a big-endian file into a word of the wrong byte order."""
    if page.bitspersample != 24 or page.compression in tifffile.TIFF.IMAGE_COMPRESSIONS:
        return False
    return bool(imagecodecs.packints_decode(b"\0\0\1", f"{page.parent.byteorder}u4", 24)[0] != 1)


def _unshuffled(page: tifffile.TiffPage, read_size: int) -> Array:
    """Undo the float predictor: a row has all high bytes first, each less the one a pixel before."""
    codes = np.zeros(page.shaped, np.uint32)
    for block, (plane, _, top, left, _), _ in page.segments(maxworkers=1, buffersize=read_size):
        if block is not None:
            _, rows, width, count = block.shape
            words = block.byteswap() if _comes_reversed(page) else block
            stored = words.astype(">u4").view(np.uint8).reshape(-1, 4)[:, 1:].reshape(rows, 3 * width, count)
            high, middle, low = np.split(stored.cumsum(axis=1, dtype=np.uint8).astype(np.uint32), 3, axis=1)
            target = codes[plane, 0, top : top + rows, left : left + width]
            target[...] = (high << 16 | middle << 8 | low)[: len(target), : target.shape[1]]
    return codes


def _widened(codes: Array) -> Array:
    """The float32 bits of 24-bit floats. NaNs keep their payloads."""
    size = codes & 0x7FFFFF
    small = (size.astype(np.float32) * np.float32(_SUBNORMAL_STEP)).view(np.uint32)
    large = np.where(size >> 16 == 0x7F, size << 7 | 0xFF << 23, (size << 7) + (_REBIAS << 23))
    words: Array = np.where(size >> 16, large, small) | codes >> 23 << 31
    return words


def _narrowed(samples: Array) -> Array:
    """The inverse of `_widened`, for the values that it gives."""
    words = samples.astype(np.float32, copy=False).view(np.uint32)
    size = words & 0x7FFFFFFF
    is_small = size >> 23 <= _REBIAS
    small = (np.where(is_small, size, 0).view(np.float32) / np.float32(_SUBNORMAL_STEP)).astype(np.uint32)
    large = np.where(size >> 23 == 0xFF, size >> 7, (size >> 7) - (_REBIAS << 16)) & 0x7FFFFF
    codes: Array = np.where(is_small, small, large) | words >> 31 << 23
    return codes


def fits(plane: Array, bits: int) -> bool:
    """Whether so many bits, fewer than its type has, hold every sample of the plane."""
    if bits >= 8 * plane.itemsize:
        return False
    if plane.dtype.kind == "f":
        parts = (plane[rows].astype(np.float32) for rows in bands(*plane.shape))
        is_narrow = (bits, plane.itemsize) == (_FLOAT_BITS, 4)
        return is_narrow and all((_widened(_narrowed(part)) == part.view(np.uint32)).all() for part in parts)
    least, greatest = integer_range(plane, bits)
    return least <= int(plane.min()) and int(plane.max()) <= greatest


def pack(block: Array, bits: int, order: str) -> Array:
    """The bytes of a native `(rows, W, C)` block: highest bit first, and each row filled up to a byte."""
    if block.dtype.kind == "f":
        block = _narrowed(block) if order == ">" else _narrowed(block).byteswap() >> 8
    octets = block.astype(f">u{block.itemsize}").view(np.uint8).reshape(len(block), -1, block.itemsize)
    return np.packbits(np.unpackbits(octets, axis=2)[..., -bits:].reshape(len(block), -1), axis=1)
