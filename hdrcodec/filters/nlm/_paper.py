"""Adaptive non-local means as published: four classes of pixels, each with its patch size and bandwidth.

The public steps come first. They check their arguments and call the same functions as `restore`.
"""

import math
from functools import partial

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hdrcodec._model.errors import OptionError
from hdrcodec._model.options import number, whole_number
from hdrcodec._model.picture import Array
from hdrcodec._system.threads import Map, thread_count, thread_map
from hdrcodec.filters._image import Image
from hdrcodec.filters._spatial import blur_inside, trim, window_sum
from hdrcodec.filters._tiles import Tile, fill_tiles
from hdrcodec.filters.nlm._noise import TINY
from hdrcodec.filters.nlm._planes import Space, to_image, weighted_mean

_ALLOWED_PATCH_SIZES = range(3, 14, 2)

PATCH_SIZES = (7, 9, 5, 13)
"""The side of a patch in classes 1 to 4."""

YCBCR = np.array(
    [[0.299, 0.587, 0.114], [-0.168736, -0.331264, 0.5], [0.5, -0.418688, -0.081312]], np.float32
)
SEARCH_SIZE = 11
MAX_SIGMA = 1e38

_NEIGHBOURHOOD = 9
_VOTE_SIDE = 5
_QUANTILES = (0.3, 0.7, 0.9)
_BANDWIDTH_FACTORS = (2.4, 2.5, 2.6, 2.0)  # a1 to a4
_MAD_TO_DEVIATION = 1.4826
_B = 16.0  # the constant b of (7)
_PATCH_WEIGHT = 6.0  # the sum of the weights in the norm of (2)
_MAX_EXPONENT = 1.0
_CHROMA_DEVIATION = 1.5  # pixels
_CHROMA_RADIUS = 4
_MIN_WIDTH_SHARE = 1e-6

_MAX_NOISE_PATCH_SIDE = 8
_MAX_NOISE_PATCHES = 40_000
_PATCHES_PER_DIMENSION = 10


def estimate_noise(image: Array) -> float:
    """The standard deviation of white noise in the image's own units, from patch-covariance eigenvalues.

    For colour it is the root mean square over R, G and B. It reads correlated noise too low, and is 0 for
    an image of fewer than 160 pixels or with a side under 4.
    """
    source = Image.checked(image)
    variances = [white_noise_variance(plane) for plane in np.moveaxis(source.to_unit(), 2, 0)]
    return source.white * math.sqrt(np.mean(variances))


def texture_operator(image: Array, *, threads: int | None = None) -> Array:
    """The operator R of (3) and (4) on the luma: `(H, W)` float32 from 0 to 1, high on oriented texture."""
    with thread_map(thread_count(threads)) as run:
        luma = Space(unit=1, compressed=False, basis=YCBCR).to_planes(Image.checked(image).to_unit(), run)[0]
        return evaluate(luma, 1, run)


def classify(operator: Array, *, threads: int | None = None) -> Array:
    """The vote of (5) on R: `(H, W)` uint8, from 1 (strong texture) to 4 (flat)."""
    with thread_map(thread_count(threads)) as run:
        return vote(_checked_operator(operator), run)


def patch_sizes(classes: Array) -> Array:
    """Each pixel's patch size: 7, 9, 5 or 13 in classes 1 to 4."""
    sizes: Array = np.array(PATCH_SIZES, np.uint8)[_checked_classes(classes) - 1]
    return sizes


def bandwidths(operator: Array, classes: Array, sigma: float) -> Array:
    """Each pixel's bandwidth h of (6) and (7), in the units of `sigma`."""
    operator, classes = _checked_operator(operator), _checked_classes(classes)
    sigma = number("sigma", sigma, 0, MAX_SIGMA)
    if operator.shape != classes.shape:
        raise OptionError(f"the operator is {operator.shape} but the classes are {classes.shape}")
    widths: Array = class_bandwidths(operator, classes, sigma)[classes - 1]
    return widths


