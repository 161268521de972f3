"""The tone-mapped image quality index of Yeganeh and Wang (IEEE Trans. Image Processing 22(2), 2013)."""

import math
from typing import NamedTuple

import numpy as np
from scipy import ndimage, special, stats

from hdrcodec._model.picture import Array

LUMINANCE = np.array([0.2126, 0.7152, 0.0722])

_WINDOW = 11
_SCALES = ((16, 0.0448), (8, 0.2856), (4, 0.3001), (2, 0.2363), (1, 0.1333))  # cycles per degree, weight
_NATURAL_BRIGHTNESS = stats.norm(115.94, 27.99)
_NATURAL_CONTRAST = stats.beta(4.4, 10.1, scale=64.29)
_LIKELIEST_CONTRAST = 64.29 * 3.4 / 12.5

SHORTEST_SIDE = _WINDOW << (len(_SCALES) - 1)


class Score(NamedTuple):
    """Each is at most 1, and higher is better."""

    quality: float
    fidelity: float
    naturalness: float


def tmqi(hdr: Array, picture: Array) -> Score:
    """Score `(H, W, 3)` levels from 0 to 255 against linear light. No side is under `SHORTEST_SIDE`."""
    light, levels = hdr @ LUMINANCE, picture @ LUMINANCE
    light = (light - light.min()) * (2**32 - 1) / (np.ptp(light) or 1)
    fidelity, naturalness = _fidelity(light, levels), _naturalness(levels)
    return Score(0.8012 * fidelity**0.3046 + 0.1988 * naturalness**0.7088, fidelity, naturalness)


def _fidelity(light: Array, levels: Array) -> float:
    fidelity = 1.0
    for frequency, weight in _SCALES:
        fidelity *= max(_similarity(light, levels, frequency), 0) ** weight
        light, levels = _blocks(light, 2).mean(axis=(1, 3)), _blocks(levels, 2).mean(axis=(1, 3))
    return fidelity


def _similarity(light: Array, levels: Array, frequency: float) -> float:
    """Whether local contrast is visible in both or in neither, times the local correlation."""
    sensitivity = 260 * (0.0192 + 0.114 * frequency) * math.exp(-((0.114 * frequency) ** 1.1))
    threshold = 128 / (math.sqrt(2) * sensitivity)
    deviations = [np.sqrt(np.maximum(_covariance(plane, plane), 0)) for plane in (light, levels)]
    seen, shown = (special.ndtr(3 * (deviation / threshold - 1)) for deviation in deviations)
    strength = (2 * seen * shown + 0.01) / (seen**2 + shown**2 + 0.01)
    structure = (_covariance(light, levels) + 10) / (deviations[0] * deviations[1] + 10)
    # Rounding can carry a correlation past 1 where either plane is flat.
    return float(np.mean(strength * structure.clip(-1, 1)))


def _covariance(a: Array, b: Array) -> Array:
    return _local_mean(a * b) - _local_mean(a) * _local_mean(b)


def _local_mean(plane: Array) -> Array:
    radius = _WINDOW // 2
    return ndimage.gaussian_filter(plane, 1.5, radius=radius)[radius:-radius, radius:-radius]


def _naturalness(levels: Array) -> float:
    contrast = _blocks(levels, _WINDOW).std(axis=(1, 3), ddof=1).mean()
    likelihood = _NATURAL_BRIGHTNESS.pdf(levels.mean()) * _NATURAL_CONTRAST.pdf(contrast)
    peak = _NATURAL_BRIGHTNESS.pdf(_NATURAL_BRIGHTNESS.mean()) * _NATURAL_CONTRAST.pdf(_LIKELIEST_CONTRAST)
    return float(likelihood / peak)


def _blocks(plane: Array, side: int) -> Array:
    height, width = (length // side for length in plane.shape)
    return plane[: height * side, : width * side].reshape(height, side, width, side)
