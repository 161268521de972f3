"""The native filters on `(C, H, W)` planes. Each result lacks a margin of its inputs."""

import numpy as np

from hdrcodec._core import filters as core
from hdrcodec._model.picture import Array

BLOCK = 8
"""The side of a DCT block, and the margin that `threshold` and `wiener` use up."""

_THRESHOLD = 2.7  # in standard deviations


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
    return _shrink(noisy, variance, spectrum * _THRESHOLD**2, None)


def wiener(noisy: Array, variance: Array, spectrum: Array, guide: Array) -> Array:
    """Scale each DCT coefficient by the share of it that is signal, as the guide shows it."""
    return _shrink(noisy, variance, spectrum, _dense(guide))


def _shrink(noisy: Array, variance: Array, spectrum: Array, guide: Array | None) -> Array:
    channels, height, width = noisy.shape
    result = np.empty((channels, height - 2 * BLOCK, width - 2 * BLOCK), np.float32)
    core.shrink_blocks(_dense(noisy), _dense(variance), result, _dense(spectrum), guide)
    return result


def _dense(array: Array) -> Array:
    return np.ascontiguousarray(array, np.float32)
