"""Fractal noise, from which every texture is made."""

import numpy as np

from scenes.vectors import Floats, mix

_SIDE = 512


class Noise:
    """A field with mean 0 and deviation 1, whose largest features are about one unit wide."""

    def __init__(self, rng: np.random.Generator, smoothness: float) -> None:
        """`smoothness` is the slope of the spectrum: 1 is gritty, 1.6 cloudy and 3 rolling."""
        cycles = np.hypot(*np.meshgrid(np.fft.rfftfreq(_SIDE), np.fft.fftfreq(_SIDE))) * _SIDE
        spectrum = np.fft.rfft2(rng.standard_normal((_SIDE, _SIDE))) * np.hypot(cycles, 5) ** -smoothness
        field = np.fft.irfft2(spectrum)
        self._tile = ((field - field.mean()) / field.std()).astype(np.float32).ravel()
        self._lots = rng.random(_SIDE * _SIDE, np.float32)

    def __call__(self, u: Floats, v: Floats) -> Floats:
        u, v = u * (_SIDE / 8), v * (_SIDE / 8)
        left, top = np.floor(u), np.floor(v)
        first = _index(left, top)
        a, b, c, d = (self._tile[(first + step) & (_SIDE**2 - 1)] for step in (0, 1, _SIDE, _SIDE + 1))
        return mix(mix(a, b, u - left), mix(c, d, u - left), v - top)

    def lot(self, u: Floats, v: Floats) -> Floats:
        """A number from 0 to 1 for each unit square: one per plank, brick or tree."""
        return self._lots[_index(np.floor(u), np.floor(v))]

    def slope(self, u: Floats, v: Floats) -> tuple[Floats, Floats]:
        """The derivatives along u and v."""
        here, step = self(u, v), 8 / _SIDE
        return (self(u + step, v) - here) / step, (self(u, v + step) - here) / step


def _index(column: Floats, row: Floats) -> Floats:
    return (row.astype(np.int64) * _SIDE + column.astype(np.int64)) & (_SIDE**2 - 1)
