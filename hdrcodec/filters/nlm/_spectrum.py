"""The spectrum of the flattest patches, and the part of it that is noise."""

from dataclasses import dataclass

import numpy as np

from hdrcodec._model.picture import Array
from hdrcodec.filters.nlm._kernels import BLOCK
from hdrcodec.filters.nlm._noise import TINY
from hdrcodec.filters.nlm._patches import FREQUENCY

BAND = np.digitize(FREQUENCY, (1.2, 2.5, 4, 6))
"""Each coefficient's ring of frequencies."""
MIDDLE, FINEST = 2, 4

_MEMBERS = (BAND[:, None] == np.arange(FINEST + 1)) & (FREQUENCY > 0)[:, None]
_CHEQUER = np.indices((BLOCK, BLOCK)).sum(axis=0).ravel() % 2 == 1
_TRANSPOSED = np.arange(BLOCK * BLOCK).reshape(BLOCK, BLOCK).T.ravel()
_ACROSS = (np.arange(BLOCK * BLOCK) < _TRANSPOSED) & (BAND >= MIDDLE)
_FLATTEST, _NEXT = 0.12, (0.15, 0.35)  # shares of the patches, in order of flatness
_MIN_PATCHES = 8
_STEEPENING = (0.65, 2.0, 2.0)  # the most: a low band's step, as a power of the step before it
_LEEWAY = 1.1
_MAX_STEEPNESS = 1.2


def by_band(power: Array) -> Array:
    """The mean of each band of the last axis, lowest first."""
    means: Array = power @ (_MEMBERS / _MEMBERS.sum(axis=0))
    return means


@dataclass(frozen=True, eq=False)
class Floor:
    """What the flattest patches of each plane hold."""

    spectrum: Array
    """`(C, 64)`."""
    rise: Array
    """`(C, bands)`: how many times that the next flattest hold. Noise alone gives 1."""
    slant: float
    """The logarithm of the luminance's power one way over that the other way. Noise alone gives 0."""

    @classmethod
    def of(cls, power: Array) -> "Floor":
        """From the `(C, N, 64)` power of patches."""
        count = power.shape[1]
        ranked = np.stack([_ranked(plane, max(int(_NEXT[1] * count), 2 * _MIN_PATCHES)) for plane in power])
        flattest = ranked[:, : max(int(_FLATTEST * count), _MIN_PATCHES)].mean(axis=1) + TINY
        following = ranked[:, min(int(_NEXT[0] * count), ranked.shape[1] - _MIN_PATCHES) :].mean(axis=1)
        rise = np.maximum(by_band(following) / by_band(flattest), 1)
        slant = abs(float(np.log(flattest[0] / flattest[0, _TRANSPOSED])[_ACROSS].mean()))
        return cls((flattest + flattest[:, _TRANSPOSED]) / 2, rise, slant)

    @property
    def least_rise(self) -> Array:
        """Of each plane's upper bands. This much comes of noise that varies."""
        least: Array = self.rise[:, MIDDLE:].min(axis=1)
        return least

    def steepness(self) -> Array:
        """Of each plane: the logarithm of the step from the middle band to the one below."""
        bands = self.discounted()
        steepness: Array = np.log(bands[:, MIDDLE - 1] / bands[:, MIDDLE]).clip(0, _MAX_STEEPNESS)
        return steepness

    def discounted(self) -> Array:
        """`(C, bands)`: the power without the texture that a band's further rise betrays."""
        power: Array = by_band(self.spectrum) * np.minimum(self.least_rise[:, None] / self.rise, 1)
        return power

    def noise(self) -> Array:
        """`(C, 64)`. Towards low frequencies noise does not fall, but levels off. Texture rises on."""
        measured, bands = by_band(self.spectrum), self.discounted()
        for band in reversed(range(FINEST)):
            above = bands[:, band + 1]
            bands[:, band] = np.maximum(bands[:, band], np.minimum(above, measured[:, band]))
            if band < MIDDLE:
                step = np.maximum(above / bands[:, band + 2], 1) ** _STEEPENING[: len(bands)]
                bands[:, band] = np.minimum(bands[:, band], _LEEWAY * step * above)
        spectrum: Array = self.spectrum * (bands / measured)[:, BAND]
        spectrum[:, 0] = spectrum[:, 1]
        return spectrum


def _ranked(power: Array, count: int) -> Array:
    """The flattest of `(N, 64)` patches, the very flattest first.

    One half of the coefficients picks the patches that are read for the other half. Patches picked by the
    coefficients that are read would be those whose noise happens to be low.
    """
    by_odd, by_even = (
        power[np.argsort(power @ half, kind="stable")[:count]] for half in (_CHEQUER, ~_CHEQUER)
    )
    return np.where(_CHEQUER, by_even, by_odd)
