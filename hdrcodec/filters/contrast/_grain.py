"""Separates a plane from its noise and rounding, so that a curve need not stretch them."""

import numpy as np

from hdrcodec._model.picture import Array
from hdrcodec._system.threads import Map
from hdrcodec.filters._spatial import convolve, gaussian_taps
from hdrcodec.filters._tiles import fill_bands

_WINDOW = gaussian_taps(2.0)
_BLOCK = 8
_FLAT_QUANTILE = 0.08
# Deep samples have often been 8-bit ones, so every type is taken to have steps of that size.
_LEAST_NOISE = 0.6 / 255
_MOST_NOISE = 12 / 255
_SIGNAL_TO_NOISE = 3.0  # what varies by this many deviations is half grain


def noise_level(plane: Array, run: Map) -> float:
    """The deviation of the flattest blocks from their surroundings. Constant ones are clipped or drawn."""
    height, width = (side // _BLOCK for side in plane.shape)
    errors = fill_bands(
        np.empty_like(plane),
        lambda rows: (plane[rows] - convolve(plane[rows], _WINDOW)) ** 2,
        run,
        len(_WINDOW),
    )
    blocks = errors[: height * _BLOCK, : width * _BLOCK].reshape(height, _BLOCK, width, _BLOCK)
    deviations = np.sqrt(blocks.mean(axis=1).mean(axis=2))
    is_constant = deviations < _LEAST_NOISE / 100
    if 2 * is_constant.sum() >= deviations.size:  # A drawing, whose other blocks hold edges and not noise.
        return _LEAST_NOISE
    return float(np.clip(np.quantile(deviations[~is_constant], _FLAT_QUANTILE), _LEAST_NOISE, _MOST_NOISE))


def without_grain(plane: Array, noise: float, run: Map) -> Array:
    """The local mean where the plane varies like noise, and the plane itself where it varies by more."""

    def smooth(rows: slice) -> Array:
        band = plane[rows]
        mean = convolve(band, _WINDOW)
        variance = np.maximum(convolve(band * band, _WINDOW) - mean * mean, 0)
        variance *= variance
        kept = variance / (variance + np.float32((_SIGNAL_TO_NOISE * noise) ** 4))
        smoothed: Array = mean + kept * (band - mean)
        return smoothed

    return fill_bands(np.empty_like(plane), smooth, run, len(_WINDOW))
