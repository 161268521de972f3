"""The paper's steps on float32 planes: decomposition, gradient weights, equalisation and recolouring."""

import math
import operator
from functools import partial, reduce

import numpy as np

from hdrcodec._core import filters as core
from hdrcodec._model.errors import OptionError
from hdrcodec._model.options import number, whole_number
from hdrcodec._model.picture import Array, bands
from hdrcodec._system.threads import Map, thread_count, thread_map
from hdrcodec.filters._image import Image
from hdrcodec.filters._spatial import convolve, gaussian_taps
from hdrcodec.filters._tiles import BAND_PIXELS, fill_bands

# Floors under the windowed and the single differences, which bound the couplings.
_WINDOW_FLOOR = 1e-3
_PIXEL_FLOOR = 2e-2
_MIN_SIGMA = 0.5
# One 8-bit level. It gives black a logarithm, and keeps the solver clear of slow subnormal numbers.
_PEDESTAL = 1 / 255
_LINES_PER_TASK = 256
# One per sweep. Small shifts remove low-frequency error; the large ones then remove what is left.
_SHIFTS = np.geomspace(0.5, 5, 6)

# The cubic kernel with a = -1/2, stretched to twice its width so that halving does not alias.
_BICUBIC = np.array([-3, -9, 29, 111, 111, 29, -9, -3], np.float32) / np.float32(256)

# The histogram has more bins than the picture has pixels, within these bounds.
# The upper one gives each 16-bit level a bin of its own.
_MIN_BIN_BITS = 16
_MAX_BIN_BITS = 20
# A picture that varies by less than this share, half a 16-bit level, is flat but for rounding.
_ROUNDING = 2**-17

BT601 = np.array([0.299, 0.587, 0.114], np.float32)
# Below eight 8-bit levels, the ratios between channels are mostly rounding and noise.
_NEAR_BLACK = 8 / 255
_TINY = float(np.finfo(np.float32).tiny)


def illumination(
    lightness: Array,
    *,
    smoothness: float = 0.01,
    sigma: float = 3.0,
    iterations: int = 4,
    threads: int | None = None,
) -> Array:
    """Smooth texture away and keep edges, by relative total variation.

    Args:
        lightness: `(H, W)` floats from 0 to 1.
        smoothness: The weight of the variation against fidelity, up to 0.1.
        sigma: The size in pixels of texture, up to 20. It halves with each iteration, down to 0.5.
        iterations: How often the variation is linearised and the smoothing solved.
        threads: By default one per core. The result does not depend on it.

    Returns:
        `(H, W)` float32, within the range of `lightness`.
    """
    plane = checked_plane(lightness, "lightness")
    if plane.max() > 1:
        raise OptionError(f"lightness must be from 0 to 1, but reaches {plane.max():g}")
    number("smoothness", smoothness, 0, 0.1, lenient=True)
    number("sigma", sigma, _MIN_SIGMA, 20, lenient=True)
    iterations = whole_number("iterations", iterations, 1, 100, lenient=True)
    source = plane + np.float32(_PEDESTAL)
    smooth, across, down = source.copy(), np.empty_like(source), np.empty_like(source)
    with thread_map(thread_count(threads)) as run:
        for iteration in range(iterations):
            taps = gaussian_taps(float(max(sigma / 2**iteration, _MIN_SIGMA)))
            for axis, couplings in enumerate((down, across)):
                fill_bands(
                    couplings, partial(_couplings, smooth, axis, taps, smoothness), run, margin=len(taps)
                )
            _solve(source, across, down, smooth, run)
    smooth -= np.float32(_PEDESTAL)
    return np.clip(smooth, plane.min(), plane.max(), out=smooth)


def reflectance(lightness: Array, illumination: Array) -> Array:
    """Equation 4: log10(lightness / illumination), with 1/255 added to both. All are `(H, W)` floats."""
    plane = checked_plane(lightness, "lightness")
    ratio = plane + np.float32(_PEDESTAL)
    ratio /= checked_plane(illumination, "illumination", like=plane) + np.float32(_PEDESTAL)
    return np.log10(ratio, out=ratio)


def _couplings(smooth: Array, axis: int, taps: Array, smoothness: float, rows: slice) -> Array:
    """How strongly each pixel is tied to the next along `axis`.

    Differences cancel within a window of texture, which ties it tightly, and add up across an edge.
    """
    band = smooth[rows]
    differences = np.empty_like(band)
    lines, steps = band.swapaxes(0, axis), differences.swapaxes(0, axis)
    np.subtract(lines[1:], lines[:-1], out=steps[:-1])
    steps[-1] = 0
    inherent = convolve(differences, taps)
    np.abs(inherent, out=inherent)
    inherent += _WINDOW_FLOOR
    couplings = convolve(np.divide(np.float32(smoothness / 2), inherent, out=inherent), taps)
    np.abs(differences, out=differences)
    differences += _PIXEL_FLOOR
    couplings /= differences
    couplings.swapaxes(0, axis)[-1] = 0
    return couplings


