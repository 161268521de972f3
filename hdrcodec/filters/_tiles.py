"""Splits a picture into tiles or bands of rows, which keep scratch arrays small and run on threads."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from hdrcodec._model.picture import Array, bands
from hdrcodec._system.threads import Map

TILE_SIDE = 256
BAND_PIXELS = 1 << 16
_ROWS_PER_MARGIN = 8
"""A band is at least this many times as tall as its margin, whose rows are computed twice."""

Mirror: TypeAlias = Literal["symmetric", "reflect"]
"""As in `numpy.pad`: `symmetric` repeats the edge sample and `reflect` does not."""


class Tile(NamedTuple):
    """A rectangle of pixels. As a tuple of slices, it indexes an `(H, W, ...)` array directly."""

    rows: slice
    columns: slice

    @property
    def shape(self) -> tuple[int, int]:
        return self.rows.stop - self.rows.start, self.columns.stop - self.columns.start

    def cut(self, planes: Array, margin: int = 0) -> Array:
        """A copy of this tile of `(..., H, W)` planes with a margin, mirrored past the picture's edges."""
        return self.read(lambda rows, columns: planes[..., rows, columns], planes.shape[-2:], margin)

    def read(
        self,
        source: Callable[[slice, slice], Array],
        shape: Sequence[int],
        margin: int,
        mirror: Mirror = "symmetric",
    ) -> Array:
        """As `cut`, for planes that `source(rows, columns)` computes from a picture of this `shape`."""
        inside, padding = [], []
        for span, size in zip(self, shape, strict=True):
            start, stop = span.start - margin, span.stop + margin
            inside.append(slice(max(start, 0), stop))
            padding.append((max(-start, 0), max(stop - size, 0)))
        planes = source(*inside)
        return np.pad(planes, [(0, 0)] * (planes.ndim - 2) + padding, mirror)

    def coordinates(self, margin: int = 0) -> tuple[Array, Array]:
        """The row and column numbers of the tile and its margin."""
        rows, columns = (np.arange(span.start - margin, span.stop + margin) for span in self)
        return rows, columns


def for_tiles(
    function: Callable[[Tile], None],
    shape: Sequence[int],
    run: Map,
    side: int = TILE_SIDE,
    *,
    even: bool = False,
) -> None:
    """Call `function` on each tile of a picture whose `shape` starts with its height and width.

    Tiles start at multiples of `side`. With `even`, they are of about equal size, and at most `side`.
    """
    spans = []
    for size in shape[:2]:
        count = -(-size // side)
        edges = [size * index // count if even else min(index * side, size) for index in range(count + 1)]
        spans.append([slice(start, stop) for start, stop in pairwise(edges)])
    list(run(function, [Tile(rows, columns) for rows in spans[0] for columns in spans[1]]))


def fill_tiles(target: Array, compute: Callable[[Tile], Array], run: Map) -> Array:
    """Fill the `(..., H, W)` planes `target` with `compute(tile)`, and return them."""

    def fill(tile: Tile) -> None:
        target[..., tile.rows, tile.columns] = compute(tile)

    for_tiles(fill, target.shape[-2:], run)
    return target


def fill_bands(target: Array, compute: Callable[[slice], Array], run: Map, margin: int = 0) -> Array:
    """Fill the `(H, W, ...)` array `target` with `compute(rows)`, and return it.

    `compute` is asked for `margin` more rows on each side, so it may treat its band as a whole picture.
    """
    height, width = target.shape[:2]

    def fill(rows: slice) -> None:
        top = max(rows.start - margin, 0)
        band = compute(slice(top, min(rows.stop + margin, height)))
        target[rows] = band[rows.start - top : rows.stop - top]

    list(run(fill, bands(height, width, max(BAND_PIXELS, _ROWS_PER_MARGIN * margin * width))))
    return target
