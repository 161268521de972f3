"""The method as published: four classes of pixels, each with its own patch size and bandwidth."""

from functools import partial

import numpy as np

from hdrcodec._model.picture import Array
from hdrcodec._system.threads import Map
from hdrcodec.filters._spatial import blur_inside, trim, window_sum
from hdrcodec.filters._tiles import Tile, fill_tiles
from hdrcodec.filters.nlm import _kernels
from hdrcodec.filters.nlm._noise import TINY

PATCH_SIZES = (7, 9, 5, 13)
"""The side of a patch in classes 1 to 4."""

YCBCR = np.array(
    [[0.299, 0.587, 0.114], [-0.168736, -0.331264, 0.5], [0.5, -0.418688, -0.081312]], np.float32
)
SEARCH_SIZE = 11

_NEIGHBOURHOOD = 9
_BALLOT = 5
_QUANTILES = (0.3, 0.7, 0.9)
_BANDWIDTH_FACTORS = (2.4, 2.5, 2.6, 2.0)  # a1 to a4
_MAD_TO_DEVIATION = 1.4826
_B = 16.0
_PATCH_WEIGHT = 6.0  # the sum of the weights in the norm of (2)
_MAX_EXPONENT = 1.0
_CHROMA_DEVIATION = 1.5  # pixels
_CHROMA_RADIUS = 4
_MIN_WIDTH_SHARE = 1e-6


def restore(planes: Array, sigma: float, white: float, run: Map) -> None:
    """Denoise Y, or Y, Cb and Cr, in place. `sigma` is the noise of Y."""
    operator = evaluate(planes[0], white, run)
    classes = vote(operator, run)
    radii = (np.array(PATCH_SIZES, np.uint8) // 2)[classes - 1]
    widths = class_bandwidths(operator, classes, sigma).astype(np.float32)[classes - 1]
    planes[:1] = average(planes[:1], radii, widths, SEARCH_SIZE // 2, run)
    for chroma in planes[1:]:
        chroma[...] = fill_tiles(np.empty_like(chroma), partial(_blur_chroma, chroma), run)


def evaluate(luma: Array, white: float, run: Map) -> Array:
    """The operator R of each pixel."""

    def evaluate_tile(tile: Tile) -> Array:
        padded = tile.cut(luma, _NEIGHBOURHOOD // 2 + 1).astype(np.float64) / white
        values = trim(padded, 1)
        down, across = padded[2:, 1:-1] - padded[:-2, 1:-1], padded[1:-1, 2:] - padded[1:-1, :-2]
        products = (down * down, across * across, down * across, values, values * values)
        yy, xx, xy, mean, square = (window_sum(each, _NEIGHBOURHOOD) / _NEIGHBOURHOOD**2 for each in products)
        # The difference of the structure tensor's eigenvalues over their sum.
        coherence = np.hypot(xx - yy, 2 * xy) / np.maximum(xx + yy, np.finfo(np.float64).tiny)  # (3), H
        moment = np.maximum(square - mean * mean, 0)
        operator: Array = moment / (1 + moment) * coherence  # (4)
        return operator

    return fill_tiles(np.empty(luma.shape, np.float32), evaluate_tile, run)


def vote(operator: Array, run: Map) -> Array:
    """Each pixel's class, 1 to 4. A tie goes to the more textured class."""
    thresholds = np.quantile(operator, _QUANTILES)

    def vote_tile(tile: Tile) -> Array:
        rough = 4 - np.searchsorted(thresholds, tile.cut(operator, _BALLOT // 2))
        counts = [window_sum((rough == each).astype(np.uint8), _BALLOT) for each in (1, 2, 3, 4)]
        classes: Array = 1 + np.argmax(counts, axis=0)  # (5)
        return classes

    return fill_tiles(np.empty(operator.shape, np.uint8), vote_tile, run)


def class_bandwidths(operator: Array, classes: Array, sigma: float) -> Array:
    """The bandwidth h of classes 1 to 4.

    As printed, (7) zeroes the values under the threshold. They are the majority in classes 1 and 2, so
    the median deviation, and with it the bandwidth, is 0. Here those values are left out instead.
    """
    thresholds = (*np.quantile(operator, _QUANTILES)[::-1], -np.inf)
    exponents = np.zeros(len(thresholds))
    for index, threshold in enumerate(thresholds):
        above, members = operator[operator > threshold], operator[classes == index + 1]
        if above.size and members.size:
            beta = _B * _MAD_TO_DEVIATION * float(np.median(np.abs(above - np.median(above))))  # (7)
            ratio = float(members.mean(dtype=np.float64)) / max(beta, float(np.finfo(np.float32).tiny))
            exponents[index] = min(ratio**2, _MAX_EXPONENT)
    widths: Array = sigma * np.array(_BANDWIDTH_FACTORS) * np.exp(-exponents)  # (6)
    return widths


def average(planes: Array, radii: Array, widths: Array, search: int, run: Map) -> Array:
    """Equation (2), with a patch radius and a bandwidth for each pixel. Some bandwidth is above 0."""
    margin = search + int(radii.max())
    widest = float(widths.max())

    def average_tile(tile: Tile) -> Array:
        noisy = tile.cut(planes, margin)
        decay = _PATCH_WEIGHT / np.maximum(tile.cut(widths) / widest, _MIN_WIDTH_SHARE) ** 2
        return _kernels.average(
            noisy, np.full_like(noisy, max(widest**2, TINY)), tile.cut(radii), decay, search
        )

    return fill_tiles(np.empty_like(planes), average_tile, run)


def _blur_chroma(plane: Array, tile: Tile) -> Array:
    return blur_inside(tile.cut(plane, _CHROMA_RADIUS), _CHROMA_DEVIATION, _CHROMA_RADIUS)
