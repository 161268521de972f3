"""Smoothing and resampling. A map is a 3 x 3 matrix on (x, y, 1), with pixel centres at whole numbers."""

import numpy as np

from hdrcodec._core import filters as kernels
from hdrcodec._model.picture import Array
from hdrcodec.filters._spatial import convolve, gaussian_taps, nearest_cells
from hdrcodec.filters._tiles import Tile


def shift(x: float, y: float) -> Array:
    return np.array([[1, 0, x], [0, 1, y], [0, 0, 1]], np.float64)


def scaling(factor: float) -> Array:
    return np.diag([factor, factor, 1.0])


def project(matrix: Array, points: Array) -> Array:
    """Where a map takes `(..., 2)` points."""
    x, y, scale = (a * points[..., 0] + b * points[..., 1] + c for a, b, c in matrix.tolist())
    return np.stack([x / scale, y / scale], axis=-1)


def corners(height: int, width: int) -> Array:
    return np.array([[0, 0], [width - 1, 0], [0, height - 1], [width - 1, height - 1]], np.float64)


def warp(source: Array, maps: Array, shape: tuple[int, int], ceilings: Array | None = None) -> Array:
    """`(n, *shape, C)` windows of a `(H, W, C)` picture, one for each of n maps into it."""
    target = np.empty((maps.size // 9, *shape, source.shape[2]), np.float32)
    kernels.warp(np.ascontiguousarray(source, np.float32), np.ascontiguousarray(maps), target, ceilings)
    return target


def around(tile: Tile, side: int) -> Tile:
    """The squares of `side` pixels that a tile touches, and their neighbours."""
    rows, columns = (slice(max(span.start // side - 1, 0), span.stop // side + 2) for span in tile)
    return Tile(rows, columns)


def enlarge(cells: Array, side: int, tile: Tile) -> Array:
    """A tile of the picture whose squares of `side` pixels have these values, interpolated linearly."""
    near = around(tile, side)
    cells = cells[near]
    for axis, span in enumerate(tile):
        pixels = np.arange(span.start, span.stop, dtype=np.float32) - side * near[axis].start
        before, after, weight = nearest_cells(pixels, side, cells.shape[axis])
        share = weight.reshape(-1, *[1] * (cells.ndim - 1 - axis))
        first, second = cells.take(before, axis), cells.take(after, axis)
        cells = first + share * (second - first)
    return cells


def smooth(plane: Array, sigma: float, step: int = 1) -> Array:
    """A Gaussian blur, of which every `step`th row and column is kept."""
    return convolve(plane, gaussian_taps(sigma, int(2.5 * sigma + 0.5)), step)


def dilate(plane: Array, radius: int) -> Array:
    """The largest value within a square around each sample."""
    result = plane.copy()
    for view in (result, result.T):
        for _ in range(min(radius, len(view) - 1)):
            pairs = np.maximum(view[1:], view[:-1])
            view[0], view[-1] = pairs[0], pairs[-1]
            np.maximum(pairs[1:], pairs[:-1], out=view[1:-1])
    return result


def inpaint(plane: Array, known: Array) -> Array:
    """The plane where `known` is 1, and a smooth continuation of it where that is 0."""
    if known.min() >= 1 or plane.size == 1:
        return plane
    share = smooth(known, 1, 2)
    coarse = inpaint(smooth(plane * known, 1, 2) / np.maximum(share, 1e-12), np.minimum(2 * share, 1))
    height, width = plane.shape
    filled: Array = known * plane + (1 - known) * enlarge(coarse, 2, Tile(slice(0, height), slice(0, width)))
    return filled
