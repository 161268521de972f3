"""Transfer functions, from a signal in 0..1 to linear light with diffuse white at 1."""

import numpy as np

from hdrcodec._model.picture import Array

_REFERENCE_WHITE_NITS = 203  # ITU-R BT.2408
_REFERENCE_WHITE_HLG = 0.26496  # the scene light of a 75% signal


def srgb(signal: Array) -> Array:
    """IEC 61966-2-1."""
    return np.where(signal <= 0.04045, signal / 12.92, ((np.maximum(signal, 0) + 0.055) / 1.055) ** 2.4)


def power(signal: Array, exponent: float) -> Array:
    """A pure gamma curve."""
    light: Array = np.maximum(signal, 0) ** exponent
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
