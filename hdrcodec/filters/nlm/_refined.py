"""The default method: DCT shrinkage and non-local means at several scales, on luminance and chroma."""

import numpy as np

from hdrcodec._model.picture import Array
from hdrcodec._system.threads import Map
from hdrcodec.filters.nlm import _kernels
from hdrcodec.filters.nlm._kernels import BLOCK
from hdrcodec.filters.nlm._noise import Noise
from hdrcodec.filters.nlm._planes import double, halve
from hdrcodec.filters.nlm._tiles import Tile, by_tiles, trim, window_sum

_SCALES = 3
_LEVEL_RADIUS = 2
_WIENER_SHARE = 0.65  # of the noise: the guide has lost some signal, so full gains would blur
_SEARCH_RADIUS = 2
_PATCH_RADIUS = 1
_DECAY = 8.0  # a bandwidth of 0.35 sigma, as little noise is left by then
_REACH = _SEARCH_RADIUS + _PATCH_RADIUS
_MARGIN = 2 * BLOCK + _REACH


def restore(planes: Array, noise: Noise, run: Map, scales: int = _SCALES) -> Array:
    """Denoise `(C, H, W)` planes."""
    fine = by_tiles(lambda tile: _restore_tile(planes, noise, tile), np.empty_like(planes), run)
    if scales == 1 or min(planes.shape[1:]) < 2 * BLOCK:
        return fine
    # Blotches wider than a block pass for signal. The half-size picture supplies those frequencies.
    coarse = restore(halve(planes), noise.halved(), run, scales - 1)
    for plane, target in zip(fine, coarse, strict=True):
        change = np.pad(target - halve(plane), 1, "edge")
        plane += double(window_sum(window_sum(change, 2), 2) / 16, plane.shape)
    return fine


def _restore_tile(planes: Array, noise: Noise, tile: Tile) -> Array:
    noisy = tile.cut(planes, _MARGIN)
    side = 2 * _LEVEL_RADIUS + 1
    levels = window_sum(tile.cut(planes[0], _MARGIN + _LEVEL_RADIUS), side) / side**2
    variance = noise.variance(levels, *tile.coordinates(_MARGIN))
    spectrum = noise.unit_spectrum()
    guide = _kernels.threshold(noisy, variance, spectrum)
    shrunk = _kernels.wiener(trim(noisy, BLOCK), trim(variance, BLOCK), spectrum * _WIENER_SHARE, guide)
    # Shrinkage ripples beside edges and averaging flattens texture; their mean does less of each.
    centre = trim(shrunk, _REACH)
    radii, decay = np.full(centre.shape[1:], _PATCH_RADIUS, np.uint8), np.full_like(centre[0], _DECAY)
    mean: Array = (
        centre + _kernels.average(shrunk, trim(variance, 2 * BLOCK), radii, decay, _SEARCH_RADIUS)
    ) / 2
    return mean
