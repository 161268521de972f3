"""The statistical model: from a clean histogram to a compensation table, and back from observed levels.

A likelihood is the matrix P(x1 | x0): the probability that the clean level x0 (the row) is recorded as x1
(the column), before the curve.
"""

import math
from dataclasses import dataclass

import numpy as np

from hdrcodec._model.options import number
from hdrcodec._model.picture import Array
from hdrcodec.filters.bias._curves import LEVELS, TOP, Tones

# With more photons to a level than this, Poisson's distribution is as good as Gaussian.
_MAX_PHOTONS_PER_LEVEL = 4
_LEAST_SIGMA = 1e-6
_REACH = 8.5
"""Standard deviations beyond which a tail is below the precision of float64."""

# Every level has at least this prior, so that a sample which the histogram cannot explain barely changes.
_LEAST_PRIOR = 1e-12
_EM_ROUNDS = 2000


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


@dataclass(frozen=True, eq=False)
class Cells:
    """The sets of noisy levels x1 that stay distinct after the curve and rounding: V and W of equation (28).

    Attributes:
        tones: f(x) for each of the 256 levels before the curve.
        of_input: The cell of each level before the curve.
        of_output: The cell of each level after it.
    """

    tones: Array
    of_input: Array
    of_output: Array

    @classmethod
    def exact(cls, tones: Tones) -> "Cells":
        """Levels share a cell when the curve rounds them to the same output."""
        _, of_input = np.unique(np.floor(tones.whole + 0.5), return_inverse=True)
        of_output = of_input[tones.rounded_inverse()]
        of_output[np.floor(tones.whole + 0.5).astype(np.intp)] = of_input
        return cls(tones.whole, of_input, of_output)

    @classmethod
    def printed(cls, tones: Tones) -> "Cells":
        """Equation (28), whose cells start at the rounded inverse of an output and so lie off centre."""
        starts, of_output = np.unique(tones.rounded_inverse(), return_inverse=True)
        return cls(tones.whole, np.searchsorted(starts[1:], np.arange(LEVELS), side="right"), of_output)

    def gather(self, likelihood: Array) -> Array:
        """P(cell | x0) from P(x1 | x0): the sum in equation (27), whose divisor cancels in (23)."""
        chances: Array = likelihood @ (self.of_input[:, None] == np.arange(self.of_input.max() + 1))
        return chances

    def ideal_tones(self, likelihood: Array, histogram: Array) -> Array:
        """E[f(x0) | cell], which is y1 - h(y1) in equation (23)."""
        prior = histogram / histogram.sum() + _LEAST_PRIOR
        joint = prior[:, None] * self.gather(likelihood)  # (26)
        totals = joint.sum(axis=0)
        means: Array = np.divide(self.tones @ joint, totals, out=self.centres(), where=totals > 0)
        return means

    def centres(self) -> Array:
        """The mean tone of each cell."""
        return np.bincount(self.of_input, self.tones) / np.bincount(self.of_input)

    def deconvolve(self, likelihood: Array, observed_counts: Array) -> Array:
        """The histogram of x0 that explains the counts of observed levels, by expectation maximisation.

        It starts flat and stops early, which keeps it from breaking up into spikes.
        """
        chances = self.gather(likelihood)
        counts = np.bincount(self.of_output, observed_counts, chances.shape[1])
        histogram = np.ones(LEVELS)
        for _ in range(_EM_ROUNDS if counts.any() else 0):
            histogram *= chances @ (counts / np.maximum(histogram @ chances, 1e-100))
            histogram = np.maximum(histogram, 1e-100)  # Subnormal numbers are slow.
        return histogram
