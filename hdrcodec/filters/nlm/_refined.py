"""The default method: collaborative filtering of similar blocks, at several scales, on luminance and chroma.

Heavy-tailed noise, such as that whose sigma differs from sample to sample, is first made nearly Gaussian.
Each sample's residual from a first estimate goes through a saturating curve, as in a robust mean. The
curve's slope averages 1, so detail that the estimate lacks is kept, with less noise on it.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from hdrcodec._model.picture import Array
from hdrcodec._system.threads import Map
from hdrcodec.filters._spatial import window_sum
from hdrcodec.filters._tiles import Tile, fill_tiles
from hdrcodec.filters.nlm._noise import SCALES, Noise
from hdrcodec.filters.nlm._planes import (
    BLOCK,
    GROUP_MARGIN,
    double,
    halve,
    hard_threshold,
    to_channels,
    to_opponent,
    wiener,
)

_WIENER_SHARE = 0.7  # of the noise variance: the guide has lost signal, so all of it would blur
_MAX_SAMPLED = 10_000

_KNEES = (0.7, 1.0, 1.5, 2.5)  # in standard deviations
_WORTHWHILE = 0.93  # a curve is used only if it leaves less than this share of the variance
_MIN_SAMPLES = 1000


@dataclass(frozen=True)
class _OutlierCurve:
    """The curve `gain * x / sqrt(1 + (x / knee)^2)` of a residual in standard deviations."""

    knee: float
    gain: float
    share: float
    """The share of the noise variance that is left after the curve."""

    @classmethod
    def fitted(cls, residuals: Array, variance: Array) -> "_OutlierCurve | None":
        """The curve that leaves the least variance in `(C, H, W)` residuals. None for Gaussian noise."""
        squares = np.square(to_channels(residuals), dtype=np.float64) / variance.mean(axis=0)
        if squares.size < _MIN_SAMPLES or not squares.any():
            return None
        curves = []
        for knee in _KNEES:
            damping = 1 / (1 + squares / knee**2)
            gain = 1 / float(np.mean(damping * np.sqrt(damping)))
            curves.append(cls(knee, gain, gain**2 * float(np.mean(squares * damping) / squares.mean())))
        best = min(curves, key=lambda curve: curve.share)
        return best if best.share < _WORTHWHILE else None

    def __call__(self, residuals: Array, variance: Array) -> Array:
        values = to_channels(residuals)
        values /= np.sqrt(1 + values * values / (variance.mean(axis=0) * self.knee**2))
        return to_opponent(values * self.gain)


def restore(planes: Array, noise: Noise, run: Map, scales: int = SCALES) -> Array:
    """Denoise `(C, H, W)` planes, which are overwritten."""
    guide = _first_estimate(planes, noise, np.empty_like(planes), run)
    if scales == SCALES and (curve := _fit_outlier_curve(planes, guide, noise)):
        fill_tiles(planes, partial(_limit_outliers, planes, guide, noise, curve), run)
        noise = noise.scaled(curve.share**0.5)
        _first_estimate(planes, noise, guide, run)
    fine = fill_tiles(np.empty_like(planes), partial(_wiener_tile, planes, guide, noise), run)
    del guide
    if scales == 1 or min(planes.shape[1:]) < 2 * BLOCK:
        return fine
    # Noise wider than a block looks like signal. The half-size picture supplies those frequencies.
    coarse = restore(halve(planes), noise.halved(), run, scales - 1)
    for plane, target in zip(fine, coarse, strict=True):
        change = np.pad(target - halve(plane), 1, "edge")
        plane += double(window_sum(window_sum(change, 2), 2) / 16, plane.shape)
    return fine


def _variance(planes: Array, noise: Noise, tile: Tile, margin: int) -> Array:
    """The noise variance in the tile and its margin. It changes slowly, so 4 x 4 pixels share a value."""
    rows, columns = tile.coordinates(margin)
    levels = halve(window_sum(halve(tile.cut(planes[0], margin + 2)), 3)) / 9
    variance = noise.variance(levels, rows[::4] + 1.5, columns[::4] + 1.5)
    return variance.repeat(4, axis=2)[..., : len(columns)].repeat(4, axis=1)[:, : len(rows)]


def _first_estimate(planes: Array, noise: Noise, result: Array, run: Map) -> Array:
    """A fast estimate by hard thresholding, which the Wiener filter takes as the signal."""

    def threshold(tile: Tile) -> Array:
        variance = _variance(planes, noise, tile, BLOCK)
        return hard_threshold(tile.cut(planes, BLOCK), variance, noise.unit_spectrum())

    return fill_tiles(result, threshold, run)


def _fit_outlier_curve(planes: Array, guide: Array, noise: Noise) -> _OutlierCurve | None:
    step = int((planes[0].size / _MAX_SAMPLED) ** 0.5) | 1
    noisy, smooth = planes[:, ::step, ::step], guide[:, ::step, ::step]
    rows, columns = (np.arange(0, size, step) for size in planes.shape[1:])
    return _OutlierCurve.fitted(noisy - smooth, noise.variance(smooth[0], rows, columns))


def _limit_outliers(planes: Array, guide: Array, noise: Noise, curve: _OutlierCurve, tile: Tile) -> Array:
    estimate = tile.cut(guide)
    limited: Array = estimate + curve(tile.cut(planes) - estimate, _variance(guide, noise, tile, 0))
    return limited


def _wiener_tile(planes: Array, guide: Array, noise: Noise, tile: Tile) -> Array:
    noisy, estimate = tile.cut(planes, GROUP_MARGIN), tile.cut(guide, GROUP_MARGIN)
    variance = _variance(guide, noise, tile, GROUP_MARGIN)
    return wiener(noisy, variance, noise.unit_spectrum() * _WIENER_SHARE, estimate)
