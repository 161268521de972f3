"""Bounded error: moves each sample to one of as few values as the bound allows. The rest is lossless.

The values depend on type and bound alone, and each maps to itself, so a second pass changes nothing.
"""

import math
from functools import lru_cache

import numpy as np

from hdrcodec._model.picture import Array, integer_range

_TABLE_BITS = 16
_FINEST_TABLE = 2**-12  # A finer lattice has too many values for a palette; zeroed low bits serve instead.
_MARGIN = 1 - 2**-16  # So that the bound also holds when it is checked in float32.


def quantize(samples: Array, max_error: float, bits: int | None = None) -> Array:
    """Native-order samples, each within `max_error` times its magnitude. Zeros, infinities and NaNs stay.

    Integers that fit in `bits` still do.
    """
    bound = max_error * _MARGIN
    if samples.dtype.kind == "f" or (samples.dtype.kind == "u" and not bits):
        return _quantize(samples, bound)
    magnitudes = _quantize(np.abs(samples).view(f"u{samples.itemsize}"), bound).astype(np.int64)
    least, greatest = integer_range(samples, bits)
    moved = (np.sign(samples) * magnitudes).clip(np.minimum(samples, least), np.maximum(samples, greatest))
    return np.asarray(moved, samples.dtype)


def _quantize(samples: Array, bound: float) -> Array:
    if samples.itemsize <= 2:
        table = _short_table(samples.dtype.name, bound)
        return table.take(samples.view(f"u{samples.itemsize}")).view(samples.dtype)
    if samples.dtype.kind == "f":
        return _quantize_floats(samples, bound)
    large = _quantize_floats(samples.astype(np.float64), bound)
    large = np.where(large < 2**32, large, samples).astype(np.uint32)
    if bound < _FINEST_TABLE:
        return large
    return np.where(samples >> _TABLE_BITS, large, _short_table("uint16", bound).take(samples & 0xFFFF))


def _cover(lows: Array, highs: Array, bound: float) -> Array:
    """For ascending intervals of values, the index of the interval whose low end stands for each."""
    reach = (np.searchsorted(lows, lows * (1 + bound), "right") - 1).tolist()
    ends = np.searchsorted(highs * (1 - bound), lows, "right").tolist()
    chosen, counts, start = [], [], 0
    while start < len(lows):
        chosen.append(reach[start])
        counts.append(ends[reach[start]] - start)
        start += counts[-1]
    return np.repeat(chosen, counts)


@lru_cache(maxsize=8)
def _short_table(name: str, bound: float) -> Array:
    size = np.dtype(name).itemsize
    table = np.arange(256**size, dtype=f"u{size}")
    finite = table[: 0x7C00 if name == "float16" else None]
    values = finite.view(name).astype(np.float64)
    finite[:] = _cover(values, values, bound)
    if name == "float16":
        table[0x8000:0xFC00] = finite | 0x8000
    return table


@lru_cache(maxsize=8)
def _mantissa_table(bound: float) -> Array:
    edges = 1 + np.arange(2**_TABLE_BITS + 1) / 2**_TABLE_BITS
    return _cover(edges[:-1], edges[1:], bound).astype(np.uint32)


def _quantize_floats(samples: Array, bound: float) -> Array:
    """Each octave has the same lattice. Subnormals stay."""
    limits = np.finfo(samples.dtype)
    words = samples.view(f"u{samples.itemsize}")
    if bound >= _FINEST_TABLE:
        shift = limits.nmant - _TABLE_BITS
        mantissas = _mantissa_table(bound).astype(words.dtype).take((words >> shift & 0xFFFF).astype(np.intp))
        moved = words >> limits.nmant << limits.nmant | mantissas << shift
    else:
        shift = limits.nmant - math.ceil(-math.log2(max(bound, 2**-60)) - 1)
        if shift <= 0:
            return samples
        moved = (words + (1 << (shift - 1))) >> shift << shift
    result = moved.view(samples.dtype)
    with np.errstate(invalid="ignore"):
        is_normal = (np.abs(samples) >= limits.smallest_normal) & np.isfinite(samples) & np.isfinite(result)
    return np.where(is_normal, moved, words).view(samples.dtype)
