"""The entropy coder's probability tables."""

import numpy as np

from hdrcodec._model.picture import Array
from hdrcodec._residual.general.packing import CONTEXTS, SLOTS, TOKENS

_USED_TOKENS = 125
_MIN_COUNT = 1500  # A rarer context saves less than its own table would cost.


def fit_tables(counts: Array, min_scales: int) -> tuple[Array, Array]:
    """The `context_tables` and `token_weights` fields for `counts[context, token]`.

    A weight is the square root of a count: its sampling noise is then the same for every token, so one
    step size wastes no precision.
    """
    tables = _share_tables(counts.sum(axis=1, dtype=np.uint32), min_scales)
    used = np.flatnonzero(tables >= 0)
    used = used[np.argsort(tables[used], kind="stable")]
    starts = np.flatnonzero(np.diff(tables[used], prepend=-1))
    merged = np.add.reduceat(counts[used, :_USED_TOKENS], starts)
    gains = np.minimum(0.6, 160 / np.sqrt(merged.sum(axis=1, keepdims=True)))
    weights = np.maximum(np.rint(np.sqrt(merged) * gains), merged > 0).astype(np.int32)
    by_detail = np.maximum.accumulate(tables.reshape(-1, 4).T.ravel().clip(0))
    return np.diff(by_detail, prepend=0), np.diff(weights, prepend=0).ravel()


def _share_tables(totals: Array, min_scales: int) -> Array:
    """A table for each context that occurs, or -1. Rare contexts share one with the next larger scales."""
    tables = np.full(CONTEXTS, -1)
    table = -1
    for detail in range(4):
        contexts = (np.flatnonzero(totals[detail::4]) * 4 + detail).tolist()
        sizes = totals[contexts].tolist()
        remaining, held, first = sum(sizes), 0, -CONTEXTS
        for context, size in zip(contexts, sizes, strict=True):
            is_distant = context - first > 4 * 12
            is_full = held >= _MIN_COUNT and context - first >= 4 * min_scales
            if is_distant or (is_full and remaining >= _MIN_COUNT // 4):
                table, held, first = table + 1, 0, context
            tables[context] = table
            held, remaining = held + size, remaining - size
    return tables


def encoding_intervals(context_tables: Array, token_weights: Array) -> Array:
    """By context and token: the first slot times 2 ** 16, plus the frequency less one."""
    weights = np.cumsum(token_weights.reshape(-1, _USED_TOKENS), axis=1, dtype=np.int64)
    present, mass = np.cumsum(weights > 0, axis=1), np.cumsum(weights * weights, axis=1)
    ends = present + mass * (SLOTS - present[:, -1:]) // mass[:, -1:]
    frequencies = np.diff(ends, prepend=0)
    intervals = np.zeros((len(weights), TOKENS), np.uint32)
    intervals[:, :_USED_TOKENS] = (ends - frequencies) << 16 | np.maximum(frequencies, 1) - 1
    return intervals.take(np.cumsum(context_tables).reshape(4, -1).T.ravel(), axis=0)
