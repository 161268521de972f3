"""The four measures of contrast in the paper's Table 1. Each is taken on luma from 0 to 255."""

import numpy as np

from hdrcodec._model.errors import OptionError
from hdrcodec._model.options import whole_number
from hdrcodec._model.picture import Array, bands
from hdrcodec.filters._image import Image
from hdrcodec.filters._spatial import convolve, gaussian_taps
from hdrcodec.filters._tiles import fill_bands
from hdrcodec.filters.contrast._steps import BT601

_PCQI_SIGMA = 1.5
_PCQI_STABILISER = 3


def discrete_entropy(image: Array) -> float:
    """DE: the entropy of the 256-level histogram, from 0 to 8 bits."""
    counts = _histogram(image)
    shares = counts[counts > 0] / counts.sum()
    return float(shares @ np.log2(1 / shares))


def eme(image: Array, *, block: int = 8) -> float:
    """EME: the mean of 20 ln((max + 1) / (min + 1)) over square blocks, those cut by the edge included."""
    whole_number("block", block, 1, 65_536, lenient=True)
    high = low = _luma(image)
    for axis, side in enumerate(high.shape):
        starts = np.arange(0, side, block)
        high, low = np.maximum.reduceat(high, starts, axis), np.minimum.reduceat(low, starts, axis)
    return float(20 * np.log((high + 1) / (low + 1)).mean(dtype=np.float64))


def pixdist(image: Array) -> float:
    """PixDist: the differences of all pairs of pixels, summed and divided by N (N - 1).

    That is half the mean difference, so a flat histogram scores 42.7.
    """
    below = np.cumsum(_histogram(image))
    total = below[-1]
    # Each step between levels adds 1 to every pair that straddles it.
    return float(below @ (total - below) / max(total * (total - 1), 1))


def pcqi(original: Array, enhanced: Array) -> float:
    """PCQI: how local contrast, structure and brightness changed. It is 1 for no change, more for a gain."""
    one, other = _luma(original), _luma(enhanced)
    if one.shape != other.shape:
        raise OptionError(f"the images differ in size: {one.shape} and {other.shape}")
    taps = gaussian_taps(_PCQI_SIGMA)
    quality = fill_bands(
        np.empty_like(one), lambda rows: _patch_quality(one[rows], other[rows], taps), map, len(taps)
    )
    return float(quality.mean(dtype=np.float64))


def _patch_quality(one: Array, other: Array, taps: Array) -> Array:
    # Centred samples keep the variances exact enough in float32.
    one, other = one - 128, other - 128
    mean, other_mean = convolve(one, taps), convolve(other, taps)
    variance = np.maximum(convolve(one * one, taps) - mean**2, 0)
    other_variance = np.maximum(convolve(other * other, taps) - other_mean**2, 0)
    covariance = convolve(one * other, taps) - mean * other_mean + _PCQI_STABILISER
    contrast = 4 / np.pi * np.arctan(covariance / (variance + _PCQI_STABILISER))
    structure = covariance / (np.sqrt(variance * other_variance) + _PCQI_STABILISER)
    quality: Array = contrast * structure * np.exp(-np.abs(mean - other_mean) / 256)
    return quality


def _histogram(image: Array) -> Array:
    luma, counts = _luma(image), np.zeros(256)
    for rows in bands(*luma.shape):
        counts += np.bincount(luma[rows].astype(np.uint8).ravel(), minlength=256)
    return counts


def _luma(image: Array) -> Array:
    """Whole numbers from 0 to 255 as float32, so that every sample type is scored alike."""
    array = Image.checked(image).array

    def luma(rows: slice) -> Array:
        unit = Image(array[rows]).to_unit()
        if not np.isfinite(unit).all():
            raise OptionError("an image with NaN or infinite samples cannot be scored")
        np.clip(unit, 0, 1, out=unit)
        levels: Array = np.rint(255 * (unit @ BT601 if unit.shape[2] == 3 else unit[..., 0]))
        return levels

    return fill_bands(np.empty(array.shape[:2], np.float32), luma, map)
