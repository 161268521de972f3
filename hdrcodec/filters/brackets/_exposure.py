"""One exposure as radiance and weights in the reference's geometry, by pixel and by cell.

A cell is a square of a few pixels. Exposures are compared on the means of cells.
"""

from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from hdrcodec._core import filters as kernels
from hdrcodec._model.picture import Array
from hdrcodec._system.threads import Map
from hdrcodec.filters._image import Image
from hdrcodec.filters._tiles import TILE_SIDE, Tile, for_tiles
from hdrcodec.filters.brackets._bracket import Bracket
from hdrcodec.filters.brackets._levels import light_of
from hdrcodec.filters.brackets._planes import corners, project, shift, warp
from hdrcodec.filters.brackets._response import Calibration

# Fractions of the clipping signal. A pixel's weight rises up to _DARK, and fades from _BRIGHT to _CLIPPED.
_DARK = 0.04
_BRIGHT = 0.8
_CLIPPED = 0.98
READ_NOISE = 0.003
"""The light, as a fraction of the clipping light, whose shot noise equals the noise of black."""
_SUBLEVELS = 32
"""Table entries for each level of a resampled exposure. More would only crowd the processor's cache."""
_MARGIN = 4
_FADE = 0.02
"""The widest fade at the end of a moved exposure, as a share of the shorter side."""

_MAX_CELLS = 1_600_000
_NEARLY_CLIPPED = 0.92


@dataclass(frozen=True)
class Reading:
    """A tile of an exposure.

    Attributes:
        radiance: Of each sample.
        weight: Of each pixel, which its brightest channel decides.
        level: That channel's signal, with clipping at 1.
        presence: 1, but 0 where a pixel is not finite or lies outside the exposure.
        fade: A factor for the weight, which falls towards the exposure's end so that this leaves no seam.
    """

    radiance: Array
    weight: Array
    level: Array
    presence: Array | float
    fade: Array | float = 1.0


class Exposure:
    """Turns samples into radiance and weights, by table if they have 16 bits or fewer."""

    def __init__(self, bracket: Bracket, index: int, calibration: Calibration, matrix: Array | None) -> None:
        self._image = bracket.images[index]
        self._time = calibration.times[index]
        self._share = self._time / calibration.times[-1]
        self._peak = bracket.peak
        self._curve = calibration.curve
        self._matrix = matrix
        self.is_shortest = self._time == calibration.times[0]
        self.step = 1 / (self._image.white * self._peak) if self._image.white > 1 else 0.0
        self._tables = None
        if 1 < self._image.white < 2**16:
            steps = self._image.white * (1 if matrix is None else _SUBLEVELS)
            signals = np.linspace(0, 1, min(steps + 1, 2**16))
            self._tables = self._radiance(signals), self._weight(signals)

    def radiance_at(self, level: float) -> float:
        """The radiance of a signal that is this share of the clipping signal."""
        return float(self._radiance(np.array(level * self._peak)))

    def read(self, tile: Tile) -> Reading:
        signals, matrix = self._source(tile)
        if self._matrix is None:
            return self._from_signals(signals, None, 1.0)
        if self._image.white == 1:
            signals[np.isinf(signals)] = np.nan
        ceilings = np.empty(tile.shape, np.float32)  # the brightest signal that each pixel comes from
        signals = warp(signals, matrix, tile.shape, ceilings)[0]
        cover, fade = _coverage(self._matrix, tile, self._image.array.shape[:2])
        return replace(self._from_signals(signals, ceilings, cover), fade=fade)

    def sum_cells(self, tile: Tile, side: int) -> tuple[Array, Array, Array]:
        """Each cell's sums and peaks of radiance, and whether it is present. This needs no resampling."""
        signals, matrix = self._source(tile)
        reading = self._from_signals(signals, None, 1.0)
        sums, peaks = _sum_cells(reading.radiance, side, matrix, tile.shape)
        is_present = np.ones(sums.shape[:2], bool)
        if np.min(reading.presence) < 1:
            is_present &= (
                _sum_cells(np.atleast_3d(1.0 - reading.presence), side, matrix, tile.shape)[0][..., 0] == 0
            )
        if self._matrix is not None:
            cover, _ = _coverage(self._matrix, tile, self._image.array.shape[:2])
            if np.min(cover) < 1:
                is_present &= _least(np.asarray(cover), side) >= 1
        return sums, peaks, is_present

    def _source(self, tile: Tile) -> tuple[Array, Array]:
        """The signals that a tile comes from, and the map from the tile into them."""
        if self._matrix is None:
            return Image(self._image.colour[tile]).to_unit(), np.eye(3)
        last = np.array(self._image.array.shape[1::-1]) - 1
        matrix = self._matrix @ shift(tile[1].start, tile[0].start)
        outline = project(matrix, corners(*tile.shape))
        left, top = (outline.min(axis=0) - _MARGIN).clip(0, last).astype(int)
        right, bottom = (outline.max(axis=0) + _MARGIN).clip(0, last).astype(int) + 1
        return Image(self._image.colour[top:bottom, left:right]).to_unit(), shift(-left, -top) @ matrix

    def _from_signals(self, signals: Array, top: Array | None, cover: Array | float) -> Reading:
        """`top` decides each pixel's weight. None stands for its brightest channel."""
        if self._tables:
            shape = signals.shape[:2]
            radiance, weight, level = np.empty(signals.shape), np.empty(shape), np.empty(shape, np.float32)
            kernels.look_up(signals, top, *self._tables, self._peak, radiance, weight, level)
            return Reading(radiance, weight if np.min(cover) >= 1 else weight * cover, level, cover)
        np.minimum(signals, self._peak, out=signals, where=signals < np.inf)
        top = brightest(signals) if top is None else top
        known = np.isfinite(signals).all(axis=2)
        signals[~known] = top[~known] = 0
        presence = known * cover
        return Reading(self._radiance(signals), self._weight(top) * presence, top / self._peak, presence)

    def _radiance(self, signals: Array) -> Array:
        return light_of(signals, self._curve) / self._time

    def _weight(self, signals: Array) -> Array:
        """The inverse variance of the radiance under shot and read noise, less towards black and white."""
        level = signals.astype(np.float64) / self._peak
        light = light_of(signals, self._curve).clip(0) / (light_of(np.array(self._peak), self._curve) or 1)
        # The shortest exposure keeps a trace of weight when clipped, as nothing else may be left.
        fading = ((_CLIPPED - level) / (_CLIPPED - _BRIGHT)).clip(1e-3 if self.is_shortest else 0, 1)
        weight: Array = self._share**2 / (light + READ_NOISE) * (level / _DARK).clip(1e-3, 1) * fading**2
        return weight


