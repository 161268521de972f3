"""Runs the wavelet steps on a tile, at four offsets of the Haar grid so that it leaves no blocks."""

import numpy as np

from hdrcodec._model.picture import Array
from hdrcodec.filters.wavelet._noise import Noise
from hdrcodec.filters.wavelet._steps import (
    bayes_shrink,
    bilateral,
    contrast_weight,
    decompose,
    reconstruct_edges,
    synthesise,
)

MARGIN = 20
"""How far a pixel's result reaches for its input."""

_OFFSETS = ((0, 0), (1, 3), (2, 2), (3, 1))
_RANGE_TO_NOISE = (1.5, 4.0, 4.0)  # the eye forgives smoothed chroma
_THRESHOLD_TO_NOISE = (1.0, 1.5, 1.5)
_GRAIN = 0.15  # the share of luminance noise that is kept, with the faint texture in it
_EDGE = 0.25  # local contrast ignores steps much above this, in compressed luminance, and so has no halo


def filter_planes(planes: Array, noise: Noise, beta: float) -> Array:
    """Denoise `Light.planes` and raise their local contrast. The result lacks a `MARGIN` on every side."""
    height, width = planes.shape[1] - 2 * MARGIN, planes.shape[2] - 2 * MARGIN
    total = np.zeros((len(planes), height + 2, width + 2), np.float32)
    spans = [(side - 3) // 4 * 4 for side in planes.shape[1:]]
    for top, left in _OFFSETS:
        shifted = planes[:, top : top + spans[0], left : left + spans[1]]
        for target, plane in zip(total, _filter_once(shifted, noise, beta), strict=True):
            target += plane[MARGIN - 1 - top :, MARGIN - 1 - left :][: height + 2, : width + 2]
    total /= len(_OFFSETS)
    original = planes[0, MARGIN - 1 : 1 - MARGIN, MARGIN - 1 : 1 - MARGIN]
    total[0] = reconstruct_edges(total[0], original, noise.in_pixels(total[0]))
    total[0] += _GRAIN * (original - total[0])
    return total[:, 1:-1, 1:-1]


def _filter_once(planes: Array, noise: Noise, beta: float) -> list[Array]:
    pyramids = [decompose(plane) for plane in planes]
    filtered = []
    for index, (pyramid, (fine, coarse)) in enumerate(
        zip(pyramids, noise.in_subbands(pyramids[0].low), strict=True)
    ):
        for bands, deviation in zip(pyramid.details, (fine.repeat(2, 1).repeat(2, 0), coarse), strict=True):
            deviation = deviation * _THRESHOLD_TO_NOISE[index]
            for band in bands:
                band[...] = bayes_shrink(band, deviation, local=True)
        low = bilateral(pyramid.low, _RANGE_TO_NOISE[index] * coarse)
        if index == 0:
            low *= contrast_weight(low, beta, edge=_EDGE)
        filtered.append(synthesise(pyramid._replace(low=low)))
    return filtered
