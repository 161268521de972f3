"""From a histogram of clean levels to a compensation table, and from observed levels to that histogram."""

from dataclasses import dataclass

import numpy as np

from hdrcodec._model.picture import Array
from hdrcodec.filters.bias._curves import LEVELS, Tones

# Every level keeps this chance, so that a sample which the histogram cannot explain stays about as it is.
_LEAST_PRIOR = 1e-12
_EM_ROUNDS = 2000


@dataclass(frozen=True, eq=False)
class Cells:
    """The sets of noisy levels x1 that the curve and its rounding leave apart: V and W of equation (28).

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
