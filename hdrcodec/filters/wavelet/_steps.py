"""The paper's steps, in its order, on finite float32 planes. Section numbers are the paper's."""

import math
from typing import NamedTuple

import numpy as np

from hdrcodec._core import filters as core
from hdrcodec._model.errors import OptionError
from hdrcodec._model.options import number, positive
from hdrcodec._model.picture import Array

_TINY = 1e-12
_EDGE_TO_NOISE = 4.0  # a step of this many noise deviations counts as half an edge


class Subbands(NamedTuple):
    """A Haar pyramid.

    Attributes:
        low: LL of the last level: the plane's block means.
        details: For each level, finest first, LH, HL and HH as a `(3, h, w)` array. White noise of
            deviation s has the deviation s / 2**k at level k.
        shape: The plane's height and width.
    """

    low: Array
    details: list[Array]
    shape: tuple[int, int]


def compress(luminance: Array, knee: float = 1.0) -> Array:
    """Section 3.1: log(1 + luminance / knee), which is linear below the knee and logarithmic above."""
    positive("knee", np.squeeze(knee), math.inf)
    compressed: Array = np.log(1 + np.maximum(luminance, 0) / np.float32(knee))
    return compressed


def decompose(plane: Array, levels: int = 2) -> Subbands:
    """Section 3.1: the Haar transform. An odd side repeats its last sample."""
    low = plane = _plane(plane)
    details = []
    for _ in range(levels):
        height, width = low.shape
        if height % 2 or width % 2:
            low = np.pad(low, ((0, height % 2), (0, width % 2)), "edge")
        bands = np.empty((4, low.shape[0] // 2, low.shape[1] // 2), np.float32)
        core.haar_split(_plane(low), bands)
        low = bands[0]
        details.append(bands[1:])
    return Subbands(low, details, (plane.shape[0], plane.shape[1]))


def synthesise(subbands: Subbands) -> Array:
    """The inverse of `decompose`."""
    low = _plane(subbands.low)
    for bands in reversed(subbands.details):
        count, height, width = np.shape(bands)
        if count != 3 or low.shape[0] - height not in (0, 1) or low.shape[1] - width not in (0, 1):
            raise OptionError(f"subbands of shape {np.shape(bands)} do not fit an LL of {low.shape}")
        plane = np.empty((2 * height, 2 * width), np.float32)
        core.haar_join(_plane(low[:height, :width]), np.ascontiguousarray(bands, np.float32), plane)
        low = plane
    return low[: subbands.shape[0], : subbands.shape[1]]


def bilateral(low: Array, sigma_range: float | Array, sigma_space: float = 1.0) -> Array:
    """Section 3.2: the bilateral filter, cut off at two `sigma_space`. `sigma_range` may vary by sample."""
    number("sigma_space", sigma_space, 0.1, 16, lenient=True)
    return _range_mean(_plane(low), sigma_range, math.ceil(2 * sigma_space), sigma_space)


def bayes_shrink(band: Array, noise: float | Array, *, local: bool = False) -> Array:
    """Section 3.2: soft thresholding at the noise's variance over the signal's deviation.

    Args:
        band: One detail subband.
        noise: The noise's deviation in it, which may vary by coefficient.
        local: Measure the signal in each 3 x 3 neighbourhood, and not over the whole subband.
    """
    band = _plane(band)
    noise = _like(band, noise)
    if local:
        shrunk = np.empty_like(band)
        core.bayes_shrink(band, noise, shrunk)
        return shrunk
    threshold = noise**2 / np.sqrt(np.maximum(np.mean(band**2) - noise**2, _TINY))
    thresholded: Array = np.copysign(np.maximum(np.abs(band) - threshold, 0), band)
    return thresholded


def contrast_weight(low: Array, beta: float = 0.1, *, edge: float = math.inf) -> Array:
    """Section 3.3: the factor (LL / mean) ** (alpha * beta * p) on the LL of a `compress`ed plane.

    p is how many times `compress` has flattened relative contrast at the 3 x 3 mean, and
    alpha = 1 / min(p, 2). Neighbours that differ by much more than `edge` are left out of the mean.
    """
    low = np.maximum(_plane(low), 1e-6)
    mean = _range_mean(low, edge, 1, math.inf)
    flattening = mean / -np.expm1(-mean)
    weight: Array = (low / mean) ** (beta * flattening / np.minimum(flattening, 2))
    return weight


def reproduce_colour(ratios: Array, level: Array, a: float = 0.8, s_max: float = 1.0) -> Array:
    """Section 3.4: ratios ** s, where s = min(s_max, a / level). Multiply the new luminance by it.

    Args:
        ratios: `(3, H, W)` channels over their luminance.
        level: `(H, W)` displayed levels, from 0 to 1.
        a: Saturation falls from the level a / s_max upward.
        s_max: The saturation below that.
    """
    saturation = np.minimum(s_max, a / np.maximum(level, _TINY))
    factors: Array = np.exp(saturation * np.log(np.maximum(ratios, _TINY)))
    return factors


def reconstruct_edges(filtered: Array, original: Array, noise: float | Array) -> Array:
    """Section 3.5: the mean of the two planes on Sobel edges, fading to `filtered` away from them.

    An edge is a step in `filtered` that stands clear of the `noise` deviation of `original`.
    """
    filtered = _plane(filtered)
    edges = np.empty_like(filtered)
    core.sobel(filtered, edges)
    edges /= 2 * (edges + (_EDGE_TO_NOISE * _like(filtered, noise)) ** 2 + _TINY)
    fused: Array = filtered + edges * (_like(filtered, original) - filtered)
    return fused


def _range_mean(plane: Array, sigma_range: float | Array, radius: int, sigma_space: float) -> Array:
    result = np.empty_like(plane)
    core.bilateral(plane, np.maximum(_like(plane, sigma_range), 1e-9), radius, sigma_space, result)
    return result


def _plane(samples: Array) -> Array:
    plane = np.ascontiguousarray(samples, np.float32)
    if plane.ndim != 2 or not plane.size:
        raise OptionError(f"a plane has the shape (H, W) with no side 0, not {plane.shape}")
    return plane


def _like(plane: Array, values: float | Array) -> Array:
    if np.ndim(values) == 0:
        return np.full_like(plane, values)
    if np.shape(values) != plane.shape:
        raise OptionError(f"expected one number or the shape {plane.shape}, not {np.shape(values)}")
    return _plane(np.asarray(values))