def _solve(source: Array, across: Array, down: Array, state: Array, run: Map) -> None:
    """Solve (1 + Laplacian of the couplings) x = source into `state`, by Peaceman-Rachford iteration.

    Sweeps alternate between rows and columns, each of which takes half of the 1. Between sweeps `state`
    holds the next one's right-hand side, which follows from the last without applying the Laplacian.
    """
    np.multiply(source, np.float32(_SHIFTS[0] + 0.5), out=state)
    gains = [*(_SHIFTS[:-1] + _SHIFTS[1:]), 0]
    for index, (shift, gain) in enumerate(zip(_SHIFTS, gains, strict=True)):
        is_vertical = index % 2 == 1
        sweep = partial(core.sweep, state, source, down if is_vertical else across, is_vertical)
        count = source.shape[is_vertical]
        tasks = [
            partial(sweep, first, min(first + _LINES_PER_TASK, count), shift + 0.5, gain)
            for first in range(0, count, _LINES_PER_TASK)
        ]
        list(run(operator.call, tasks))


def gradient(plane: Array, *, levels: int = 4, threads: int | None = None) -> Array:
    """Equation 5 on each level of a bicubic pyramid, merged by the geometric mean.

    Args:
        plane: `(H, W)` floats: the reflectance for RG-CACHE, the lightness for CACHE.
        levels: The height of the pyramid. A level of a single pixel has no gradient and is left out.
        threads: By default one per core. The result does not depend on it.

    Returns:
        `(H, W)` float32 weights for `equalize`.
    """
    pyramid = [checked_plane(plane, "the plane", signed=True)]
    whole_number("levels", levels, 1, 16, lenient=True)
    while len(pyramid) < levels and max(pyramid[-1].shape) > 2:
        pyramid.append(convolve(pyramid[-1], _BICUBIC, step=2))
    with thread_map(thread_count(threads)) as run:
        merged = [
            fill_bands(np.empty_like(level), partial(_root_gradient, level, len(pyramid)), run, margin=1)
            for level in pyramid
        ]
        while len(merged) > 1:
            coarse = merged.pop()
            fill_bands(merged[-1], partial(_times_enlarged, merged[-1], coarse), run)
    return merged[0]


def _root_gradient(level: Array, degree: int, rows: slice) -> Array:
    """A root of the summed absolute differences from the four neighbours."""
    band = level[rows]
    total = np.zeros_like(band)
    for lines, sums in ((band, total), (band.T, total.T)):
        steps = np.abs(lines[1:] - lines[:-1])
        sums[1:] += steps
        sums[:-1] += steps
    return np.power(total, np.float32(1 / degree), out=total)


def _times_enlarged(fine: Array, coarse: Array, rows: slice) -> Array:
    """Each fine pixel times the coarse pixel that covers it."""
    enlarged = coarse[np.arange(rows.start, rows.stop) // 2].repeat(2, axis=1)
    product: Array = fine[rows] * enlarged[:, : fine.shape[1]]
    return product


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


def lightness_of(picture: Image, run: Map) -> Array:
    """The largest finite channel of each pixel, from 0. Pixels with none count as the darkest."""

    def largest(rows: slice) -> Array:
        unit = Image(picture.array[rows]).to_unit()
        if picture.white == 1:
            unit = np.where(np.isfinite(unit), np.maximum(unit, 0), np.float32(np.nan))
        with np.errstate(invalid="ignore"):
            plane: Array = reduce(np.fmax, np.moveaxis(unit, 2, 0))
        return plane

    plane = fill_bands(np.empty(picture.array.shape[:2], np.float32), largest, run)
    if picture.white == 1 and (missing := np.isnan(plane)).any():
        plane[missing] = 0 if missing.all() else np.nanmin(plane)
    return plane


def relight(picture: Image, source: Image, before: Array, after: Array, neutral: bool, run: Map) -> Array:
    """Equation 1: the colours of `source`, whose lightness is `before`, at the lightness `after`.

    The result has the type and alpha of `picture`. With `neutral`, saturation falls to 0 towards black.
    """
    # In a picture that is dark throughout, the colours of the subject are themselves near black.
    floor = max(min(_NEAR_BLACK, float(before.mean(dtype=np.float64)) / 2) if neutral else 0, _TINY)

    def relight_band(rows: slice) -> Array:
        unit, old, new = Image(source.array[rows]).to_unit(), before[rows], after[rows]
        gain = new / np.maximum(old, floor)
        for channel in np.moveaxis(unit, 2, 0):
            with np.errstate(invalid="ignore"):
                shortfall = old - np.minimum(np.fmax(channel, 0), old)
            np.maximum(new - gain * shortfall, 0, out=channel)
        return Image(picture.array[rows]).from_unit(unit)

    return fill_bands(np.empty(picture.array.shape, picture.array.dtype), relight_band, run)


def checked_plane(values: Array, name: str, *, like: Array | None = None, signed: bool = False) -> Array:
    """A step's argument as contiguous float32, or OptionError."""
    array = np.asarray(values)
    if array.dtype.kind != "f" or array.ndim != 2 or not array.size:
        raise OptionError(f"{name} must be an (H, W) array of floats, not {array.shape} of {array.dtype}")
    if like is not None and array.shape != like.shape:
        raise OptionError(f"{name} must have the shape {like.shape}, not {array.shape}")
    with np.errstate(over="ignore", invalid="ignore"):
        plane = np.require(array, np.float32, ["C", "A"])
    low, high = float(plane.min()), float(plane.max())
    if not (math.isfinite(low) and math.isfinite(high) and (signed or low >= 0)):
        raise OptionError(f"{name} must be finite{'' if signed else ' and not negative'}")
    return plane
