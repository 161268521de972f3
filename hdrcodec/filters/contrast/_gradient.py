"""The multi-resolution gradient that says how much each pixel counts in the histogram."""

from functools import partial

import numpy as np

from hdrcodec._model.options import whole_number
from hdrcodec._model.picture import Array
from hdrcodec._system.threads import thread_count, thread_map
from hdrcodec.filters._spatial import convolve
from hdrcodec.filters._tiles import fill_bands
from hdrcodec.filters.contrast._planes import checked_plane

# The cubic kernel with a = -1/2, stretched to twice its width so that halving does not alias.
_BICUBIC = np.array([-3, -9, 29, 111, 111, 29, -9, -3], np.float32) / np.float32(256)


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
