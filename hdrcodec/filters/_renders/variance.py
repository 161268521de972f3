"""The variance of the noise at each pixel, from the picture alone."""

from functools import reduce

import numpy as np

from hdrcodec._model.picture import Array
from hdrcodec.filters._renders.planes import roughness
from hdrcodec.filters._spatial import blur_inside, trim

MARGIN = 10
_DIRECTIONS = ((0, 1), (1, 0), (1, 1), (1, -1), (1, 2), (2, 1), (1, -2), (2, -1))
_LEAST_OF_EIGHT = 1.5
"""Makes up for taking the least of eight uncertain estimates."""
_HEADROOM = 1.2
_FLOOR, _CEILING = 1e-9, 0.3
_BRIGHT, _EVEN = 2.5, 0.08
_LAMP_CEILING = 0.01


def noise_variance(planes: Array, fineness: float) -> Array:
    """One variance for each sample, less MARGIN. The first plane is the brightness.

    Edges and lines are smooth in some direction, and texture is weakest at the finest scale, so the lesser
    of those two measures is nearest to the noise. Along the edge of a light it is rightly high.
    """
    finest = roughness(planes, 1) ** 2
    total = finest.mean(axis=0)
    variance = np.minimum(
        _LEAST_OF_EIGHT * reduce(np.minimum, (_along(planes, *direction) for direction in _DIRECTIONS)),
        _HEADROOM / fineness * blur_inside(trim(total, MARGIN - 6), 2, 5),
    )
    variance = np.minimum(variance, _ceiling(planes[0] / len(planes) ** 0.5))
    shares = blur_inside(trim(finest, 2) / (blur_inside(total, 1, 2) + _FLOOR**2), 4, MARGIN - 3) + 0.01
    return np.asarray(variance * shares / shares.mean(axis=0) + _FLOOR)


def _ceiling(brightness: Array) -> Array:
    """The most variance to believe. It is low in a lamp, whose round outline would pass for noise."""
    middle = trim(brightness, MARGIN - 2)
    is_lamp = middle > _BRIGHT
    for offset in ((0, 1), (1, 0), (0, -1), (-1, 0)):
        is_lamp &= np.abs(trim(brightness, MARGIN - 2, *offset) - middle) < _EVEN
    is_near = reduce(np.logical_or, (trim(is_lamp, 2, y, x) for y in range(-2, 3) for x in range(-2, 3)))
    is_near &= trim(middle, 2) > _BRIGHT
    return np.where(is_near, np.float32(_LAMP_CEILING), np.float32(_CEILING))


def _along(planes: Array, down: int, across: int) -> Array:
    """The variance along a line through each pixel, from samples too far apart to share their noise."""
    gap = 2 // max(abs(down), abs(across))
    ahead, behind = (trim(planes, 2, sign * gap * down, sign * gap * across) for sign in (1, -1))
    energy = ((ahead + behind - 2 * trim(planes, 2)) ** 2).mean(axis=0)
    line = reduce(np.add, (trim(energy, 6, step * down, step * across) for step in range(-3, 4)))
    return blur_inside(line / (6 * 7), 1, 2)
