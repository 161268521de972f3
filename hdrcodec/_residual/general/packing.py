"""A plane's mapping between words, codes and levels, expanded for the kernels."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from hdrcodec._core import codec as core
from hdrcodec._model.picture import Array
from hdrcodec._model.structs import DIRECT, PALETTE, RATIO, Plane
from hdrcodec._residual import words
from hdrcodec._residual.fitting.effort import Effort
from hdrcodec._residual.general.kernels import LANES, Predictor
from hdrcodec._residual.palette import ANCHOR_SHARE, IDS, Grid, Palettes
from hdrcodec._residual.words import WordType

_RECIPROCALS = (2**20 // np.maximum(np.arange(256), 1)).astype(np.uint32)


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


def grid_of(effort: Effort) -> Grid:
    """The levels and blocks of this coder."""
    return Grid(1 << 20, LANES, effort.block_shift)


def pack(
    plane: Array, kind: WordType, dtype: np.dtype[Any], palettes: Palettes | None, divisors: Array | None
) -> Packed:
    """A palette plane, else a ratio plane if there are `divisors`, else a direct one."""
    if palettes:
        return _pack_palettes(palettes)
    if divisors is None:
        return _pack_direct(plane, kind, dtype)
    levels = (plane.view(np.int32) * _RECIPROCALS.view(np.int32).take(divisors)) >> 8
    return Packed(Plane(RATIO), Predictor(RATIO, _RECIPROCALS), plane, np.zeros_like, levels=levels)


def _pack_direct(plane: Array, kind: WordType, dtype: np.dtype[Any]) -> Packed:
    used = int(np.bitwise_or.reduce(plane, axis=None))
    zero_bits = (used & -used).bit_length() - 1
    codes = words.to_direct_codes(plane, kind, zero_bits)
    predictor = Predictor(DIRECT)
    values, counts = np.unique(codes.ravel()[:: codes.size // 4000 | 1], return_counts=True)
    if counts.max() > max(4, ANCHOR_SHARE * counts.sum()):
        predictor.anchored = True
        predictor.anchor_code = predictor.anchor_level = int(values[counts.argmax()])

    def level_at(samples: Array) -> Array:
        with np.errstate(all="ignore"):
            high = words.split([samples.astype(dtype)], False)[0]
        return words.to_direct_codes(high, kind, zero_bits).view(np.int32)

    return Packed(
        Plane(DIRECT, zero_bits=zero_bits), predictor, codes, level_at, anchor_id=predictor.anchor_code
    )


def _pack_palettes(palettes: Palettes) -> Packed:
    """Codes count through the members of all palettes in turn."""
    level_count = int(palettes.levels[-1]) + 1
    levels = palettes.levels[np.concatenate(palettes.members)].astype(np.uint32)
    positions = np.empty((len(palettes.members), level_count), np.uint32)
    levels_by_id, *_ = tables = np.zeros((1 + len(palettes.members), IDS), np.uint32)
    levels_by_id[palettes.present] = palettes.levels
    first = 0
    for members, table, codes in zip(palettes.members, positions, tables[1:], strict=True):
        core.fill_positions(levels[first : first + len(members)], first, table)
        codes[palettes.present[members]] = np.arange(first, first + len(members))
        first += len(members)
    predictor = Predictor(PALETTE, levels, level_count, positions)
    fields = Plane(PALETTE, palette=palettes.fields)
    packed = Packed(fields, predictor, palettes.ids, palettes.level_at, levels_by_id, tables[1:])
    if len(palettes.members) > 1:
        packed.block_palettes = palettes.fields.block_palettes
    if (anchor := palettes.anchor) is not None:
        predictor.anchored, predictor.anchor_code, predictor.anchor_level = True, anchor, int(levels[anchor])
        packed.anchor_id = int(palettes.present[anchor])
    return packed
