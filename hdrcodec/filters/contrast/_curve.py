"""A smooth tone curve that goes part of the way to equalisation, with a bounded slope."""

from dataclasses import dataclass

import numpy as np

from hdrcodec._model.picture import Array, bands
from hdrcodec.filters._spatial import gaussian_taps
from hdrcodec.filters._tiles import BAND_PIXELS

_BINS = 1024
_SMOOTHING = gaussian_taps(_BINS * 5 / 255)
_BY_AREA = 0.5  # the share in which pixels count equally, so that a plain sky keeps its tones
_EQUALISATION = 0.5  # the slope is this power of the histogram
_EMPTY = 0.03  # added to a histogram whose mean is 1
_STEEPEST = 4.0
_DARKEST = 0.02  # of the histogram


@dataclass(frozen=True, eq=False)
class Curve:
    """Rises from 0 to 1 through evenly spaced `levels`."""

    levels: Array

    @classmethod
    def fit(cls, lightness: Array, weights: Array, amount: float) -> "Curve":
        """An `amount` of 0 is the identity, and 1 the usual curve."""
        histogram = _histogram(lightness, weights)
        density = np.convolve(np.pad(histogram, len(_SMOOTHING) // 2, "symmetric"), _SMOOTHING, "valid")
        # Smoothing spreads below the darkest tones, and a slope there would lift them to a haze.
        density *= np.minimum(np.cumsum(histogram) / (_DARKEST * _BINS), 1)
        slopes = _bounded((density + _EMPTY) ** _EQUALISATION) ** amount
        return cls(np.append(0, np.cumsum(slopes) / slopes.sum()).astype(np.float32))

    def __call__(self, lightness: Array) -> Array:
        position = lightness * np.float32(_BINS)
        whole = np.minimum(np.floor(position), _BINS - 1)
        index = whole.astype(np.intp)
        mapped: Array = self.levels.take(index) + (position - whole) * np.diff(self.levels).take(index)
        return mapped


def _histogram(lightness: Array, weights: Array) -> Array:
    """With a mean of 1. Black and white carry no weight: they are borders, or have nothing left to show."""
    sums = np.zeros((2, _BINS))
    for rows in bands(len(lightness), lightness.shape[1], BAND_PIXELS):
        bins = np.minimum(lightness[rows] * _BINS, _BINS - 1).astype(np.intp).ravel()
        sums += np.bincount(bins, minlength=_BINS), np.bincount(bins, weights[rows].ravel(), _BINS)
    sums[:, [0, -1]] = 0
    by_area, by_weight = sums / np.maximum(sums.mean(axis=1, keepdims=True), 1e-30)
    mixed: Array = _BY_AREA * by_area + (1 - _BY_AREA) * by_weight
    return mixed


def _bounded(slopes: Array) -> Array:
    """Scaled to a mean of 1, with the steep ones bent under the bound."""
    scale = 1.0
    for _ in range(32):
        bent: Array = _STEEPEST * np.tanh(scale * slopes / _STEEPEST)
        scale /= bent.mean()
    return bent
