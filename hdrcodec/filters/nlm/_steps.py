"""The paper's steps as functions on images."""

import math

import numpy as np

from hdrcodec._model.errors import OptionError
from hdrcodec._model.options import number, whole_number
from hdrcodec._model.picture import Array
from hdrcodec._system.threads import thread_count, thread_map
from hdrcodec.filters._image import Image
from hdrcodec.filters.nlm import _paper
from hdrcodec.filters.nlm._denoise import MAX_SIGMA
from hdrcodec.filters.nlm._planes import Space, to_image
from hdrcodec.filters.nlm._white_noise import white_noise_variance

_PATCH_SIZES = range(3, 14, 2)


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
        luma = Space(1, False, _paper.YCBCR).to_planes(Image.checked(image).to_unit(), run)[0]
        return _paper.evaluate(luma, 1, run)


def classify(operator: Array, *, threads: int | None = None) -> Array:
    """The vote of (5) on R: `(H, W)` uint8, from 1 (strong texture) to 4 (flat)."""
    with thread_map(thread_count(threads)) as run:
        return _paper.vote(_checked_operator(operator), run)


def patch_sizes(classes: Array) -> Array:
    """Each pixel's patch size: 7, 9, 5 or 13 in classes 1 to 4."""
    sizes: Array = np.array(_paper.PATCH_SIZES, np.uint8)[_checked_classes(classes) - 1]
    return sizes


def bandwidths(operator: Array, classes: Array, sigma: float) -> Array:
    """Each pixel's bandwidth h of (6) and (7), in the units of `sigma`."""
    operator, classes = _checked_operator(operator), _checked_classes(classes)
    sigma = number("sigma", sigma, 0, MAX_SIGMA)
    if operator.shape != classes.shape:
        raise OptionError(f"the operator is {operator.shape} but the classes are {classes.shape}")
    widths: Array = _paper.class_bandwidths(operator, classes, sigma)[classes - 1]
    return widths


def non_local_means(
    image: Array,
    bandwidth: float | Array,
    *,
    patch_size: int | Array = 7,
    search_size: int = _paper.SEARCH_SIZE,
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
    if not np.isin(sizes, _PATCH_SIZES).all():
        raise OptionError("patch_size must be odd, from 3 to 13")
    if whole_number("search_size", search_size, 3, 51) % 2 == 0:
        raise OptionError(f"search_size must be odd, not {search_size!r}")
    with thread_map(thread_count(threads)) as run:
        unit = float(widths.max())
        if unit < np.finfo(np.float32).tiny:
            return source.array.copy(order="C")
        samples, space = source.to_unit(), Space(unit, False, np.eye(3, dtype=np.float32))
        radii = sizes.astype(np.uint8) // 2
        planes = _paper.average(
            space.to_planes(samples, run), radii, widths / unit, int(search_size) // 2, run
        )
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
    if array.dtype.kind not in "ui" or not ((array >= 1) & (array <= len(_paper.PATCH_SIZES))).all():
        raise OptionError("the classes must be whole numbers from 1 to 4")
    return array
