"""A regular sample of a picture's patches, from which its noise is measured."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hdrcodec._jpeg.dct import dct_matrix
from hdrcodec._model.picture import Array
from hdrcodec.filters._spatial import window_sum
from hdrcodec.filters.nlm._kernels import BLOCK

_MIN_STEP = 3
_MIN_PATCHES = 12
_MIN_KEPT_SHARE = 0.05
_EVEN_FROM = 0.7  # the 10% quantile of the patches' power over the 30% one
_SILENT_BELOW = 0.02  # of the former
_INDEX = np.arange(BLOCK)
_DCT = dct_matrix(np.float64)
_BASIS = np.kron(_DCT, _DCT).T

FREQUENCY = np.hypot(_INDEX[:, None], _INDEX).ravel()
"""Of each of a block's 64 coefficients, in half cycles."""


@dataclass(frozen=True, eq=False)
class Patches:
    """The N patches of a grid that can tell of the noise. Each is up to 2 x 2 blocks."""

    step: int
    """Pixels from one patch of the grid to the next."""
    kept: Array
    """Where on the grid they are."""
    levels: Array
    """`(N,)`: the mean of the first plane."""
    power: Array
    """`(C, N, 64)`: the mean of the blocks' squared DCT coefficients, with 0 for the first."""


def sample_patches(planes: Array, unknown: Array | None, most: int) -> Patches | None:
    """Up to about `most`, clear of areas without noise and of `unknown` pixels. None if too few are."""
    if min(planes.shape[1:]) < BLOCK:
        return None
    # An odd step meets every phase of a sensor's mosaic and of JPEG's grid.
    step = max(_MIN_STEP, int(np.ceil((planes[0].size / most) ** 0.5))) | 1
    corners = _corners(planes.shape[1:], step)
    luma = _blocks(planes[0], corners)
    power = np.stack([_power(luma), *(_power(_blocks(plane, corners)) for plane in planes[1:])])
    blank = _blank(luma) | _silent(power[-1])
    reach = 1 + BLOCK // step
    kept = window_sum(np.pad(blank, reach).astype(np.uint8), 2 * reach + 1) == 0
    if unknown is not None:
        kept &= ~_blocks(unknown, corners).any(axis=(2, 3))
    if kept.sum() < max(_MIN_PATCHES, _MIN_KEPT_SHARE * kept.size):
        return None
    return Patches(step, kept, luma.mean(axis=(2, 3), dtype=np.float64)[kept], power[:, kept])


def _corners(shape: tuple[int, ...], step: int) -> tuple[Array, Array]:
    """The tops and the lefts of the blocks. In a narrow picture those of a patch overlap."""
    shifts = [min(BLOCK, (size - BLOCK) // 4) for size in shape]
    tops, lefts = (
        np.arange(0, size - BLOCK - shift + 1, step)[:, None] + (0, shift)
        for size, shift in zip(shape, shifts, strict=True)
    )
    return tops[:, None, :, None], lefts[None, :, None, :]


def _blocks(plane: Array, corners: tuple[Array, Array]) -> Array:
    """`(rows, columns, 4, 64)`."""
    blocks = sliding_window_view(plane, (BLOCK, BLOCK))[corners]
    return blocks.reshape(*blocks.shape[:2], 4, BLOCK * BLOCK)


def _power(blocks: Array) -> Array:
    coefficients = (blocks.reshape(-1, BLOCK * BLOCK) @ _BASIS).reshape(blocks.shape)
    power: Array = np.einsum("yxbf,yxbf->yxf", coefficients, coefficients) / 4
    power[..., 0] = 0
    return power


def _blank(blocks: Array) -> Array:
    """Borders, paper and clipped areas have no noise, whatever the rest of the picture has."""
    low, high = blocks.min(axis=(2, 3)), blocks.max(axis=(2, 3))
    clipped = ((blocks == low.min()) | (blocks == high.max())).mean(axis=(2, 3)) > 0.5
    constant = window_sum(np.pad(low == high, 1, "edge").astype(np.uint8), 3) >= 4
    blank: Array = clipped | constant
    return blank


def _silent(power: Array) -> Array:
    """Nor has an inset or a painted area: patches that lie far below an otherwise even floor."""
    roughness = power[..., FREQUENCY >= 6].mean(axis=2)
    floor, above = np.quantile(roughness, (0.1, 0.3))
    silent: Array = (roughness < _SILENT_BELOW * floor) & (floor > _EVEN_FROM * above)
    return silent
