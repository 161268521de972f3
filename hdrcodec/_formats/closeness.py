"""How close lossy channels are to their originals, where no bound says so."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from hdrcodec._model.picture import Array, bands

_MOST_LIGHT_CHANGE = 0.05  # The lossy coder keeps the light within 1%.
_MOST_ERROR = 1.2  # Times the original's spread. Smoothing pure noise away gives 1, and other noise 1.4.
_ALWAYS_CLOSE = 0.25  # In stops. A nearly flat original has no spread to go by.


@dataclass(frozen=True)
class Closeness:
    """Samples are compared as log2(1 + x / knee), where the knee is a quarter of their geometric mean.

    Attributes:
        error: The root mean square of the differences, in stops.
        spread: The standard deviation of the original, in stops.
        light: The sum of the samples above zero, as a share of the original's.
    """

    error: float
    spread: float
    light: float

    @property
    def is_likeness(self) -> bool:
        """False for a plainly different picture. A neighbouring frame of a shot may pass."""
        is_close = self.error <= max(_MOST_ERROR * self.spread, _ALWAYS_CLOSE)
        return is_close and abs(self.light - 1) <= _MOST_LIGHT_CHANGE

    def __str__(self) -> str:
        return f"off by {self.error:.2g} stops RMS, with {self.light:.2%} of its light"


def closeness(pairs: Sequence[tuple[Array, Array]]) -> Closeness:
    """Over some restored planes, each with its original. Negative and non-finite samples count as 0."""
    logs = lit = light = kept = 0.0
    for restored, original in _light(pairs):
        logs += np.log2(original[original > 0]).sum()
        lit, light, kept = lit + np.count_nonzero(original), light + original.sum(), kept + restored.sum()
    knee, sums = 2 ** (logs / max(lit, 1) - 2), np.zeros(3)
    for restored, original in _light(pairs):
        level = np.log2(knee + original) - math.log2(knee)
        error = np.log2(knee + restored) - math.log2(knee) - level
        sums += np.square(error).sum(), level.sum(), np.square(level).sum()
    square, mean, power = sums / max(sum(original.size for _, original in pairs), 1)
    share = kept / light if light else math.inf if kept else 1.0
    return Closeness(math.sqrt(square), math.sqrt(max(power - mean**2, 0)), float(share))


def _light(pairs: Sequence[tuple[Array, Array]]) -> Iterator[list[Array]]:
    for pair in pairs:
        for rows in bands(*pair[0].shape):
            with np.errstate(invalid="ignore"):
                found = [
                    np.nan_to_num(each[rows].astype(np.float64), posinf=0).clip(0, 1e200) for each in pair
                ]
            yield found
