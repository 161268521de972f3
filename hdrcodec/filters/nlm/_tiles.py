"""Runs a local filter tile by tile, so that its scratch arrays stay small and threads can share it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hdrcodec._model.picture import Array
from hdrcodec._system.threads import Map

_SIDE = 256


@dataclass(frozen=True)
class Tile:
    """A rectangle in the last two axes of an array."""

    rows: slice
    columns: slice

    def cut(self, planes: Array, margin: int = 0) -> Array:
        """A copy of the tile with a margin, mirrored past the picture's edges."""
        spans, lacking = [], [(0, 0)] * (planes.ndim - 2)
        for span, size in zip((self.rows, self.columns), planes.shape[-2:], strict=True):
            start, stop = span.start - margin, span.stop + margin
            spans.append(slice(max(start, 0), stop))
            lacking.append((max(-start, 0), max(stop - size, 0)))
        return np.pad(planes[..., spans[0], spans[1]], lacking, "symmetric")

    def coordinates(self, margin: int) -> tuple[Array, Array]:
        """The numbers of the rows and the columns that `cut` returns."""
        rows, columns = (
            np.arange(span.start - margin, span.stop + margin) for span in (self.rows, self.columns)
        )
        return rows, columns


def by_tiles(function: Callable[[Tile], Array], result: Array, run: Map) -> Array:
    """Fill each tile of `result` with `function(tile)`, and return it."""

    def fill(tile: Tile) -> None:
        result[..., tile.rows, tile.columns] = function(tile)

    rows, columns = (
        [slice(start, min(start + _SIDE, size)) for start in range(0, size, _SIDE)]
        for size in result.shape[-2:]
    )
    list(run(fill, [Tile(row, column) for row in rows for column in columns]))
    return result


def trim(planes: Array, margin: int) -> Array:
    """A view without a margin."""
    return planes[..., margin : planes.shape[-2] - margin, margin : planes.shape[-1] - margin]


def window_sum(planes: Array, side: int) -> Array:
    """The sum of every `side` x `side` window that fits."""
    height, width = planes.shape[-2] - side + 1, planes.shape[-1] - side + 1
    rows = planes[..., :height, :].copy()
    for shift in range(1, side):
        rows += planes[..., shift : shift + height, :]
    total = rows[..., :width].copy()
    for shift in range(1, side):
        total += rows[..., shift : shift + width]
    return total
