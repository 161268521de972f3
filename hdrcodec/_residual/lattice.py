"""Bounded error: moves each sample to one of as few values as the bound allows. The rest is lossless.

The values depend on type and bound alone, and each maps to itself, so a second pass changes nothing.
"""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from hdrcodec._model.bound import Bound
from hdrcodec._model.picture import Array, integer_range, rgbe_steps

_TABLE_BITS = 16
_FINEST_TABLE = 2**-12  # A finer lattice has too many values for a palette; zeroed low bits serve instead.
_MARGIN = 1 - 2**-16  # So that the bound also holds when it is checked in float32.


def quantize(samples: Array, allowed: Bound, bits: int | None = None) -> Array:
    """Native-order samples, each within the bound. Zeros, infinities and NaNs stay.

    Integers that fit in `bits` still do.
    """
    bound = _with_margin(allowed)
    if samples.dtype.kind == "f" or (samples.dtype.kind == "u" and not bits):
        return _quantize(samples, bound)
    magnitudes = _quantize(np.abs(samples).view(f"u{samples.itemsize}"), bound).astype(np.int64)
    least, greatest = integer_range(samples, bits)
    moved = (np.sign(samples) * magnitudes).clip(np.minimum(samples, least), np.maximum(samples, greatest))
    return np.asarray(moved, samples.dtype)


def quantize_rgbe(channels: Sequence[Array], allowed: Bound) -> list[Array]:
    """Radiance pixels whose mantissas are each within the share. A pixel below the floor becomes black."""
    table = _mantissa_lattice(allowed)
    moved = [*(table.take(channel) for channel in channels[:3]), channels[3]]
    if not allowed.floor:
        return moved
    # A pixel is judged by the largest mantissa that could have become its own, so a second pass agrees.
    largest = np.searchsorted(table, table, "right") - 1
    is_lit = (
        largest.take(np.maximum.reduce(moved[:3])) * rgbe_steps().take(moved[3]) > allowed.floor * _MARGIN
    )
    return [channel * is_lit for channel in moved]


def mantissa_table(allowed: Bound) -> bytes:
    """A part's `mantissas`, or nothing if every mantissa remains.

    The values stand at the end of the table. The coder divides differences by the largest mantissa, and
    places near 255 make that divisor nearly constant, as suits values that are spaced by a ratio.
    """
    values = np.unique(_mantissa_lattice(allowed)).tobytes()
    return values.rjust(256, b"\0") if len(values) < 256 else b""


def _mantissa_lattice(allowed: Bound) -> Array:
    return _short_table("uint8", _with_margin(Bound(allowed.max_error)))


def _with_margin(allowed: Bound) -> Bound:
    return Bound(allowed.max_error * _MARGIN, allowed.floor * _MARGIN)


def _quantize(samples: Array, bound: Bound) -> Array:
    if samples.itemsize <= 2:
        table = _short_table(samples.dtype.name, bound)
        return table.take(samples.view(f"u{samples.itemsize}")).view(samples.dtype)
    moved = _quantize_wide(samples, bound.max_error)
    return _with_floor(samples, moved, bound) if bound.floor else moved


def _quantize_wide(samples: Array, bound: float) -> Array:
    if samples.dtype.kind == "f":
        return _quantize_floats(samples, bound)
    large = _quantize_floats(samples.astype(np.float64), bound)
    large = np.where(large < 2**32, large, samples).astype(np.uint32)
    if bound < _FINEST_TABLE:
        return large
    return np.where(
        samples >> _TABLE_BITS, large, _short_table("uint16", Bound(bound)).take(samples & 0xFFFF)
    )


def _with_floor(samples: Array, moved: Array, bound: Bound) -> Array:
    """Where the floor allows more than the share, even steps from zero replace the values in `moved`."""
    kind = samples.dtype
    if kind.kind == "f":
        limits = np.finfo(kind)
        if bound.floor < limits.smallest_normal:
            return moved
        # A step leaves room for the rounding of the largest multiple to the sample's type.
        end = min(bound.floor / max(bound.max_error, 16 * float(limits.eps)), float(limits.max) / 4)
        step = 2 * (bound.floor - end * float(limits.eps))
    else:
        end, step = min(bound.floor / bound.max_error, 2**31), 2 * math.floor(min(bound.floor, 2**30)) + 1
    last = (math.floor(end / step) + 0.5) * step
    edge = kind.type(last if kind.kind == "f" else math.ceil(last))
    with np.errstate(invalid="ignore", over="ignore"):
        is_small = np.abs(samples) < edge
        even = (np.rint(np.where(is_small, samples, 0).astype(np.float64) / step) * step + 0.0).astype(kind)
        # A larger sample must not move in among the even steps, or a second pass would move it again.
        at_edge = np.copysign(edge, samples).astype(kind)
        return np.where(is_small, even, np.where(np.abs(moved) < edge, at_edge, moved))


def _cover(lows: Array, highs: Array, bound: Bound) -> Array:
    """For ascending intervals of values, the index of the interval whose low end stands for each."""
    share, floor = bound.max_error, bound.floor
    reach = (np.searchsorted(lows, np.maximum(lows * (1 + share), lows + floor), "right") - 1).tolist()
    ends = np.searchsorted(np.minimum(highs * (1 - share), highs - floor), lows, "right").tolist()
    if not lows[0]:
        reach[0] = 0  # Zero stays.
    chosen, counts, start = [], [], 0
    while start < len(lows):
        chosen.append(reach[start])
        counts.append(ends[reach[start]] - start)
        start += counts[-1]
    return np.repeat(chosen, counts)


@lru_cache(maxsize=8)
def _short_table(name: str, bound: Bound) -> Array:
    size = np.dtype(name).itemsize
    table = np.arange(256**size, dtype=f"u{size}")
    finite = table[: 0x7C00 if name == "float16" else None]
    values = finite.view(name).astype(np.float64)
    finite[:] = _cover(values, values, bound)
    if name == "float16":
        table[0x8001:0xFC00] = np.where(finite[1:], finite[1:] | 0x8000, 0)
    return table


@lru_cache(maxsize=8)
def _octave_table(bound: float) -> Array:
    edges = 1 + np.arange(2**_TABLE_BITS + 1) / 2**_TABLE_BITS
    return _cover(edges[:-1], edges[1:], Bound(bound)).astype(np.uint32)


def _quantize_floats(samples: Array, bound: float) -> Array:
    """Each octave has the same lattice. Subnormals stay."""
    limits = np.finfo(samples.dtype)
    words = samples.view(f"u{samples.itemsize}")
    if bound >= _FINEST_TABLE:
        shift = limits.nmant - _TABLE_BITS
        mantissas = _octave_table(bound).astype(words.dtype).take((words >> shift & 0xFFFF).astype(np.intp))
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
