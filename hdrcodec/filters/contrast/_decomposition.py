"""Splits lightness into illumination, by relative total variation, and reflectance."""

import operator
from functools import partial

import numpy as np

from hdrcodec._core import filters as core
from hdrcodec._model.errors import OptionError
from hdrcodec._model.options import number, whole_number
from hdrcodec._model.picture import Array
from hdrcodec._system.threads import Map, thread_count, thread_map
from hdrcodec.filters._spatial import convolve, gaussian_taps
from hdrcodec.filters._tiles import fill_bands
from hdrcodec.filters.contrast._planes import checked_plane

# Floors under the windowed and the single differences, which bound the couplings.
_WINDOW_FLOOR = 1e-3
_PIXEL_FLOOR = 2e-2
_MIN_SIGMA = 0.5
# One 8-bit level. It gives black a logarithm, and keeps the solver clear of slow subnormal numbers.
_PEDESTAL = 1 / 255
_LINES_PER_TASK = 256
# One per sweep. Small shifts settle the broad error, and the large ones last remove the ripple that leaves.
_SHIFTS = np.geomspace(0.5, 5, 6)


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
