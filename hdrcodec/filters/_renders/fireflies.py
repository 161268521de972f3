"""Removes small bright spots from a render, tells fireflies from lights, and restores the fireflies' energy.

A firefly is one sample, so it has exactly the shape of the pixel filter, and it is surrounded by noise. A
wider spot is a light, unless it lies in a cluster of fireflies, where some fall side by side. The energy of
the fireflies is added back, spread so widely that it shows no spots.
"""

from dataclasses import dataclass

import numpy as np

from hdrcodec._model.picture import Array, bands
from hdrcodec.filters._spatial import blur_inside, nearest_cells, trim
from hdrcodec.filters._tiles import Tile

_REACH, _CLUSTER_REACH = 3, 16
MARGIN = 2 * _REACH + _CLUSTER_REACH
_DOWN, _ACROSS = np.mgrid[-_REACH : _REACH + 1, -_REACH : _REACH + 1].reshape(2, -1)
_DISTANCE = np.hypot(_DOWN, _ACROSS)
_MIDDLE, _MEDIAN = len(_DISTANCE) // 2, 22
_NEAR, _RIM = (_DISTANCE > 0) & (_DISTANCE < 1.5), _DISTANCE >= _REACH
_SIDES = _DISTANCE == 1
_GAUSSIAN_BOUND = np.exp(-2 * np.maximum(_DISTANCE * (_DISTANCE - 1.2), 0)) * (_DISTANCE < 2.5)
"""The most that one sample gives to the pixels around its brightest, through a Gaussian pixel filter."""
_FIREFLY, _LIGHT = 5, 10
"""The least heights above the surroundings, in deviations of their noise."""
_CLEAN = 0.01
"""Surroundings that vary by less than this share of their brightness are free of noise."""
_GUIDE_STEP = 0.1
"""A spot that stands out by this much in a guide is part of the scene."""
_CLUSTER = 2
"""A wide spot is a firefly too if the fireflies near it have this many times its energy."""

_CELL = 8
_SPREAD_SIGMA, _SPREAD_RADIUS = 2.0, 5
"""Of the Gaussian that spreads the lost energy, in cells."""
_BRIGHT = 4
"""A pixel gains energy in proportion to its light, capped at this so that lamps do not get it all."""
_MAX_OVER_USUAL = 4
"""A cell gives back at most this many times the energy that is lost around it."""


@dataclass(frozen=True, eq=False)
class _Peaks:
    """Local maxima of brightness, one to a row, with the 7 x 7 pixels around each in the columns."""

    rows: Array
    columns: Array
    excess: Array
    """Brightness above the surroundings."""
    deviation: Array
    """The standard deviation of the surroundings."""
    is_in_noise: Array
    is_pointed: Array
    """No line runs through it, even a short one."""

    @property
    def height(self) -> Array:
        return self.excess[:, _MIDDLE : _MIDDLE + 1]


def remove_spots(planes: Array, guides: Array, *, is_wide: bool, strength: float) -> Array:
    """Take the spots out of the planes, in place, and return a mask of those that are lights.

    `is_wide` says that the pixel filter shares each sample among pixels.
    """
    lights = np.zeros(planes.shape[1:], bool)
    for _ in range(2):  # Bright fireflies hide their fainter neighbours.
        peaks = _find(planes.mean(axis=0), 2 if is_wide else 1, _FIREFLY / min(strength, 1.5))
        is_firefly, is_light = _classify(peaks, guides, is_wide)
        is_firefly &= ~lights[peaks.rows[:, _MIDDLE], peaks.columns[:, _MIDDLE]]
        excess = np.maximum(peaks.excess - peaks.deviation, 0)
        bound = 1.2 * peaks.height * (_GAUSSIAN_BOUND if is_wide else _DISTANCE == 0)
        of_lights = (excess > 2 * peaks.deviation) & is_light[:, None] & ~_RIM
        lights[peaks.rows[of_lights], peaks.columns[of_lights]] = True
        _lower(
            planes, peaks, np.where(of_lights, peaks.excess, np.minimum(excess, bound) * is_firefly[:, None])
        )
    return lights


