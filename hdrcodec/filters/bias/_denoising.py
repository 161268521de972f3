"""Bias compensation together with denoising."""

import numpy as np

from hdrcodec._model.picture import Array
from hdrcodec.filters.bias._curves import LEVELS, TOP, Tones
from hdrcodec.filters.bias._levels import Levels
from hdrcodec.filters.bias._noise import likelihood
from hdrcodec.filters.nlm import denoise


def after_table(compensated: Levels) -> Array:
    """The paper's order: filter the compensated picture."""
    filtered = denoise(_through(compensated, np.arange(LEVELS)), linear=False, threads=compensated.threads)
    return _back(compensated, filtered, np.arange(LEVELS), np.arange(LEVELS))


def before_curve(observed: Levels, tones: Tones, sigma: float, gain: float) -> Array:
    """Filter where the noise is as it was recorded, compensate the result, and apply the curve again.

    The table draws each sample towards the histogram's mean, which no later averaging undoes. Before the
    curve, the mean of many samples is biased only by clipping, and by a known amount.
    """
    inverse = tones.inverse()
    known_sigma = None if gain else sigma / TOP
    filtered = denoise(_through(observed, inverse), sigma=known_sigma, linear=False, threads=observed.threads)
    recorded = np.interp(tones.whole, np.arange(LEVELS), inverse)
    return _back(observed, filtered, np.maximum.accumulate(likelihood(sigma, gain) @ recorded), tones.whole)


def _through(levels: Levels, table: Array) -> Array:
    """The colours looked up in a table of levels, as float32 from 0 to 1."""
    unit = np.empty(levels.image.colour.shape, np.float32)
    for rows in levels.bands():
        for channel in range(levels.channels):
            unit[rows, :, channel] = np.interp(levels.of(rows, channel), np.arange(LEVELS), table / TOP)
    return unit


def _back(levels: Levels, unit: Array, inputs: Array, outputs: Array) -> Array:
    """Filtered colours, mapped from the levels `inputs` to `outputs`, in the form of the original."""
    image = levels.image
    for rows in levels.bands():
        unit[rows] = np.interp(unit[rows], inputs / TOP, outputs * (levels.white / image.white / TOP))
    return image.from_unit(unit)
