"""Runs a local filter tile by tile, so that its scratch arrays stay small and threads can share it."""

from collections.abc import Callable
from itertools import product

import numpy as np

from hdrcodec._picture import Array
from hdrcodec._threads import Map

_SIDE = 256


def by_tiles(function: Callable[..., Array], inputs: list[Array], margin: int, run: Map) -> Array:
    """Assemble `function(*tiles)`, where each tile has a margin and the result has none.

    The last two axes are rows and columns, mirrored at the edges. The result is like the first input.
    """
    result = np.empty(inputs[0].shape, inputs[0].dtype)
    height, width = result.shape[-2:]

    def fill(corner: tuple[int, int]) -> None:
        rows, columns = slice(corner[0], corner[0] + _SIDE), slice(corner[1], corner[1] + _SIDE)
        result[..., rows, columns] = function(*(_cut(planes, rows, columns, margin) for planes in inputs))

    list(run(fill, product(range(0, height, _SIDE), range(0, width, _SIDE))))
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


def _cut(planes: Array, rows: slice, columns: slice, margin: int) -> Array:
    spans, lacking = [], [(0, 0)] * (planes.ndim - 2)
    for span, size in zip((rows, columns), planes.shape[-2:], strict=True):
        start, stop = span.start - margin, min(span.stop, size) + margin
        spans.append(slice(max(start, 0), stop))
        lacking.append((max(-start, 0), max(stop - size, 0)))
    return np.pad(planes[..., spans[0], spans[1]], lacking, "symmetric")
