"""An exposure reduced to squares of a few pixels, on which exposures are compared."""

from dataclasses import dataclass
from functools import reduce

import numpy as np

from hdrcodec._model.picture import Array
from hdrcodec._system.threads import Map
from hdrcodec.filters._tiles import TILE_SIDE, Tile, for_tiles
from hdrcodec.filters.brackets._exposure import Exposure

_MAX_CELLS = 1_600_000
_NEARLY_CLIPPED = 0.92


@dataclass(frozen=True)
class Cells:
    """The means of an exposure's squares.

    Attributes:
        light: `(C, h, w)`, with clipping at 1.
        is_clipped: `(C, h, w)`. A sample may be clipped, so the light is a lower bound.
        is_present: `(h, w)`. All of the square is finite, and inside the exposure.
        white: The radiance that clips.
        quantum: The light of one step of the samples above black.
    """

    light: Array
    is_clipped: Array
    is_present: Array
    white: float
    quantum: float


def cell_side(shape: tuple[int, int]) -> int:
    return max(int(np.ceil((shape[0] * shape[1] / _MAX_CELLS) ** 0.5)), 2)


def survey(exposure: Exposure, shape: tuple[int, int], channels: int, run: Map) -> Cells:
    side = cell_side(shape)
    size = (channels, *(-(-length // side) for length in shape))
    white = exposure.radiance_at(1) or 1.0
    quantum = (exposure.radiance_at(exposure.step) - exposure.radiance_at(0)) / white
    cells = Cells(np.empty(size, np.float32), np.empty(size, bool), np.ones(size[1:], bool), white, quantum)
    limit = exposure.radiance_at(_NEARLY_CLIPPED)

    def fill(tile: Tile) -> None:
        reading = exposure.read(tile)
        rows, columns = (slice(span.start // side, -(-span.stop // side)) for span in tile)
        means = _pool(reading.radiance, side, np.add) / (side**2 * white)
        cells.light[:, rows, columns] = np.moveaxis(means.clip(0, 2), 2, 0)
        is_clipped = _pool(reading.radiance >= limit, side, np.logical_or)
        cells.is_clipped[:, rows, columns] = np.moveaxis(is_clipped, 2, 0)
        if np.min(reading.presence) < 1:
            presence = np.broadcast_to(reading.presence, tile.shape)
            cells.is_present[rows, columns] = _pool(presence, side, np.minimum) >= 1

    for_tiles(fill, shape, run, TILE_SIDE // side * side or side)
    return cells


def _pool(samples: Array, side: int, operation: np.ufunc) -> Array:
    """Combines the pixels of each square. Those at the edges repeat to fill it."""
    padding = [(0, -length % side * (axis < 2)) for axis, length in enumerate(samples.shape)]
    if any(after for _, after in padding):
        samples = np.pad(samples, padding, "edge")
    rows = reduce(operation, (samples[start::side] for start in range(side)))
    pooled: Array = reduce(operation, (rows[:, start::side] for start in range(side)))
    return pooled
