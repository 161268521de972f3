"""How close decoded RGB is to its master: two measures in decibels, and the light that is kept."""

from dataclasses import dataclass

import numpy as np
from skimage.measure import label

from hdrcodec._model.picture import Array

LUMA = np.array([0.2126, 0.7152, 0.0722])
"""Rec. 709."""

# Mantiuk and Azimi, "PU21", Picture Coding Symposium 2021: the fit for banding with glare.
_PU21 = (0.353487901, 0.3734658629, 8.277049286e-05, 0.9062562627, 0.09150303166, 0.9099517204, 596.3148142)
_PU21_RANGE = (0.005, 10_000)  # In cd/m2.
_PU21_PEAK = 256  # About the value of 100 cd/m2, the white of an ordinary display.
_HIGHLIGHTS, _HIGHLIGHT_LEVEL = 0.999, 4000  # This quantile of luminance is shown at so many cd/m2.
_SOURCE_EDGE = 1 / 16  # A source ends four stops below its peak.


@dataclass(frozen=True)
class Point:
    """One file of one picture.

    Attributes:
        light: The summed luminance, as a share of the master's.
        source_light: The same within the brightest source.
    """

    bpp: float
    score: float
    pu21: float
    light: float
    source_light: float


def as_light(samples: Array) -> Array:
    """Negative values and NaN count as 0, and infinity as the brightest finite value."""
    light = np.nan_to_num(samples.astype(np.float64), posinf=-1, neginf=0).clip(0)
    return np.where(np.isposinf(samples), light.max(), light)


def geometric_mean(light: Array) -> float:
    """Of the luminances above 0."""
    luminance = light @ LUMA
    return float(np.exp(np.log(luminance[luminance > 0]).mean()))


def pu21(luminance: Array) -> Array:
    """Perceptually uniform values for levels in cd/m2."""
    p1, p2, p3, p4, p5, p6, p7 = _PU21
    power = np.clip(luminance, *_PU21_RANGE) ** p4
    values: Array = p7 * (((p1 + p2 * power) / (1 + p3 * power)) ** p5 - p6)
    return values


class Judge:
    """Measures decoded copies of one master."""

    def __init__(self, master: Array) -> None:
        light = as_light(master)
        self._luminance = luminance = light @ LUMA
        self._knee = geometric_mean(light) / 4
        self._to_display = _HIGHLIGHT_LEVEL / np.quantile(luminance[luminance > 0], _HIGHLIGHTS)
        self._logs, self._shown = self._log(light), pu21(light * self._to_display)
        areas = label(luminance >= luminance.max() * _SOURCE_EDGE)  # type: ignore[no-untyped-call]
        self._source = areas == areas.flat[luminance.argmax()]

    def measure(self, size: int, decoded: Array) -> Point:
        light = as_light(decoded)
        luminance = light @ LUMA
        shown_error = np.square(pu21(light * self._to_display) - self._shown).mean()
        return Point(
            bpp=8 * size / luminance.size,
            score=self._score(light),
            pu21=_decibels(shown_error / _PU21_PEAK**2),
            light=float(luminance.sum() / self._luminance.sum()),
            source_light=float(luminance[self._source].sum() / self._luminance[self._source].sum()),
        )

    def _log(self, light: Array) -> Array:
        logs: Array = np.log2(1 + light / self._knee)
        return logs

    def _score(self, light: Array) -> float:
        """The error in stops, as Y'CbCr, with mean squares weighed 6:1:1."""
        error = self._log(light) - self._logs
        luma = error @ LUMA
        red, blue = ((error[..., index] - luma) / (2 * (1 - LUMA[index])) for index in (0, 2))
        return _decibels((6 * luma**2 + blue**2 + red**2).mean() / 8)


def _decibels(mean_square: float) -> float:
    return float(-10 * np.log10(max(mean_square, 1e-20)))
