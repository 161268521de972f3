"""A plane as the kernels take it: its mapping between words, codes and levels, and its sheared strips."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from hdrcodec._core import codec as core
from hdrcodec._model.picture import Array
from hdrcodec._model.structs import DIRECT, PALETTE, RATIO, Plane
from hdrcodec._residual import words
from hdrcodec._residual.effort import Effort
from hdrcodec._residual.palette import ANCHOR_SHARE, IDS, Grid, Palettes
from hdrcodec._residual.words import WordType

# As in _core/lib/residual/general/general.h.
LANES = 8
SCALE_TAPS = 7
CONTEXTS = 512
TOKENS = 128
SLOTS = 4096

_RECIPROCALS = (2**20 // np.maximum(np.arange(256), 1)).astype(np.uint32)


@dataclass(eq=False)
class Predictor:
    """The model of one plane of a tile, expanded for the kernels."""

    mapping: int
    levels: Array | None = None
    level_count: int = 0
    positions: Array | None = None
    anchored: bool = False
    anchor_code: int = 0
    anchor_level: int = 0
    block_shift: int = 5
    weights: Array | None = None
    scale_weights: Array | None = None


@dataclass(eq=False)
class StripPlane:
    """One plane of one strip, sheared. `state` holds the levels and then the errors, as do the references."""

    rows: int
    width: int
    codes: Array
    state: Array
    averages: Array
    guide: Array | None = None
    divisors: Array | None = None
    first_reference: Array | None = None
    second_reference: Array | None = None
    block_sets: Array | None = None
    block_palettes: Array | None = None


def tap_count(guides: int, references: int) -> int:
    """The weights in a set: for the plane's own neighbours, then the guide's, then each reference's."""
    return 10 + 5 * guides + (0, 8, 12)[references]


def shear(raster: Array, table: Array | None, plane: Array) -> Array:
    """Fill `plane` from a strip of samples, and return it."""
    core.shear(np.ascontiguousarray(raster), raster.shape, raster.itemsize, table, plane)
    return plane


def blocks_across(width: int, block_shift: int) -> int:
    """The blocks in every eight rows."""
    return ((width + 2 * (LANES - 1) - 1) >> block_shift) + 1


def block_slices(strips: list[slice], width: int, block_shift: int) -> list[slice]:
    """The blocks of each strip, among those of its tile."""
    slices, start = [], 0
    for rows in strips:
        end = start + -(-(rows.stop - rows.start) // LANES) * blocks_across(width, block_shift)
        slices.append(slice(start, end))
        start = end
    return slices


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
