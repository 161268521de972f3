"""Blurs, window sums and interpolation that the filters share. The last two axes are rows and columns."""

import math
from functools import lru_cache

import numpy as np

from hdrcodec._core import filters as core
from hdrcodec._model.picture import Array


def convolve(planes: Array, taps: Array, step: int = 1) -> Array:
    """Filter rows and columns with symmetric float32 taps. The result is float32.

    Edge samples repeat. A step of 2 keeps every second row and column.
    """
    planes = np.ascontiguousarray(planes, np.float32)
    *leading, height, width = planes.shape
    result = np.empty((*leading, -(-height // step), -(-width // step)), np.float32)
    for index in np.ndindex(*leading) if leading else [()]:
        core.convolve(planes[index], taps, step, result[index])
    return result


@lru_cache(maxsize=64)
def gaussian_taps(sigma: float, radius: int | None = None) -> Array:
    """Read-only float32 taps that sum to 1. By default they reach three standard deviations."""
    radius = math.ceil(3 * sigma) if radius is None else radius
    weights = np.exp(-0.5 * (np.arange(-radius, radius + 1) / sigma) ** 2)
    taps = np.asarray(weights / weights.sum(), np.float32)
    taps.flags.writeable = False
    return taps


def blur_inside(planes: Array, sigma: float, radius: int) -> Array:
    """A Gaussian blur where its whole window fits, so the result lacks a margin of `radius`."""
    return trim(convolve(planes, gaussian_taps(sigma, radius)), radius)


def trim(planes: Array, margin: int, down: int = 0, across: int = 0) -> Array:
    """A view without a margin, optionally shifted by an offset that stays within the margin."""
    height, width = planes.shape[-2:]
    return planes[..., margin + down : height - margin + down, margin + across : width - margin + across]


def window_sum(planes: Array, side: int) -> Array:
    """The sum of every `side` x `side` window that fits."""
    height, width = planes.shape[-2] - side + 1, planes.shape[-1] - side + 1
    rows = planes[..., :height, :].copy()
    for shift in range(1, side):
        rows += planes[..., shift : shift + height, :]
    total = rows[..., :width].copy()
    for shift in range(1, side):
        total += rows[..., shift : shift + width]
    return total


def nearest_cells(pixels: Array, side: float, count: int) -> tuple[Array, Array, Array]:
    """For linear interpolation along one axis of a coarse map, which has `count` cells of `side` pixels.

    Returns the cell before each pixel, the cell after it, and the weight of the latter.
    """
    positions = ((pixels + 0.5) / side - 0.5).clip(0, count - 1)
    before = positions.astype(np.intp)
    return before, np.minimum(before + 1, count - 1), positions % 1
