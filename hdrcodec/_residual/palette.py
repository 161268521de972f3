"""The values that occur in a plane, and the encoder's choice of their palettes, levels and anchor.

A code is what the entropy coder sends. A level is what the predictor works in: a smooth function of the
sample's value, free of the gaps between the values that occur and of the jumps between float exponents.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from hdrcodec._core import codec as core
from hdrcodec._model import structs
from hdrcodec._model.picture import Array
from hdrcodec._residual import words
from hdrcodec._residual.effort import Effort
from hdrcodec._residual.interface import WordPlane
from hdrcodec._residual.words import WordType

IDS = 1 << 16
ANCHOR_SHARE = 0.002
RANKED = 512  # Fewer values than this are taken as evenly spaced.
_KNEE = 0.2  # Of the median magnitude.
_QUANTILE_KEYS = 600
_MAX_SPAN = 1 << 18
_EMPTY_CELL = 8  # The levels left to a cell without values, where levels are scarce.


class Grid(NamedTuple):
    """A coder's levels and blocks: how many levels there may be, and a block's rows and log2 columns."""

    levels: int
    block_rows: int
    block_shift: int

    def across(self, width: int) -> int:
        return ((width + 2 * (self.block_rows - 1) - 1) >> self.block_shift) + 1


@dataclass(eq=False)
class Palettes:
    """A plane as 16-bit ids, and what they stand for.

    Attributes:
        present: Each key's id.
        keys: Every value's key, ascending.
        levels: Each key's level.
        members: For each palette, indices into `keys`. The first holds all.
        anchor: The index of a key that is to have a token of its own.
    """

    ids: Array
    present: Array
    keys: Array
    levels: Array
    members: list[Array]
    anchor: int | None
    fields: structs.Palette
    kind: WordType
    dtype: np.dtype[Any]

    def level_at(self, samples: Array) -> Array:
        """The levels of sample values."""
        return np.interp(samples, _values(self.keys, self.kind, self.dtype), self.levels)


def fit_palettes(plane: WordPlane, grid: Grid, effort: Effort) -> Palettes | None:
    """None if the plane has too many different values."""
    if plane.is_too_varied or (identified := _identify(plane.words)) is None:
        plane.is_too_varied = True
        return None
    kind, dtype = plane.kind, plane.dtype
    ids, id_words = identified
    keys, present, counts = _tally(ids, id_words, kind)

    knots = _fit_curve(keys, counts, kind, dtype, grid.levels) if effort.curved else None
    levels = _follow_knots(keys, *knots) if knots else None
    if (
        not knots
        or levels is None
        or levels[-1] >= grid.levels
        or _ranks_predict_better(ids, present, levels)
    ):
        # Few values get more levels each, as predictions then fall between them.
        shift = min(max(15 - len(keys).bit_length(), int(2 * len(keys) <= grid.levels)), 4)
        knots, levels = (shift, np.zeros(0, np.int32)), np.arange(len(keys)) << shift
    subset, block_palettes = (effort.thorough and _common_subset(ids, present, counts, grid)) or (
        None,
        np.zeros(0, np.uint8),
    )
    members = [np.arange(len(keys))] if subset is None else [np.arange(len(keys)), subset]
    fields = structs.Palette(_gaps(keys), list(map(_gaps, members[1:])), *knots, block_palettes)
    peak = int(counts.argmax())
    is_spike = counts[peak] > max(
        ANCHOR_SHARE * ids.size, 8 * sorted(counts[max(peak - 4, 0) : peak + 5].tolist())[-2]
    )
    return Palettes(ids, present, keys, levels, members, peak if is_spike else None, fields, kind, dtype)


def _tally(ids: Array, id_words: Array | None, kind: WordType) -> Array:
    """Three rows: the ascending keys that occur, their ids, and how often each occurs."""
    room = np.empty((3, IDS), np.int64)
    if id_words is None:
        middle = 1 << (8 * kind.size - 1)
        flips = {"float": (2 * middle - 1, middle), "signed": (middle, middle)}.get(kind.meaning, (0, 0))
        return room[:, : core.tally_ids(ids, middle, flips, room)].copy()
    found = room[:, : core.tally_ids(ids, IDS // 2, (0, 0), room)]
    found[0] = words.to_keys(id_words, kind)
    return found.take(np.argsort(found[0]), axis=1)


def _gaps(values: Array) -> Array:
    gaps = values.astype(np.int32)
    gaps[1:] -= gaps[:-1] + 1
    return gaps


def _follow_knots(keys: Array, knot_shift: int, knot_rises: Array) -> Array:
    """Interpolate between knots 2 ** knot_shift keys apart."""
    levels = np.empty_like(keys)
    core.interpolate_levels(keys, knot_shift, knot_rises, levels)
    return levels


def _identify(plane: Array) -> tuple[Array, Array | None] | None:
    """16-bit ids for the samples and, unless they are the words, each id's word. None if too many differ."""
    if plane.itemsize < 4:
        return plane.astype(np.uint16, copy=False), None
    ids, values = np.empty(plane.shape, np.uint16), np.empty(IDS, np.uint32)
    count = core.identify(plane, ids, values)
    if count < 0:
        return None
    # Values that occur about once each cost more to list in a palette than to code directly.
    fresh = int(np.count_nonzero((ids[1:, 1:] != ids[1:, :-1]) & (ids[1:, 1:] != ids[:-1, 1:])))
    return (ids, values[:count]) if count <= max(fresh // 2, min(256, plane.size // 16), 2) else None


def _values(keys: Array, kind: WordType, dtype: np.dtype[Any]) -> Array:
    """The float64 value of keys, made finite and in the order of the keys."""
    if kind.meaning == "peak":
        return np.asarray(np.ldexp(np.maximum(keys & 255, 128), (keys >> 8) - 136))
    if kind.meaning != "float":
        return keys.astype(np.float64) - (kind.meaning == "signed") * 2.0 ** (8 * kind.size - 1)
    bits = words.from_keys(np.minimum(keys, 256**kind.size - 1), kind)
    with np.errstate(all="ignore"):
        floats = (
            (bits.astype(np.uint64) << 32 if dtype.itemsize == 8 else bits).view(dtype).astype(np.float64)
        )
    limit = min(float(np.finfo(dtype).max), 1e100)
    values: Array = np.where(np.isnan(floats), np.where(keys >> (8 * kind.size - 1), limit, -limit), floats)
    return np.maximum(np.minimum(values, limit, out=values), -limit, out=values)


def _fit_curve(
    keys: Array, counts: Array, kind: WordType, dtype: np.dtype[Any], limit: int
) -> tuple[int, Array] | None:
    """Knots of a curve that is linear for integers. For floats it is linear in the noise near zero and
    logarithmic above, so that shading and texture add."""
    if len(keys) < RANKED:
        return None
    bits, is_integer = 8 * kind.size, kind.meaning in ("unsigned", "signed")
    if kind.meaning == "unsigned":
        shift = int(keys[-1]).bit_length()
    elif kind.meaning == "signed":
        shift = int(keys[-1] - keys[0]).bit_length()
    else:  # Four knots to the octave.
        shift = 5 if kind.meaning == "peak" else bits - 3 - np.finfo(dtype).nexp
    knots = np.arange(keys[0] >> shift, (keys[-1] >> shift) + 2) << shift
    # Quantiles are taken on some of the keys, each with the one after it.
    some = slice(0, -1, len(keys) // _QUANTILE_KEYS | 1)
    after, weights = slice(1, None, some.step), counts[some]
    values = _values(np.concatenate([keys[some], keys[after], keys[[0, -1]], knots]), kind, dtype)
    if not is_integer:
        values = np.arcsinh(values / _knee(values[: len(weights)], weights))
    below, above = values[: 2 * len(weights)].reshape(2, -1)
    (lowest, highest), heights = values[-len(knots) - 2 :][:2], values[-len(knots) :]
    typical = _weighted_quantile(above - below, np.minimum(counts[after], weights) * (above > below), 0.15)
    extent = max(highest - lowest, 1e-9)
    climbs = heights[1:] - heights[:-1]
    is_empty = np.zeros(len(climbs), bool)
    if limit <= _MAX_SPAN and not is_integer:
        is_empty = keys.searchsorted(knots[1:]) == keys.searchsorted(knots[:-1])
        extent = max(climbs[~is_empty].sum(), 1e-9)
    span = min(_MAX_SPAN, limit - len(keys) // 2 - _EMPTY_CELL * len(climbs))
    # A value gets a few levels. More predict no better, and the fast coder's positions would miss the cache.
    levels_per_step = max(60000 / len(keys), 4) if limit > _MAX_SPAN else max(24000 / len(keys), 3)
    gain = min(min(levels_per_step, 16) / max(typical, 1e-30), max(span, 0) / extent)
    rises = np.where(is_empty, _EMPTY_CELL, np.rint(climbs * gain))
    if rises.max() >= 2**31 or (not is_integer and rises.sum() >= limit):
        return None
    return shift, rises.astype(np.int32)


def _ranks_predict_better(ids: Array, present: Array, levels: Array) -> bool:
    """Whether the plane is clearly smoother in its ranks, as synthetic patterns can be."""
    step = max(2, math.isqrt(ids.size // 1000))
    return core.curve_saving(ids, ids.shape, step, present, levels) < -0.15


def _knee(values: Array, counts: Array) -> float:
    return max(_KNEE * _weighted_quantile(np.abs(values), counts * (values != 0), 0.5), 1e-100)


def _weighted_quantile(values: Array, weights: Array, share: float) -> float:
    order = values.argsort()
    totals = weights[order].cumsum()
    return float(values[order[totals.searchsorted(share * totals[-1])]])


def _common_subset(ids: Array, present: Array, counts: Array, grid: Grid) -> tuple[Array, Array] | None:
    """A second palette, if most of the plane uses few of its values, and which blocks can use it.

    A photograph keeps the sparse values of its sensor everywhere but where it was retouched or resampled.
    """
    if len(counts) < RANKED:
        return None
    common = np.empty(len(counts), bool)
    saving = core.find_common(counts, common)
    if saving < 0.03 * ids.size + 2 * len(counts):
        return None
    is_rare = np.zeros(IDS, bool)
    is_rare[present] = ~common
    across = grid.across(ids.shape[1])
    block_palettes = np.ones(-(-len(ids) // grid.block_rows) * across, np.uint8)
    core.clear_rare_blocks(
        ids, ids.shape, is_rare, (grid.block_rows, grid.block_shift, across), block_palettes
    )
    if saving * block_palettes.mean() < 2 * len(counts) + block_palettes.size:
        return None
    return np.flatnonzero(common), block_palettes
