"""The chance P(x1 | x0) that a clean level x0 (the row) is recorded as x1 (the column), before the curve."""

import math

import numpy as np

from hdrcodec._model.options import number
from hdrcodec._model.picture import Array
from hdrcodec.filters.bias._curves import LEVELS, TOP

# With more photons to a level than this, Poisson's distribution is as good as Gaussian.
_MAX_PHOTONS_PER_LEVEL = 4
_LEAST_SIGMA = 1e-6
_REACH = 8.5
"""Standard deviations beyond which a tail is below the precision of float64."""


def check_noise(sigma: object, gain: object) -> None:
    """Refuse parameters that are not amounts of noise."""
    number("sigma", sigma, 0, TOP, lenient=True)
    number("gain", gain, 0, TOP, lenient=True)


def likelihood(sigma: float, gain: float) -> Array:
    """For `gain * Poisson(x0 / gain) + Normal(0, sigma)`, rounded and clipped: equation (9), generalised."""
    clean = np.arange(float(LEVELS))
    if gain * _MAX_PHOTONS_PER_LEVEL < 1:
        return _rounded_gaussians(clean, np.sqrt(sigma**2 + gain * clean))
    photons = np.arange(math.ceil(TOP / gain + _REACH * (math.sqrt(TOP / gain) + 1)))
    expected = np.maximum(clean / gain, 1e-300)[:, None]
    log_factorials = np.cumsum(np.log(np.maximum(photons, 1)))
    poisson = np.exp(photons * np.log(expected) - expected - log_factorials)
    chances: Array = poisson @ _rounded_gaussians(photons * gain, np.full(len(photons), sigma))
    return chances


def printed_likelihood(sigma: float) -> Array:
    """Equation (25): the density (10) at whole levels, with the clipped tails summed out to 3 sigma."""
    sigma = max(sigma, _LEAST_SIGMA)
    margin = math.ceil(3 * sigma)
    noise = np.arange(-margin, LEVELS + margin) - np.arange(LEVELS)[:, None]
    density = np.exp(-0.5 * (noise / sigma) ** 2) / (math.sqrt(2 * math.pi) * sigma)
    near = density * (np.abs(noise) <= 3 * sigma)
    chances: Array = density[:, margin : margin + LEVELS]
    chances[:, 0] = near[:, : margin + 1].sum(axis=1)
    chances[:, TOP] = near[:, margin + TOP :].sum(axis=1)
    return chances


def _rounded_gaussians(means: Array, sigmas: Array) -> Array:
    """One row of 256 chances for each mean. The first and last take the clipped tails."""
    scores = (np.arange(TOP) + 0.5 - means[:, None]) / np.maximum(sigmas, _LEAST_SIGMA)[:, None]
    below = (scores > 0).astype(np.float64)
    near = np.abs(scores) < _REACH
    below[near] = [math.erfc(value) / 2 for value in (scores[near] / -math.sqrt(2)).tolist()]
    chances: Array = np.diff(below, axis=1, prepend=0, append=1)
    return chances
