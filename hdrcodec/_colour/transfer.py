"""Transfer functions, from a signal in 0..1 to linear light with diffuse white at 1."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np

from hdrcodec._model.picture import Array

Transfer: TypeAlias = Callable[[Array], Array]

_REFERENCE_WHITE_NITS = 203  # ITU-R BT.2408
_REFERENCE_WHITE_HLG = 0.26496  # the scene light of a 75% signal


class Curve(NamedTuple):
    """A transfer curve, as tags state it.

    Attributes:
        shape: An exponent, the five parameters of sRGB as ICC's curve with a linear toe, or else a function.
        code: Its code point in ITU-T H.273, if it has one.
        full_range: Black and white are not at video levels.
    """

    shape: tuple[float, ...] | Transfer
    code: int | None = None
    full_range: bool = True

    @property
    def function(self) -> Transfer | None:
        """From signal to light, or None if they are equal."""
        if not isinstance(self.shape, tuple):
            return self.shape
        if self.shape == SRGB.shape:
            return srgb
        return None if self.shape == LINEAR.shape else partial(power, exponent=self.shape[0])


LINEAR = Curve((1.0,), 8)
SRGB = Curve((2.4, 1 / 1.055, 0.055 / 1.055, 1 / 12.92, 0.04045), 13)


def srgb(signal: Array) -> Array:
    """IEC 61966-2-1."""
    return np.where(signal <= 0.04045, signal / 12.92, ((np.maximum(signal, 0) + 0.055) / 1.055) ** 2.4)


def power(signal: Array, exponent: float) -> Array:
    """A pure gamma curve."""
    light: Array = np.maximum(signal, 0) ** exponent
    return light


def cineon(signal: Array) -> Array:
    """Kodak's printing density: black at code 95 of 1023, white at 685, and 300 codes to a factor of 10."""
    black = 10 ** ((95 - 685) / 300)
    light: Array = np.maximum(10 ** ((np.clip(signal, 0, 1) * 1023 - 685) / 300) - black, 0) / (1 - black)
    return light


def pq(signal: Array) -> Array:
    """The perceptual quantiser of ITU-R BT.2100."""
    root = np.clip(signal, 0, 1) ** (32 / 2523)
    ratio = np.maximum(root - 107 / 128, 0) / (2413 / 128 - 2392 / 128 * root)
    light: Array = ratio ** (8192 / 1305) * (10_000 / _REFERENCE_WHITE_NITS)
    return light


def hlg(signal: Array) -> Array:
    """Hybrid log-gamma of ITU-R BT.2100, to scene light: the tone curve takes the place of the OOTF."""
    signal = np.clip(signal, 0, 1)
    upper = (np.exp((signal - 0.55991073) / 0.17883277) + 0.28466892) / 12
    return np.where(signal <= 0.5, signal**2 / 3, upper) / _REFERENCE_WHITE_HLG
