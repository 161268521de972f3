"""Gives the light of fireflies back to the picture, spread so widely that it shows no spots."""

from dataclasses import dataclass

import numpy as np

from hdrcodec._model.picture import Array, bands
from hdrcodec.filters._spatial import blur_inside, nearest_cells
from hdrcodec.filters._tiles import Tile

_CELL = 8
_SIGMA, _REACH = 2.0, 5
"""In cells."""
_BRIGHT = 4
"""Pixels take a share by their own light, up to this, so that lamps do not take it all."""
_LONE = 4


@dataclass(frozen=True, eq=False)
class Refund:
    """The gain that each cell of the picture is owed, as `(C, rows, columns)`."""

    gains: Array

    @classmethod
    def of(cls, original: Array, lifted: Array, lights: Array) -> "Refund":
        """From an `(H, W, C)` picture before and after its spots were lifted."""
        height, width, channels = lifted.shape
        lost, kept = np.zeros((2, channels, -(-height // _CELL), -(-width // _CELL)))
        for rows in bands(lost.shape[1], width * _CELL):
            pixels = slice(rows.start * _CELL, rows.stop * _CELL)
            is_lost = np.isfinite(original[pixels]) & ~lights[pixels, :, None]
            lost[:, rows] = _cell_sums(np.where(is_lost, original[pixels] - lifted[pixels], 0))
            kept[:, rows] = _cell_sums(lifted[pixels].clip(0, _BRIGHT))
        # One huge firefly says little about its surroundings, and would leave a glow.
        total = lost.sum(axis=0).clip(1e-9)
        usual = _spread(np.minimum(total, kept.sum(axis=0)))
        lost *= np.minimum(_LONE * usual / total, 1)
        return cls((_spread(lost) / (_spread(kept) + 1e-3)).clip(0).astype(np.float32))

    def paid(self, planes: Array, tile: Tile) -> Array:
        """A tile's planes with their share."""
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
    margins = [(0, 0)] * (cells.ndim - 2) + [(_REACH, _REACH)] * 2
    return blur_inside(np.pad(cells, margins, "symmetric"), _SIGMA, _REACH)
