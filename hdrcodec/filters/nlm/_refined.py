"""The default method: like blocks are filtered together, at several scales, on luminance and chroma."""

from functools import partial

import numpy as np

from hdrcodec._model.picture import Array
from hdrcodec._system.threads import Map
from hdrcodec.filters._spatial import window_sum
from hdrcodec.filters._tiles import Tile, fill_tiles
from hdrcodec.filters.nlm import _kernels
from hdrcodec.filters.nlm._kernels import BLOCK, GROUP_MARGIN
from hdrcodec.filters.nlm._noise import SCALES, Noise
from hdrcodec.filters.nlm._outliers import Taming
from hdrcodec.filters.nlm._planes import double, halve

_WIENER_SHARE = 0.7  # of the noise: the guide has lost some signal, so full gains would blur
_MAX_SAMPLED = 10_000


def restore(planes: Array, noise: Noise, run: Map, scales: int = SCALES) -> Array:
    """Denoise `(C, H, W)` planes, which are overwritten."""
    guide = _estimate(planes, noise, np.empty_like(planes), run)
    if scales == SCALES and (taming := _fit_taming(planes, guide, noise)):
        fill_tiles(planes, partial(_tame, planes, guide, noise, taming), run)
        noise = noise.scaled(taming.share**0.5)
        _estimate(planes, noise, guide, run)
    fine = fill_tiles(np.empty_like(planes), partial(_collaborate, planes, guide, noise), run)
    del guide
    if scales == 1 or min(planes.shape[1:]) < 2 * BLOCK:
        return fine
    # Blotches wider than a block pass for signal. The half-size picture supplies those frequencies.
    coarse = restore(halve(planes), noise.halved(), run, scales - 1)
    for plane, target in zip(fine, coarse, strict=True):
        change = np.pad(target - halve(plane), 1, "edge")
        plane += double(window_sum(window_sum(change, 2), 2) / 16, plane.shape)
    return fine


def _variance(planes: Array, noise: Noise, tile: Tile, margin: int) -> Array:
    """Of the tile and its margin. It changes slowly, so 4 x 4 pixels share a value."""
    rows, columns = tile.coordinates(margin)
    levels = halve(window_sum(halve(tile.cut(planes[0], margin + 2)), 3)) / 9
    variance = noise.variance(levels, rows[::4] + 1.5, columns[::4] + 1.5)
    return variance.repeat(4, axis=2)[..., : len(columns)].repeat(4, axis=1)[:, : len(rows)]


def _estimate(planes: Array, noise: Noise, result: Array, run: Map) -> Array:
    """A quick result, which guides the slow one."""

    def threshold(tile: Tile) -> Array:
        variance = _variance(planes, noise, tile, BLOCK)
        return _kernels.threshold(tile.cut(planes, BLOCK), variance, noise.unit_spectrum())

    return fill_tiles(result, threshold, run)


def _fit_taming(planes: Array, guide: Array, noise: Noise) -> Taming | None:
    step = int((planes[0].size / _MAX_SAMPLED) ** 0.5) | 1
    noisy, smooth = planes[:, ::step, ::step], guide[:, ::step, ::step]
    rows, columns = (np.arange(0, size, step) for size in planes.shape[1:])
    return Taming.fitted(noisy - smooth, noise.variance(smooth[0], rows, columns))


def _tame(planes: Array, guide: Array, noise: Noise, taming: Taming, tile: Tile) -> Array:
    estimate = tile.cut(guide)
    tamed: Array = estimate + taming(tile.cut(planes) - estimate, _variance(guide, noise, tile, 0))
    return tamed


def _collaborate(planes: Array, guide: Array, noise: Noise, tile: Tile) -> Array:
    noisy, estimate = tile.cut(planes, GROUP_MARGIN), tile.cut(guide, GROUP_MARGIN)
    variance = _variance(guide, noise, tile, GROUP_MARGIN)
    return _kernels.wiener(noisy, variance, noise.unit_spectrum() * _WIENER_SHARE, estimate)