def _coverage(matrix: Array, tile: Tile, shape: tuple[int, ...]) -> tuple[Array | float, Array | float]:
    """How far a moved exposure covers each pixel of a tile, and its fade.

    The fade is no wider than the strip that is missing, so a side that lacks nothing loses nothing.
    """
    last, widest = np.array(shape[::-1]) - 1, max(_FADE * min(shape), _MARGIN)
    outline = project(matrix, corners(*tile.shape) + np.array([tile.columns.start, tile.rows.start]))
    if (outline >= widest).all() and (outline <= last - widest).all():
        return 1.0, 1.0
    rows, columns = (each.astype(np.float32) for each in tile.coordinates())
    own = columns, rows[:, None]
    *moved, scale = (a * own[0] + (b * own[1] + c) for a, b, c in matrix.astype(np.float32))
    cover, fade = np.ones((2, *tile.shape), np.float32)
    for axis, end in enumerate(last.tolist()):
        place = moved[axis] / scale
        for inside, room in ((place, own[axis]), (end - place, end - own[axis])):
            if inside.min() < widest:
                np.minimum(cover, (2 * inside + 2).clip(0), out=cover)
                np.minimum(fade, (inside + 1) / (room - inside).clip(0.5, widest), out=fade)
    # It starts slowly, as a longer exposure has many times the weight.
    return cover, fade.clip(0.01) ** 3


def unclipped(level: Array) -> Array:
    """1, falling to 0 just below the level at which a pixel loses all its weight."""
    share: Array = ((_CLIPPED - 0.01 - level) / 0.03).clip(0, 1)
    return share


def brightest(samples: Array) -> Array:
    largest: Array = reduce(np.maximum, np.moveaxis(samples, 2, 0))
    return largest


@dataclass(frozen=True)
class Cells:
    """The means of an exposure's squares.

    Attributes:
        light: `(C, h, w)`, with clipping at 1.
        is_clipped: `(C, h, w)`. A sample may be clipped, so the light is a lower bound.
        is_present: `(h, w)`. All of the square is finite, and inside the exposure.
        white: The radiance that clips.
        onset: The light from which a sample may be clipped.
        quantum: The light of one step of the samples above black.
    """

    light: Array
    is_clipped: Array
    is_present: Array
    white: float
    onset: float
    quantum: float

    @property
    def has_clipping(self) -> Array:
        """`(h, w)`. Some channel is clipped."""
        return np.asarray(self.is_clipped.any(axis=0))


def cell_side(shape: tuple[int, int]) -> int:
    return max(int(np.ceil((shape[0] * shape[1] / _MAX_CELLS) ** 0.5)), 2)


def measure_cells(exposure: Exposure, shape: tuple[int, int], channels: int, run: Map) -> Cells:
    side = cell_side(shape)
    size = (channels, *(-(-length // side) for length in shape))
    white = exposure.radiance_at(1) or 1.0
    quantum = (exposure.radiance_at(exposure.step) - exposure.radiance_at(0)) / white
    limit = exposure.radiance_at(_NEARLY_CLIPPED)
    cells = Cells(
        light=np.empty(size, np.float32),
        is_clipped=np.empty(size, bool),
        is_present=np.empty(size[1:], bool),
        white=white,
        onset=limit / white,
        quantum=quantum,
    )

    def fill(tile: Tile) -> None:
        sums, peaks, is_present = exposure.sum_cells(tile, side)
        rows, columns = (slice(span.start // side, -(-span.stop // side)) for span in tile)
        means = sums / (side**2 * white)
        cells.light[:, rows, columns] = np.moveaxis(means.clip(0, 2), 2, 0)
        cells.is_clipped[:, rows, columns] = np.moveaxis(peaks >= limit, 2, 0)
        cells.is_present[rows, columns] = is_present

    for_tiles(fill, shape, run, TILE_SIDE // side * side or side)
    return cells


def _sum_cells(samples: Array, side: int, matrix: Array, shape: tuple[int, int]) -> tuple[Array, Array]:
    sums, peaks = np.empty((2, *(-(-length // side) for length in shape), samples.shape[2]))
    kernels.sum_cells(samples, side, sums, peaks, matrix, shape)
    return sums, peaks


def _least(plane: Array, side: int) -> Array:
    """The smallest sample of each square."""
    for axis, length in enumerate(plane.shape):
        plane = np.minimum.reduceat(plane, np.arange(0, length, side), axis)
    return plane
