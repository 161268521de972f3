"""The encoder's choice of mapping for a plane: its palettes, its level curve and its anchor."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from hdrcodec._core import codec as core
from hdrcodec._model.picture import Array
from hdrcodec._model.structs import CONSTANT, COPY, DIRECT, PALETTE, RATIO, Palette, Plane
from hdrcodec._residual import words
from hdrcodec._residual.fitting.effort import Effort
from hdrcodec._residual.levels import mapping
from hdrcodec._residual.levels.kernels import IDS, LANES, Predictor, blocks_across
from hdrcodec._residual.words import WordType

_RANKED = 512  # Fewer values than this are taken as evenly spaced.
_KNEE = 0.3  # Of the median magnitude.
_MAX_SPAN = 1 << 18
_ANCHOR_SHARE = 0.002


@dataclass(eq=False)
class Packed:
    """A plane ready for prediction.

    Attributes:
        fields: Its `Plane` struct, without the model.
        samples: What `levels_by_id` and `codes_by_id` are indexed with, or without them the codes.
        levels: For `RATIO`, every sample's level.
        level_at: The levels of given sample values.
    """

    fields: Plane
    predictor: Predictor
    samples: Array
    level_at: Callable[[Array], Array]
    levels_by_id: Array | None = None
    codes_by_id: Array | None = None
    levels: Array | None = None
    block_palettes: Array | None = None
    anchor_id: int = 0


def uncoded(plane: Array, earlier: list[Array]) -> Plane | None:
    """The `Plane` struct of a plane that is constant, or repeats an earlier one, as in a grey render."""
    probe = slice(None, None, 17)
    if (plane[probe] == plane[0, 0]).all() and (plane == plane[0, 0]).all():
        return Plane(CONSTANT, constant=int(plane[0, 0]))
    for index, other in enumerate(earlier):
        if other.dtype == plane.dtype and (other[probe] == plane[probe]).all() and (other == plane).all():
            return Plane(COPY, source=index)
    return None


def pack(
    plane: Array, kind: WordType, dtype: np.dtype[Any], divisors: Array | None, effort: Effort
) -> Packed:
    """Choose a mapping for words that come from samples of `dtype`."""
    if kind.meaning == "difference" and divisors is not None:
        levels = (plane.view(np.int32) * mapping.RECIPROCALS.view(np.int32).take(divisors)) >> 8
        return Packed(Plane(RATIO), mapping.ratio_predictor(), plane, np.zeros_like, levels=levels)
    identified = _identify(plane)
    if identified is None:
        return _pack_direct(plane, kind, dtype)
    return _pack_palette(*identified, kind, dtype, effort)


def _identify(plane: Array) -> tuple[Array, Array | None] | None:
    """16-bit ids for the samples and, unless they are the words, each id's word. None if too many differ."""
    if plane.itemsize < 4:
        return plane.astype(np.uint16, copy=False), None
    ids, values = np.empty(plane.shape, np.uint16), np.empty(IDS, np.uint32)
    count = core.identify(plane, ids, values)
    if count < 0:
        return None
    # A value that turns up about once costs more in a palette, where nothing predicts it.
    fresh = int(np.count_nonzero((ids[1:, 1:] != ids[1:, :-1]) & (ids[1:, 1:] != ids[:-1, 1:])))
    return (ids, values[:count]) if count <= max(fresh // 2, min(256, plane.size // 16), 2) else None


def _pack_direct(plane: Array, kind: WordType, dtype: np.dtype[Any]) -> Packed:
    used = int(np.bitwise_or.reduce(plane, axis=None))
    zero_bits = (used & -used).bit_length() - 1
    codes = words.to_direct_codes(plane, kind, zero_bits)
    predictor = mapping.direct_predictor()
    values, counts = np.unique(codes.ravel()[:: codes.size // 4000 | 1], return_counts=True)
    if counts.max() > max(4, _ANCHOR_SHARE * counts.sum()):
        mapping.set_anchor(predictor, int(values[counts.argmax()]))

    def level_at(samples: Array) -> Array:
        with np.errstate(all="ignore"):
            high = words.split([samples.astype(dtype)], False)[0]
        return words.to_direct_codes(high, kind, zero_bits).view(np.int32)

    return Packed(
        Plane(DIRECT, zero_bits=zero_bits), predictor, codes, level_at, anchor_id=predictor.anchor_code
    )


def _pack_palette(
    ids: Array, id_words: Array | None, kind: WordType, dtype: np.dtype[Any], effort: Effort
) -> Packed:
    histogram = np.zeros(IDS, np.uint32)
    core.count_ids(ids, histogram)
    present = np.flatnonzero(histogram != 0)
    keys = words.to_keys((present if id_words is None else id_words).astype(kind.dtype), kind).astype(
        np.int64
    )
    order = np.argsort(keys, kind="stable")
    keys, present = keys[order], present[order]
    counts = histogram[present].astype(np.int64)
    knot_shift, knot_rises = _fit_curve(keys, counts, kind, dtype) if effort.thorough else _by_rank(keys)
    if len(knot_rises) and _ranks_predict_better(
        ids, present, mapping.levels_of(keys, knot_shift, knot_rises)
    ):
        knot_shift, knot_rises = _by_rank(keys)
    subset, block_palettes = _common_subset(ids, present, counts, effort)
    subsets = [] if subset is None else [mapping.gaps_of(subset)]
    fields = Palette(mapping.gaps_of(keys), subsets, knot_shift, knot_rises, block_palettes)
    palettes = mapping.expand_palettes(fields, kind)
    predictor = mapping.palette_predictor(palettes)
    peak = int(counts.argmax())
    if counts[peak] > max(_ANCHOR_SHARE * ids.size, 8 * np.sort(counts[max(peak - 4, 0) : peak + 5])[-2]):
        mapping.set_anchor(predictor, peak)
    levels_by_id = np.zeros(IDS, np.uint32)
    levels_by_id[present] = palettes.levels
    codes_by_id = np.zeros((len(palettes.members), IDS), np.uint32)
    for table, members, first in zip(codes_by_id, palettes.members, (0, len(keys)), strict=False):
        table[present[members]] = np.arange(first, first + len(members))

    def level_at(samples: Array) -> Array:
        return np.interp(samples, _values(keys, kind, dtype), palettes.levels)

    packed = Packed(Plane(PALETTE, palette=fields), predictor, ids, level_at, levels_by_id, codes_by_id)
    packed.block_palettes = None if subset is None else block_palettes
    packed.anchor_id = int(present[peak])
    return packed


def _values(keys: Array, kind: WordType, dtype: np.dtype[Any]) -> Array:
    """The float64 value of ascending keys, made finite and non-decreasing."""
    if kind.meaning == "peak":
        return np.asarray(np.ldexp(np.maximum(keys & 255, 128), (keys >> 8) - 136))
    if kind.meaning != "float":
        return keys.astype(np.float64)
    bits = words.from_keys(keys.clip(0, 256**kind.size - 1), kind)
    with np.errstate(all="ignore"):
        floats = (
            (bits.astype(np.uint64) << 32 if dtype.itemsize == 8 else bits).view(dtype).astype(np.float64)
        )
    limit = min(float(np.finfo(dtype).max), 1e100)
    values: Array = np.where(np.isnan(floats), np.where(keys >> (8 * kind.size - 1), limit, -limit), floats)
    return values.clip(-limit, limit)


def _by_rank(keys: Array) -> tuple[int, Array]:
    """No knots. Few values get more levels each, as predictions then fall between them."""
    return min(max(15 - len(keys).bit_length(), 1), 4), np.zeros(0, np.int32)


def _fit_curve(keys: Array, counts: Array, kind: WordType, dtype: np.dtype[Any]) -> tuple[int, Array]:
    """Knots of a curve that is linear for integers. For floats it is linear in the noise near zero and
    logarithmic above, so that shading and texture add."""
    if len(keys) < _RANKED:
        return _by_rank(keys)
    bits = 8 * kind.size
    if kind.meaning == "unsigned":
        shift = int(keys[-1]).bit_length()
    else:  # Four knots to the octave.
        shift = 5 if kind.meaning == "peak" else bits - 3 - np.finfo(dtype).nexp
    knots = np.arange(keys[0] >> shift, (keys[-1] >> shift) + 2) << shift
    heights, values = _values(knots, kind, dtype), _values(keys, kind, dtype)
    if kind.meaning != "unsigned":
        knee = _knee(values, counts)
        heights, values = np.arcsinh(heights / knee), np.arcsinh(values / knee)
    steps = np.diff(values)
    typical = _weighted_quantile(steps, np.minimum(counts[1:], counts[:-1]) * (steps > 0), 0.15)
    extent = max(values[-1] - values[0], 1e-9)
    gain = min(np.clip(60000 / len(keys), 4, 16) / max(typical, 1e-30), _MAX_SPAN / extent)
    rises = np.rint(np.diff(heights) * gain)
    if rises.max() >= 2**31 or (kind.meaning != "unsigned" and rises.sum() > mapping.MAX_LEVEL):
        return _by_rank(keys)
    return shift, rises.astype(np.int32)


def _ranks_predict_better(ids: Array, present: Array, levels: Array) -> bool:
    """Whether the plane is clearly smoother in its ranks, as synthetic patterns can be."""
    step = max(2, math.isqrt(ids.size // 1000))
    corners = [
        ids[y : len(ids) - 1 + y : step, x : ids.shape[1] - 1 + x : step] for y in (0, 1) for x in (0, 1)
    ]
    ranks = np.zeros(IDS, np.int32)
    ranks[present] = np.arange(len(present))
    corner, north, west, here = (ranks.take(cells) for cells in corners)
    by_level = np.searchsorted(levels, levels[north] + levels[west] - levels[corner])
    plain, curved = (np.log2(1.0 + np.abs(here - guess)).sum() for guess in (north + west - corner, by_level))
    return bool(plain < curved - 0.15 * here.size)


def _knee(values: Array, counts: Array) -> float:
    return max(_KNEE * _weighted_quantile(np.abs(values), counts * (values != 0), 0.5), 1e-100)


def _weighted_quantile(values: Array, weights: Array, share: float) -> float:
    step = len(values) // 1500 | 1
    values, weights = values[::step], weights[::step]
    order = np.argsort(values, kind="stable")
    totals = np.cumsum(weights[order])
    return float(values[order[np.searchsorted(totals, share * totals[-1])]])


def _local_mean(values: Array, radius: int = 12) -> Array:
    totals = np.cumsum(np.concatenate([np.zeros(radius + 1), values, np.zeros(radius)]))
    means: Array = (totals[2 * radius + 1 :] - totals[: -2 * radius - 1]) / (2 * radius + 1)
    return means


def _common_subset(ids: Array, present: Array, counts: Array, effort: Effort) -> tuple[Array | None, Array]:
    """A second palette, if most of the plane uses few of its values, and which blocks can use it.

    A photograph keeps the sparse values of its sensor everywhere but where it was retouched or resampled.
    """
    nothing = None, np.zeros(0, np.uint8)
    block_shift = effort.block_shift
    if len(counts) < _RANKED or not effort.thorough:
        return nothing
    capped = np.minimum(counts, 20 * _local_mean(np.sqrt(counts)) ** 2)
    usual = _local_mean(capped * capped) / _local_mean(capped)
    common = (counts >= 0.3 * usual) | (usual < 12)
    saving = -np.log2(_local_mean(common).clip(1 / 25))
    if (counts * common * saving).sum() < 0.03 * ids.size + 2 * len(counts):
        return nothing
    is_rare = np.zeros(IDS, bool)
    is_rare[present[~common]] = True
    y, x = np.divmod(np.flatnonzero(is_rare.take(ids)), ids.shape[1])
    block_palettes = np.ones((-(-len(ids) // LANES), blocks_across(ids.shape[1], block_shift)), np.uint8)
    block_palettes[y // LANES, (x + 2 * (y % LANES)) >> block_shift] = 0
    if (counts * common * saving).sum() * block_palettes.mean() < 2 * len(counts) + block_palettes.size:
        return nothing
    return np.flatnonzero(common), block_palettes.ravel()
