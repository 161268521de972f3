"""Noise bias compensation: the level that each decoded base value stands for.

Iwahashi et al. subtract from the inverse tone curve the mean error h of the pixels that show each base
value (their equations 5 and 14). What remains is the mean of those pixels, which is measured here directly.
"""

from collections.abc import Callable

import numpy as np

from hdrcodec._model.picture import Array
from hdrcodec._model.structs import Guide
from hdrcodec._residual.effort import Effort
from hdrcodec._residual.interface import Guidance

_SHRINK = 6  # In pixels: the weight that pulls each mean towards those of the neighbouring base values.


def fit_guide(
    guidance: Guidance,
    samples: Array,
    by_id: Array | None,
    flip: int,
    level_at: Callable[[Array], Array],
    effort: Effort,
) -> Guide:
    """The table for a plane whose levels are its `samples`, or `by_id` of them XORed with `flip`."""
    if guidance.inverse is not None:
        return _guide_fields(guidance.component, level_at(guidance.inverse))
    step = effort.spacing + 1 if samples.size >= 1 << 16 else 1
    some = samples[::step, ::step]
    levels = some.view(np.int32) if by_id is None else by_id.take(some) ^ flip
    return _guide_fields(guidance.component, measure_table(guidance.shown[::step, ::step], levels))


def measure_table(shown: Array, levels: Array) -> Array:
    """The mean of `levels` for each of the 256 values of `shown`."""
    shown = shown.astype(np.intp).ravel()
    counts, sums = np.bincount(shown, minlength=256), np.bincount(shown, levels.ravel(), minlength=256)
    seen = np.flatnonzero(counts)
    means = np.interp(np.arange(256), seen, sums[seen] / counts[seen])
    padded = np.concatenate([means[:1], means, means[-1:]])
    table: Array = (sums + _SHRINK * (padded[:-2] + padded[2:]) / 2) / (counts + _SHRINK)
    return table


def _guide_fields(component: int, table: Array) -> Guide:
    """The table is rounded to a quarter of its usual rise, far below the base's noise."""
    rises = np.abs(table[1:] - table[:-1])
    rises = np.sort(rises[rises > 0])
    step = max(1, int(rises[len(rises) // 2] / 4)) if len(rises) else 1
    steps = np.rint(table / step).astype(np.int64)
    steps[1:] -= steps[:-1]
    return Guide(component, step, steps.astype(np.int32))


def guide_table(fields: Guide) -> Array:
    """The uint32 level of each base value."""
    table: Array = np.cumsum(fields.nbc_rises.view(np.uint32), dtype=np.uint32) * np.uint32(fields.step)
    return table
