"""Histogram equalisation in which pixels count unequally."""

import numpy as np

from hdrcodec._model.picture import Array, bands
from hdrcodec.filters._tiles import BAND_PIXELS, fill_bands
from hdrcodec.filters.contrast._planes import checked_plane

# The histogram has more bins than the picture has pixels, within these bounds.
# The upper one gives each 16-bit level a bin of its own.
_MIN_BIN_BITS = 16
_MAX_BIN_BITS = 20
# A picture that varies by less than this share, half a 16-bit level, is flat but for rounding.
_ROUNDING = 2**-17


def equalize(lightness: Array, weights: Array | None = None) -> Array:
    """Equations 2 and 3: map each lightness to the share of the weight at or below it.

    The darkest level carries no weight, so it maps to 0. If no other level has any, nothing changes.

    Args:
        lightness: `(H, W)` floats from 0 to 1.
        weights: `(H, W)` floats from 0. Without them this is plain histogram equalisation.

    Returns:
        `(H, W)` float32 from 0 to 1.
    """
    plane = checked_plane(lightness, "lightness")
    if weights is not None:
        weights = checked_plane(weights, "weights", like=plane)
    if is_flat(plane):
        return plane.copy()
    bins = _bins(plane)
    histogram = np.zeros(int(bins.max()) + 1)
    for rows in bands(len(plane), plane.shape[1], BAND_PIXELS):
        amounts = 1.0 if weights is None else weights[rows].ravel().astype(np.float64)
        np.add.at(histogram, bins[rows].ravel(), amounts)
    histogram[0] = 0
    cumulative = np.cumsum(histogram, out=histogram)
    if not cumulative[-1]:
        return plane.copy()
    curve = np.divide(cumulative, cumulative[-1], out=cumulative)
    return fill_bands(np.empty_like(plane), lambda rows: curve.take(bins[rows]), map)


def is_flat(plane: Array) -> bool:
    """Whether a plane varies by no more than rounding."""
    return bool(np.ptp(plane) <= _ROUNDING * plane.max())


def _bins(plane: Array) -> Array:
    """Each pixel's bin, from 0 for the darkest level alone.

    Bit patterns of floats rise like a logarithm, so bins cut from them are as fine in the shadows as the
    samples are, whatever the range.
    """
    codes = plane.view(np.int32)
    darkest, brightest = max(int(codes.min()), 0), int(codes.max())
    second = int(codes.min(where=codes > darkest, initial=brightest))
    bits = min(max(plane.size.bit_length(), _MIN_BIN_BITS), _MAX_BIN_BITS)
    shift = max((brightest - second).bit_length() - bits, 0)
    bins: Array = np.maximum(codes, second - 1)
    bins -= second
    bins >>= shift
    bins += 1
    return bins