def _find(brightness: Array, gap: int, least: float) -> _Peaks:
    """The peaks that stand out from their surroundings, and are no part of a line or an edge."""
    middle = trim(brightness, _REACH)
    is_peak, line = np.ones(middle.shape, bool), np.full_like(middle, -np.inf)
    for down, across in ((0, 1), (1, 0), (1, 1), (1, -1)):
        ahead, behind, far_ahead, far_behind = (
            trim(brightness, _REACH, step * down, step * across) for step in (1, -1, _REACH, -_REACH)
        )
        is_peak &= (middle >= ahead) & (middle > behind)
        np.maximum(line, np.minimum(far_ahead, far_behind), out=line)
    found = np.nonzero(is_peak & (middle > 1.15 * line))
    rows, columns = found[0][:, None] + _REACH + _DOWN, found[1][:, None] + _REACH + _ACROSS
    around = brightness[rows, columns]
    ranked = np.sort(around, axis=1)
    # Low ranks, as spots fill the high ones. For normal noise these two are one deviation apart.
    level, deviation = ranked[:, _MEDIAN], ranked[:, 26] - ranked[:, 8]
    height = middle[found] - level
    kept = (height > least * deviation) & (middle[found] - line[found] > 0.6 * height)
    around, level, deviation = around[kept], level[kept, None], deviation[kept, None]
    opposites = np.minimum(around, around[:, ::-1])[:, np.maximum(abs(_DOWN), abs(_ACROSS)) == gap]
    is_pointed = opposites.max(axis=1, initial=-np.inf) - level[:, 0] < 0.4 * height[kept]
    # A ramp has a deviation too, but its opposite pixels have the same sum.
    grain = np.abs(around + around[:, ::-1] - 2 * level)[:, _RIM]
    is_in_noise = np.sort(grain, axis=1)[:, grain.shape[1] // 2] > _CLEAN * np.abs(level[:, 0])
    return _Peaks(rows[kept], columns[kept], around - level, deviation, is_in_noise, is_pointed)


def _classify(peaks: _Peaks, guides: Array, is_wide: bool) -> tuple[Array, Array]:
    """Which peaks are fireflies, and which are small lights. The rest belong to something larger."""
    shape = np.maximum(peaks.excess - 3 * peaks.deviation, 0) / peaks.height
    if is_wide:
        # Wherever one sample falls, opposite neighbours have a product of exp(-4) of the peak's square.
        is_single = shape[:, _SIDES].prod(axis=1) < 0.035**2
        is_single &= (shape * ~_RIM - 1.2 * _GAUSSIAN_BOUND).max(axis=1, initial=0) < 0.1
    else:
        is_single = shape[:, _NEAR].max(axis=1, initial=0) < 0.03
    is_suspect = peaks.is_in_noise & peaks.is_pointed & ~_is_in_guides(peaks, guides)
    others = _sum_nearby(peaks, peaks.height[:, 0] * (is_single & is_suspect), guides.shape[1:])
    is_firefly = is_suspect & (
        is_single | (others > _CLUSTER * (shape * peaks.height).sum(axis=1) / (1 + is_wide))
    )
    is_bright = (peaks.height > _LIGHT * peaks.deviation)[:, 0]
    return is_firefly, ~is_firefly & is_bright & (shape[:, _RIM].max(axis=1, initial=0) < 0.02)


def _is_in_guides(peaks: _Peaks, guides: Array) -> Array:
    """Whether some guide has a value at the peak that it has nowhere on the rim."""
    around = guides[:, peaks.rows, peaks.columns]
    own, low, high = around[..., _MIDDLE], around[..., _RIM].min(axis=2), around[..., _RIM].max(axis=2)
    return np.asarray((np.maximum(own - high, low - own) > _GUIDE_STEP + (high - low) / 2).any(axis=0))


def _sum_nearby(peaks: _Peaks, amounts: Array, shape: tuple[int, ...]) -> Array:
    """For each peak, the sum of the amounts of the peaks around it."""
    side = 2 * _CLUSTER_REACH + 1
    rows, columns = peaks.rows[:, _MIDDLE], peaks.columns[:, _MIDDLE]
    table = np.zeros((shape[0] + side, shape[1] + side))
    table[rows + _CLUSTER_REACH + 1, columns + _CLUSTER_REACH + 1] = amounts
    table = table.cumsum(axis=0).cumsum(axis=1)
    right = table[rows + side, columns + side] - table[rows, columns + side]
    return np.asarray(right - table[rows + side, columns] + table[rows, columns])


def _lower(planes: Array, peaks: _Peaks, amounts: Array) -> None:
    """Move pixels towards the colour of their surroundings, until they lose these amounts of brightness."""
    around = planes[:, peaks.rows, peaks.columns]
    surroundings = np.sort(around, axis=2)[..., _MEDIAN, None]
    moves = amounts > 0
    shares = amounts / np.where(moves, peaks.excess, 1)
    lowered = surroundings + (around - surroundings) * (1 - shares)
    planes[:, peaks.rows[moves], peaks.columns[moves]] = lowered[:, moves]


@dataclass(frozen=True, eq=False)
class LostEnergy:
    """The gain that restores the removed energy in each cell, as `(C, rows, columns)`."""

    gains: Array

    @classmethod
    def of(cls, original: Array, despeckled: Array, lights: Array) -> "LostEnergy":
        """From an `(H, W, C)` picture before and after its spots were removed."""
        height, width, channels = despeckled.shape
        lost, kept = np.zeros((2, channels, -(-height // _CELL), -(-width // _CELL)))
        for rows in bands(lost.shape[1], width * _CELL):
            pixels = slice(rows.start * _CELL, rows.stop * _CELL)
            is_lost = np.isfinite(original[pixels]) & ~lights[pixels, :, None]
            lost[:, rows] = _cell_sums(np.where(is_lost, original[pixels] - despeckled[pixels], 0))
            kept[:, rows] = _cell_sums(despeckled[pixels].clip(0, _BRIGHT))
        # One huge firefly says little about its surroundings, and would leave a glow.
        total = lost.sum(axis=0).clip(1e-9)
        usual = _spread(np.minimum(total, kept.sum(axis=0)))
        lost *= np.minimum(_MAX_OVER_USUAL * usual / total, 1)
        return cls((_spread(lost) / (_spread(kept) + 1e-3)).clip(0).astype(np.float32))

    def added_to(self, planes: Array, tile: Tile) -> Array:
        """A tile's planes with the gain applied."""
        gains = self.gains
        for pixels in tile.coordinates():
            before, after, weight = nearest_cells(pixels, _CELL, gains.shape[1])
            first, second = gains[:, before], gains[:, after]
            gains = (first + (second - first) * weight.astype(np.float32)[:, None]).swapaxes(1, 2)
        return np.asarray(planes + gains * planes.clip(0, _BRIGHT))


def _cell_sums(picture: Array) -> Array:
    for axis in (0, 1):
        picture = np.add.reduceat(picture, np.arange(0, picture.shape[axis], _CELL), axis)
    return np.moveaxis(picture, 2, 0)


def _spread(cells: Array) -> Array:
    margins = [(0, 0)] * (cells.ndim - 2) + [(_SPREAD_RADIUS, _SPREAD_RADIUS)] * 2
    return blur_inside(np.pad(cells, margins, "symmetric"), _SPREAD_SIGMA, _SPREAD_RADIUS)
