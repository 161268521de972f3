"""The native filters on `(C, H, W)` planes. Each result lacks a margin of its inputs."""

import numpy as np

from hdrcodec._picture import Array
from hdrcodec.filters.nlm import _native

BLOCK = 8
"""The side of a DCT block, and the margin that `threshold` and `wiener` use up."""

_THRESHOLD = 2.7  # in standard deviations


def average(noisy: Array, guide: Array, variance: Array, radii: Array, decay: Array, search: int) -> Array:
    """Equation (2), for the central pixels that `radii` and `decay` cover.

    A neighbour weighs exp(-decay * d), where d is the mean over the patch and the channels of the
    guide's squared difference over `variance`.
    """
    result = np.empty((len(noisy), *radii.shape), np.float32)
    margin = (noisy.shape[1] - radii.shape[0]) // 2
    radii = np.ascontiguousarray(radii, np.uint8)
    _native.average(
        _dense(noisy), _dense(guide), _dense(variance), result, radii, _dense(decay), search, margin
    )
    return result


def threshold(noisy: Array, variance: Array, spectrum: Array) -> Array:
    """Drop the DCT coefficients that noise could explain."""
    noisy = _dense(noisy)
    return _shrink(noisy, noisy, variance, spectrum * _THRESHOLD**2, is_hard=True)


def wiener(noisy: Array, guide: Array, variance: Array, spectrum: Array) -> Array:
    """Scale each DCT coefficient by the share of it that is signal, as the guide shows it."""
    return _shrink(noisy, guide, variance, spectrum, is_hard=False)


def _shrink(noisy: Array, guide: Array, variance: Array, spectrum: Array, *, is_hard: bool) -> Array:
    channels, height, width = noisy.shape
    result = np.empty((channels, height - 2 * BLOCK, width - 2 * BLOCK), np.float32)
    _native.shrink(_dense(noisy), _dense(guide), _dense(variance), result, _dense(spectrum), is_hard)
    return result


def _dense(array: Array) -> Array:
    return np.ascontiguousarray(array, np.float32)
