"""A regular sample of a picture's 8 x 8 blocks, from which its noise is measured."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hdrcodec._model.picture import Array
from hdrcodec.filters.nlm._kernels import BLOCK
from hdrcodec.filters.nlm._tiles import window_sum

_MAX_BLOCKS = 12_000
_MIN_STEP = 3
_EVEN_FROM = 0.7  # the 10% quantile of the blocks' roughness over the 30% one
_SILENT_BELOW = 0.02  # of the former
_INDEX = np.arange(BLOCK)
_DCT = np.cos(np.outer(_INDEX, _INDEX + 0.5) * np.pi / BLOCK) / np.where(_INDEX, 2, 8**0.5)[:, None]


@dataclass(frozen=True, eq=False)
class Blocks:
    """The N blocks of a grid that can tell of the noise."""

    step: int
    """Pixels from one block of the grid to the next."""
    kept: Array
    """Where on the grid they are."""
    levels: Array
    """`(N,)`: the mean of the first plane."""
    power: Array
    """`(C, N, 8, 8)`: squared DCT coefficients, with 0 for the mean."""


def sample_blocks(planes: Array, unknown: Array | None) -> Blocks:
    """Blocks of `(C, H, W)` planes that are clear of areas without noise and of pixels marked `unknown`."""
    # An odd step meets every phase of a sensor's mosaic and of JPEG's grid.
    step = max(_MIN_STEP, int(np.ceil((planes[0].size / _MAX_BLOCKS) ** 0.5))) | 1
    grid = sliding_window_view(planes, (BLOCK, BLOCK), axis=(1, 2))[:, ::step, ::step]
    blank = _blank(np.ascontiguousarray(grid[0])) | _silent(np.ascontiguousarray(grid[-1]))
    reach = 1 + BLOCK // step
    kept = window_sum(np.pad(blank, reach).astype(np.uint8), 2 * reach + 1) == 0
    if unknown is not None:
        kept &= ~sliding_window_view(unknown, (BLOCK, BLOCK))[::step, ::step].any(axis=(2, 3))
    blocks = grid[:, kept].astype(np.float64)
    power = (_DCT @ blocks @ _DCT.T) ** 2
    power[..., 0, 0] = 0
    return Blocks(step, kept, blocks[0].mean(axis=(1, 2)), power)


def _blank(grid: Array) -> Array:
    """Borders, paper and clipped areas have no noise, whatever the rest of the picture has."""
    low, high = grid.min(axis=(2, 3)), grid.max(axis=(2, 3))
    clipped = ((grid == low.min()) | (grid == high.max())).sum(axis=(2, 3)) > BLOCK * BLOCK // 2
    constant = window_sum(np.pad(low == high, 1, "edge").astype(np.uint8), 3) == 9
    blank: Array = clipped | constant
    return blank


def _silent(grid: Array) -> Array:
    """Nor has an inset or a painted area: blocks that lie far below an otherwise even floor."""
    roughness = np.square(np.diff(np.diff(grid, axis=2), axis=3)).mean(axis=(2, 3))
    floor, above = np.quantile(roughness, (0.1, 0.3))
    silent: Array = (roughness < _SILENT_BELOW * floor) & (floor > _EVEN_FROM * above)
    return silent
