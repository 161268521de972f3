"""The curve between a layer's samples and the levels that are transformed.

A level is `log2(1 + light / knee)` in 512ths of a stop, so an error in it is a share of the light in all but
the deepest shadows. The file holds the curve as knots, and the decoder needs to know nothing of light.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from hdrcodec._model.picture import Array

LEVELS_PER_STOP = 512
LEVEL_COUNT = 1 << 14

Transfer: TypeAlias = Callable[[Array], Array]
"""From float64 sample values to light."""

_KNEE_SHARE = 0.25  # Of the layer's geometric mean.
_MOST_STOPS = 16  # From the knee to the layer's bright end, so that mere numerical noise gets no bits.
_FLOAT_BITS = 10  # Of a wide float's mantissa, which are looked at: a little finer than a level.
# Near 0 a float's word is far from linear in its level, so the knots start close together.
_KNOTS = np.array([0, 1, 2, 4, 8, 16, 32, 48, 64, 96, *range(128, LEVEL_COUNT, 64)])
_LUMINANCE = (0.7152, 0.2126, 0.0722)  # Of green, red and blue.


@dataclass(frozen=True, eq=False)
class Curve:
    """The knots, and the tables that follow from them.

    Attributes:
        shift: The low bits that are 0 in every knot's word.
        knot_words: Without those bits.
        words: The word of each level.
        light: The light of each level.
        levels: The level of each word from `first` on, counted without the low bits.
    """

    knee: float
    shift: int
    knot_levels: Array
    knot_words: Array
    words: Array
    light: Array
    first: int
    levels: Array

    def levels_of(self, magnitudes: Array) -> Array:
        """The nearest level of each word, or the last for words past the curve's end."""
        if self.shift:
            magnitudes = ((magnitudes >> self.shift - 1) + 1 >> 1).view(np.int32) - self.first
        return self.levels.take(magnitudes, mode="clip")


def luminance(components: Sequence[Array] | Array) -> Array:
    """That of green, red and blue, or of a single component."""
    if len(components) == 1:
        return np.asarray(components[0])
    return np.asarray(sum(weight * each for weight, each in zip(_LUMINANCE, components, strict=True)))


def find_knee(light: Sequence[Array]) -> float:
    """The knee for a layer, from the light of some of its pixels."""
    with np.errstate(all="ignore"):
        amounts = luminance([np.abs(each) for each in light])
    amounts = amounts[(amounts > 0) & (amounts < np.inf)]
    if not amounts.size:
        return 1.0
    stops = np.log2(amounts)
    knee = max(stops.mean() + np.log2(_KNEE_SHARE), np.quantile(stops, 0.99) - _MOST_STOPS)
    return float(2 ** (np.rint(8 * min(max(knee, -960), 960)) / 8))


def make_curve(dtype: np.dtype[Any], largest: int, knee: float, transfer: Transfer | None) -> Curve:
    """The curve for samples of a type. `largest` is the last word that it may reach."""
    shift = (
        min(np.finfo(dtype).nmant, 23 if dtype.itemsize == 4 else 20) - _FLOAT_BITS
        if dtype.kind == "f"
        else 0
    )
    first, last = 0, largest >> shift
    if shift:
        ends = np.array([2.0**-24, 2.0**8] if transfer else [knee * 2.0**-12, knee * 2.0**33])
        ends = np.minimum(ends, np.finfo(dtype).max).astype(dtype).view(f"u{dtype.itemsize}")
        first, last = (int(end) >> 8 * (dtype.itemsize - 4) + shift for end in ends)
    grid = np.arange(first, last + 1)
    values = _values(grid << shift, dtype)
    with np.errstate(all="ignore"):
        light = np.nan_to_num(transfer(values), posinf=2.0**100).clip(0) if transfer else values
    stops = np.log2(1 + np.maximum.accumulate(light) / knee)
    if transfer:  # Values that stand for the same light must still be told apart.
        stops += np.log2(1 + values / (values[-1] if dtype.kind == "u" else 1))
    knot_levels, knot_words = _knots(grid, LEVELS_PER_STOP * (stops - (0 if shift else stops[0])))
    words = expand_knots(knot_levels, knot_words << shift)
    distinct, starts, counts = np.unique(words, return_index=True, return_counts=True)
    levels = np.rint(np.interp(grid << shift, distinct, np.where(starts, starts + (counts - 1) / 2, 0)))
    level_light = np.interp(words, grid << shift, light) * (words > 0)
    return Curve(knee, shift, knot_levels, knot_words, words, level_light, first, levels.astype(np.uint16))


def _values(words: Array, dtype: np.dtype[Any]) -> Array:
    whole = words.astype(f"u{dtype.itemsize}") << max(8 * dtype.itemsize - 32, 0)
    return np.asarray(whole.view(dtype), np.float64)


def _knots(grid: Array, levels: Array) -> tuple[Array, Array]:
    """The levels and words of knots on the curve that takes the words of `grid` to `levels`."""
    end = int(min(max(np.ceil(levels[-1]), 1), LEVEL_COUNT - 1))
    chosen = np.append(_KNOTS[end > _KNOTS], end)
    words = np.rint(np.interp(chosen, levels, grid)).astype(np.int64)
    words[0] = 0
    return chosen, words


def expand_knots(levels: Array, words: Array) -> Array:
    """Each level's word, exactly as the decoder finds it."""
    runs = np.diff(levels)
    slopes = np.repeat((np.diff(words) << 16) // runs, runs)
    steps = np.arange(1, levels[-1] + 1) - np.repeat(levels[:-1], runs)
    return np.append(0, np.repeat(words[:-1], runs) + (slopes * steps + (1 << 15) >> 16))
