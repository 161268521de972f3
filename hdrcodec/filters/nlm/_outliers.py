"""Noise with heavy tails, such as that whose sigma differs from sample to sample, made nearly normal.

Each sample's distance from a first estimate goes through a curve that flattens, as in a robust mean. The
curve's slope averages 1, so detail that the estimate lacks comes through whole, with less noise on it.
"""

from dataclasses import dataclass

import numpy as np

from hdrcodec._model.picture import Array
from hdrcodec.filters.nlm._planes import to_channels, to_opponent

_KNEES = (0.7, 1.0, 1.5, 2.5)  # in standard deviations
_WORTHWHILE = 0.93  # the share of the variance that is left
_MIN_SAMPLES = 1000


@dataclass(frozen=True)
class Taming:
    """The curve `gain * x / sqrt(1 + (x / knee)^2)` of a residual in standard deviations."""

    knee: float
    gain: float
    share: float
    """Of the variance, that is left."""

    @classmethod
    def fitted(cls, residuals: Array, variance: Array) -> "Taming | None":
        """The best for these `(C, H, W)` samples of the planes. None for noise that is normal enough."""
        squares = np.square(to_channels(residuals), dtype=np.float64) / variance.mean(axis=0)
        if squares.size < _MIN_SAMPLES or not squares.any():
            return None
        curves = []
        for knee in _KNEES:
            damping = 1 / (1 + squares / knee**2)
            gain = 1 / float(np.mean(damping * np.sqrt(damping)))
            curves.append(cls(knee, gain, gain**2 * float(np.mean(squares * damping) / squares.mean())))
        best = min(curves, key=lambda curve: curve.share)
        return best if best.share < _WORTHWHILE else None

    def __call__(self, residuals: Array, variance: Array) -> Array:
        values = to_channels(residuals)
        values /= np.sqrt(1 + values * values / (variance.mean(axis=0) * self.knee**2))
        return to_opponent(values * self.gain)
