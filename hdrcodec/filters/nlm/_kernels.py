"""The native filters on `(C, H, W)` planes. Each result lacks a margin of its inputs."""

import numpy as np

from hdrcodec._core import filters as core
from hdrcodec._model.picture import Array

BLOCK = 8
"""The side of a DCT block, and the margin that `threshold` uses up."""
GROUP_MARGIN = 16
"""The margin that `wiener` uses up."""

_THRESHOLD = 2.65  # in standard deviations


def average(noisy: Array, variance: Array, radii: Array, decay: Array, search: int) -> Array:
    """Non-local means, for the central pixels that `radii` and `decay` cover.

    A neighbour weighs exp(-decay * d), where d is the mean over the patch and the channels of the
    squared difference over `variance`.
    """
    result = np.empty((len(noisy), *radii.shape), np.float32)
    margin = (noisy.shape[1] - radii.shape[0]) // 2
    radii = np.ascontiguousarray(radii, np.uint8)
    core.average(_dense(noisy), _dense(variance), result, radii, _dense(decay), search, margin)
    return result


def threshold(noisy: Array, variance: Array, spectrum: Array) -> Array:
    """Drop the DCT coefficients that noise could explain."""
    result = _without(noisy, BLOCK)
    core.shrink_blocks(_dense(noisy), _dense(variance), result, _dense(spectrum * _THRESHOLD**2))
    return result


def wiener(noisy: Array, variance: Array, spectrum: Array, guide: Array) -> Array:
    """Scale each coefficient of a group of like blocks by the share that is signal, as the guide shows it."""
    result = _without(noisy, GROUP_MARGIN)
    core.shrink_groups(_dense(noisy), _dense(variance), result, _dense(spectrum), _dense(guide))
    return result


def _without(planes: Array, margin: int) -> Array:
    channels, height, width = planes.shape
    return np.empty((channels, height - 2 * margin, width - 2 * margin), np.float32)


def _dense(array: Array) -> Array:
    return np.ascontiguousarray(array, np.float32)
