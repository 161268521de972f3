"""Fits each pixel's neighbourhood as a linear function of position and guides.

Neighbours are weighted as in non-local means, after Bitterli et al., "Nonlinearly Weighted First-order
Regression for Denoising Monte Carlo Renderings", 2016. The noise variance that the weights need is
estimated from the picture alone.
"""

from dataclasses import dataclass
from functools import reduce
from itertools import combinations_with_replacement

import numpy as np

from hdrcodec._core import filters as core
from hdrcodec._model.picture import Array
from hdrcodec.filters._renders.planes import roughness, trim_like
from hdrcodec.filters._spatial import blur_inside, trim

_SLOPE_RIDGE = 0.025
"""Position is scaled so that a slope is trusted once the neighbours spread over a pixel or so."""
_RIDGE = 0.002

VARIANCE_MARGIN = 10
_DIRECTIONS = ((0, 1), (1, 0), (1, 1), (1, -1), (1, 2), (2, 1), (1, -2), (2, -1))
_LEAST_OF_EIGHT = 1.5
"""Corrects the bias of taking the minimum of eight noisy estimates."""
_HEADROOM = 1.2
_FLOOR, _CEILING = 1e-9, 0.3
_BRIGHT, _EVEN = 2.5, 0.08
"""A lamp's pixels are brighter than the first, and within the second of their neighbours."""
_LAMP_CEILING = 0.01


@dataclass(frozen=True)
class Window:
    """Which neighbours count, and how much. filters.h defines the weights."""

    radius: int
    patch: int
    allowance: float
    decay: float

    @property
    def margin(self) -> int:
        return self.radius + self.patch

    @property
    def offsets(self) -> Array:
        """A disc, thinned by half outside its middle. A regular pattern would show in the result."""
        down, across = np.mgrid[-self.radius : self.radius + 1, -self.radius : self.radius + 1]
        distance = down**2 + across**2
        is_used = (distance <= self.radius * (self.radius + 1)) & ((distance <= 8) | (distance % 7 < 4))
        return np.stack([down[is_used], across[is_used]], axis=1).astype(np.int8)

    def means(self, picture: Array, variance: Array, values: Array) -> Array:
        """The weighted means of all planes of `values` but the first, which holds ones, less the margin."""
        height, width = (side - 2 * self.margin for side in picture.shape[1:])
        sums, offsets = np.empty((len(values), height, width), np.float32), self.offsets
        picture, variance = np.ascontiguousarray(picture), np.ascontiguousarray(trim_like(variance, picture))
        settings = len(offsets), self.patch, self.margin, self.allowance, self.decay
        core.pool(picture, variance, values, offsets, *settings, sums)
        sums[1:] /= sums[0]
        return sums[1:]


def fit(noisy: Array, guides: Array, picture: Array, variance: Array, window: Window) -> Array:
    """The fit of `noisy` at each pixel, less the window's margin. `picture` gives the weights."""
    noisy = trim_like(noisy, picture)
    position = np.indices(picture.shape[1:], np.float32)
    position -= position.mean(axis=(1, 2), keepdims=True)
    features = [*position * (_RIDGE / _SLOPE_RIDGE) ** 0.5 / 7, *trim_like(guides, picture)]
    count, channels = len(features), len(noisy)
    # Each feature's row of the normal equations, from the diagonal on, and then its right-hand sides.
    terms = [*features, *noisy]
    pairs = [(i, j) for i, j in combinations_with_replacement(range(len(terms)), 2) if i < count]
    values = np.empty((1 + len(terms) + len(pairs), *picture.shape[1:]), np.float32)
    values[0], values[1 : 1 + len(terms)] = 1, terms
    for product, (i, j) in zip(values[1 + len(terms) :], pairs, strict=True):
        np.multiply(terms[i], terms[j], out=product)
    means, products = np.split(window.means(picture, variance, values), [len(terms)])
    rows = np.split(products, np.cumsum([len(terms) - i for i in range(count - 1)]))
    for i, row in enumerate(rows):
        row -= means[i] * means[i:]
        row[0] += _RIDGE
    departures = trim_like(values[1 : 1 + count], means) - means[:count]
    return np.asarray(means[-channels:] + _solve(rows, departures))


def _solve(rows: list[Array], departures: Array) -> Array:
    """How far each pixel's fit is from the mean, given how far its features are. It overwrites both.

    Eliminating the departures along with the rows spares the back substitution.
    """
    total = np.zeros_like(rows[-1][1:])
    for i, row in enumerate(rows):
        ratios = row[1:] / np.maximum(row[0], _RIDGE)
        later = len(rows) - 1 - i
        for step in range(later):
            rows[i + 1 + step] -= ratios[step] * row[1 + step :]
        departures[i + 1 :] -= ratios[:later] * departures[i]
        total += ratios[later:] * departures[i]
    return total


def noise_variance(planes: Array, fineness: float) -> Array:
    """One variance for each sample, less VARIANCE_MARGIN. The first plane is the brightness.

    Edges and lines are smooth in some direction, and texture is weakest at the finest scale, so the lesser
    of those two measures is nearest to the noise. Along the edge of a light it is rightly high.
    """
    finest = roughness(planes, 1) ** 2
    total = finest.mean(axis=0)
    variance = np.minimum(
        _LEAST_OF_EIGHT * reduce(np.minimum, (_along(planes, *direction) for direction in _DIRECTIONS)),
        _HEADROOM / fineness * blur_inside(trim(total, VARIANCE_MARGIN - 6), 2, 5),
    )
    variance = np.minimum(variance, _ceiling(planes[0] / len(planes) ** 0.5))
    shares = (
        blur_inside(trim(finest, 2) / (blur_inside(total, 1, 2) + _FLOOR**2), 4, VARIANCE_MARGIN - 3) + 0.01
    )
    return np.asarray(variance * shares / shares.mean(axis=0) + _FLOOR)


def _ceiling(brightness: Array) -> Array:
    """An upper bound on the variance. It is low in a lamp, whose round outline looks like noise."""
    middle = trim(brightness, VARIANCE_MARGIN - 2)
    is_lamp = middle > _BRIGHT
    for offset in ((0, 1), (1, 0), (0, -1), (-1, 0)):
        is_lamp &= np.abs(trim(brightness, VARIANCE_MARGIN - 2, *offset) - middle) < _EVEN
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
