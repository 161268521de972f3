"""Compresses a gain map as accurately as a number of bytes allows.

Nobody looks at the map itself, so JPEG's usual tables, which discard what the eye would miss, do not suit it.
"""

import io
from bisect import bisect_left

import numpy as np
import PIL.Image

from hdrcodec._jpeg.dct import dct_matrix
from hdrcodec._model.picture import Array, bands

_STEPS = np.geomspace(4, 80, 128).tolist()  # Beyond the last, a map of half the size does better.
_HALVINGS = 2
_DEAD_ZONE = 0.75  # In steps. A smaller coefficient costs more bits than its error is worth.
_PROBE_PIXELS = 1 << 20

_INDEX = np.arange(8)
_DCT = dct_matrix(np.float32)
# Low frequencies get finer steps, or smooth areas would show the blocks.
_SHAPE = np.interp(np.add.outer(_INDEX, _INDEX), (0, 7), (0.25, 1))


def compress_within(levels: Array, budget: float) -> bytes:
    """A grey JPEG of the levels, at full, half or quarter size. The coarsest may exceed the budget."""
    for _ in range(_HALVINGS):
        if data := _finest_within(levels, budget):
            return data
        levels = np.asarray(PIL.Image.fromarray(np.ascontiguousarray(levels)).reduce(2))
    return _finest_within(levels, budget) or _compress(levels, _STEPS[-1])


def _finest_within(levels: Array, budget: float) -> bytes | None:
    """Searches on evenly spread rows of blocks, and then checks on the whole."""
    stride = -(-levels.size // _PROBE_PIXELS)
    probe = levels[np.arange(len(levels)) // 8 % stride == 0]
    share = budget * len(probe) / len(levels)
    first = bisect_left(_STEPS, True, key=lambda step: len(_compress(probe, step)) <= share)
    attempts = (_compress(levels, step) for step in _STEPS[first::2])
    return next((data for data in attempts if len(data) <= budget), None)


def _compress(levels: Array, step: float) -> bytes:
    table = np.rint(step * _SHAPE).astype(int)
    height, width = levels.shape
    thinned = np.empty((height, width), np.uint8)
    for block_rows in bands(-(-height // 8), 8 * width):
        rows = slice(8 * block_rows.start, 8 * block_rows.stop)
        thinned[rows] = _without_small_coefficients(levels[rows], table)
    file = io.BytesIO()
    PIL.Image.fromarray(thinned).save(file, "JPEG", qtables=[table.ravel().tolist()], optimize=True)
    return file.getvalue()


def _without_small_coefficients(levels: Array, table: Array) -> Array:
    """The JPEG encoder only rounds, so the dead zone is applied to the pixels that it is given."""
    height, width = levels.shape
    padded = np.pad(levels, [(0, -height % 8), (0, -width % 8)], mode="edge")
    blocks = padded.reshape(len(padded) // 8, 8, -1, 8).swapaxes(1, 2).astype(np.float32, order="C")
    limits = (_DEAD_ZONE * table).astype(np.float32)
    limits[0, 0] = 0
    coefficients = _DCT @ blocks @ _DCT.T
    coefficients *= np.abs(coefficients) >= limits
    pixels = (_DCT.T @ coefficients @ _DCT).swapaxes(1, 2).reshape(padded.shape)
    rounded: Array = np.rint(pixels[:height, :width]).clip(0, 255)
    return rounded