def non_local_means(
    image: Array,
    bandwidth: float | Array,
    *,
    patch_size: int | Array = 7,
    search_size: int = SEARCH_SIZE,
    threads: int | None = None,
) -> Array:
    """The weighted mean of (2). The result has the image's shape, type and alpha.

    `bandwidth`, in the image's own units, and `patch_size`, odd from 3 to 13, are each one number or an
    `(H, W)` array. `search_size` is odd from 3 to 51. The channels of a colour image share their weights.
    """
    source = Image.checked(image)
    widths = _per_pixel("bandwidth", bandwidth, source) / np.float64(source.white)
    sizes = _per_pixel("patch_size", patch_size, source)
    if not ((widths >= 0) & (widths <= 1e38)).all():
        raise OptionError("bandwidth must be from 0 to 1e+38")
    if not np.isin(sizes, _ALLOWED_PATCH_SIZES).all():
        raise OptionError("patch_size must be odd, from 3 to 13")
    if whole_number("search_size", search_size, 3, 51) % 2 == 0:
        raise OptionError(f"search_size must be odd, not {search_size!r}")
    with thread_map(thread_count(threads)) as run:
        unit = float(widths.max())
        if unit < np.finfo(np.float32).tiny:
            return source.array.copy(order="C")
        samples, space = source.to_unit(), Space(unit, compressed=False, basis=np.eye(3, dtype=np.float32))
        radii = sizes.astype(np.uint8) // 2
        planes = average(space.to_planes(samples, run), radii, widths / unit, int(search_size) // 2, run)
        space.update(samples, planes, run)
    return to_image(source, samples)


def _per_pixel(name: str, value: float | Array, source: Image) -> Array:
    array, shape = np.asarray(value), source.array.shape[:2]
    if array.dtype.kind not in "uif" or array.shape not in ((), shape):
        raise OptionError(f"{name} must be a number, or an array of numbers with the shape {shape}")
    return np.broadcast_to(array, shape)


def _checked_operator(operator: Array) -> Array:
    array = np.asarray(operator)
    if (
        array.dtype.kind != "f"
        or array.ndim != 2
        or not array.size
        or not ((array >= 0) & (array <= 1)).all()
    ):
        raise OptionError("the operator must be an (H, W) array of floats from 0 to 1")
    return array


def _checked_classes(classes: Array) -> Array:
    array = np.asarray(classes)
    if array.dtype.kind not in "ui" or not ((array >= 1) & (array <= len(PATCH_SIZES))).all():
        raise OptionError("the classes must be whole numbers from 1 to 4")
    return array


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
        rough = 4 - np.searchsorted(thresholds, tile.cut(operator, _VOTE_SIDE // 2))
        counts = [window_sum((rough == each).astype(np.uint8), _VOTE_SIDE) for each in (1, 2, 3, 4)]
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
    """Equation (2), with a patch radius and a bandwidth for each pixel. At least one must be above 0."""
    margin = search + int(radii.max())
    widest = float(widths.max())

    def average_tile(tile: Tile) -> Array:
        noisy = tile.cut(planes, margin)
        decay = _PATCH_WEIGHT / np.maximum(tile.cut(widths) / widest, _MIN_WIDTH_SHARE) ** 2
        return weighted_mean(noisy, np.full_like(noisy, max(widest**2, TINY)), tile.cut(radii), decay, search)

    return fill_tiles(np.empty_like(planes), average_tile, run)


def _blur_chroma(plane: Array, tile: Tile) -> Array:
    return blur_inside(tile.cut(plane, _CHROMA_RADIUS), _CHROMA_DEVIATION, _CHROMA_RADIUS)


def white_noise_variance(plane: Array) -> float:
    """The variance from the eigenvalues of the patch covariance (Chen, Zhu and Heng, 2015).

    It is 0 for a plane too small to measure. Patches with a NaN or an infinity are left out.

    Patches of a picture fill few dimensions, and white noise fills all alike. So the largest eigenvalues
    are dropped until the mean of the rest is also their median.
    """
    side = min(
        _MAX_NOISE_PATCH_SIDE, min(plane.shape) // 2, int((plane.size / _PATCHES_PER_DIMENSION) ** 0.5 / 2)
    )
    if side < 2:
        return 0.0
    step = int(np.ceil((plane.size / _MAX_NOISE_PATCHES) ** 0.5)) | 1
    patches = sliding_window_view(plane, (side, side))[::step, ::step].reshape(-1, side * side)
    patches = patches[np.isfinite(patches).all(axis=1)].astype(np.float64)
    if len(patches) <= side * side:
        return 0.0
    values = np.linalg.eigvalsh(np.cov(patches, rowvar=False))
    while values.mean() > np.median(values):
        values = values[:-1]
    return max(float(values.mean()), 0.0)
