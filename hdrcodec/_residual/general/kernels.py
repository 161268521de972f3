"""What the kernels work on. _core/lib/residual/general/general.h has the same constants."""

from dataclasses import dataclass

import numpy as np

from hdrcodec._core import codec as core
from hdrcodec._model.picture import Array

LANES = 8
SCALE_TAPS = 7
CONTEXTS = 512
TOKENS = 128
SLOTS = 4096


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
