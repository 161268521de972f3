"""Expands a plane's mapping between words, codes and levels. Encoder and decoder share it.

A code is what the entropy coder sends. A level is what the predictor works in: a smooth function of the
sample's value, free of the gaps between the values that occur and of the jumps between float exponents.
"""

from dataclasses import dataclass

import numpy as np

from hdrcodec._core import codec as core
from hdrcodec._model.errors import require
from hdrcodec._model.picture import Array
from hdrcodec._model.structs import DIRECT, PALETTE, RATIO, Palette
from hdrcodec._residual import words
from hdrcodec._residual.levels.kernels import IDS, Predictor
from hdrcodec._residual.words import WordType

MAX_LEVEL = (1 << 20) - 1
RECIPROCALS = (2**20 // np.maximum(np.arange(256), 1)).astype(np.uint32)


@dataclass(eq=False)
class Palettes:
    """The values of a plane.

    Attributes:
        keys: Every value's key, ascending.
        levels: Every value's level.
        members: For each palette, indices into `keys`. The first holds all. Codes count through all in turn.
    """

    keys: Array
    levels: Array
    members: list[Array]


def ascending(gaps: Array, limit: int, what: str) -> Array:
    """The strictly ascending integers below `limit` that leave these gaps."""
    values = np.cumsum(gaps.view(np.uint32).astype(np.int64) + 1) - 1
    require(0 < len(values) <= IDS and values[-1] < limit, what)
    return values


def gaps_of(values: Array) -> Array:
    """The inverse of `ascending`."""
    gaps: Array = (np.diff(values.astype(np.int64), prepend=-1) - 1).astype(np.int32)
    return gaps


def levels_of(keys: Array, knot_shift: int, knot_rises: Array) -> Array:
    """Interpolate between knots 2 ** knot_shift keys apart. With none, ranks are that many levels apart."""
    if not len(knot_rises):
        require(knot_shift <= 4, "knot_shift")
        return np.arange(len(keys)) << knot_shift
    cells = (keys >> knot_shift) - (keys[0] >> knot_shift)
    require(len(knot_rises) == cells[-1] + 1 and knot_rises.min() >= 0, "knot_rises")
    rises = knot_rises.astype(np.int64)
    starts = np.cumsum(rises) - rises
    levels: Array = starts[cells] + (rises[cells] * (keys & ((1 << knot_shift) - 1)) >> knot_shift)
    floor = np.arange(len(keys))  # Values never share a level, so that each can be predicted exactly.
    levels = np.maximum.accumulate(levels - levels[0] - floor) + floor
    require(levels[-1] <= MAX_LEVEL, "knot_rises")
    return levels


def expand_palettes(fields: Palette, kind: WordType) -> Palettes:
    """The palettes that these fields describe."""
    keys = ascending(fields.key_gaps, 256**kind.size, "key_gaps")
    subsets = [ascending(gaps, len(keys), "subsets") for gaps in fields.subsets]
    levels = levels_of(keys, fields.knot_shift, fields.knot_rises)
    return Palettes(keys, levels, [np.arange(len(keys)), *subsets])


def palette_predictor(palettes: Palettes) -> Predictor:
    """A predictor that maps codes to levels and back through the palettes."""
    level_count = int(palettes.levels[-1]) + 1
    levels = palettes.levels[np.concatenate(palettes.members)].astype(np.uint32)
    positions = np.empty((len(palettes.members), level_count), np.uint32)
    first = 0
    for members, table in zip(palettes.members, positions, strict=True):
        core.fill_positions(levels[first : first + len(members)], first, table)
        first += len(members)
    return Predictor(PALETTE, levels, level_count, positions)


def words_by_code(palettes: Palettes, kind: WordType) -> Array:
    """The uint32 word that each code stands for, padded to a power of two."""
    members = np.concatenate(palettes.members)
    table = np.zeros(1 << len(members).bit_length(), np.uint32)
    table[: len(members)] = words.from_keys(palettes.keys, kind).take(members)
    return table


def direct_predictor() -> Predictor:
    """A predictor whose levels are its codes."""
    return Predictor(DIRECT)


def ratio_predictor() -> Predictor:
    """A predictor whose levels are its codes over the pixel's largest mantissa, in 4096ths."""
    return Predictor(RATIO, RECIPROCALS)


def set_anchor(predictor: Predictor, code: int) -> None:
    """Give a code the token of its own."""
    predictor.anchored, predictor.anchor_code, predictor.anchor_level = True, code, code
    require(predictor.mapping != RATIO, "anchors")
    if predictor.levels is not None:
        require(code < len(predictor.levels), "anchors")
        predictor.anchor_level = int(predictor.levels[code])
