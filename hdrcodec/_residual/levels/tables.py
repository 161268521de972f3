"""The entropy coder's probability tables: fitted, stored and expanded."""

import numpy as np

from hdrcodec._model.errors import require
from hdrcodec._model.picture import Array
from hdrcodec._residual.levels.kernels import CONTEXTS, SLOTS, TOKENS

_USED_TOKENS = 125
_MAX_WEIGHT = 4095
_MIN_SCALES = 2  # Scale classes to a table. One would save 0.05%, and cost 7% of decoding in cache misses.
_MIN_COUNT = 1500  # A rarer context does not repay a table of its own.


def fit_tables(counts: Array) -> tuple[Array, Array]:
    """The `context_tables` and `token_weights` fields for `counts[context, token]`.

    A weight is the square root of a count: its sampling noise is then the same for every token, so one
    step size wastes no precision.
    """
    tables = _share_tables(counts.sum(axis=1, dtype=np.uint32))
    used = np.flatnonzero(tables >= 0)
    used = used[np.argsort(tables[used], kind="stable")]
    starts = np.flatnonzero(np.diff(tables[used], prepend=-1))
    merged = np.add.reduceat(counts[used, :_USED_TOKENS], starts)
    gains = np.minimum(0.6, 160 / np.sqrt(merged.sum(axis=1, keepdims=True)))
    weights = np.maximum(np.rint(np.sqrt(merged) * gains), merged > 0).astype(np.int32)
    by_detail = np.maximum.accumulate(tables.reshape(-1, 4).T.ravel().clip(0))
    return np.diff(by_detail, prepend=0), np.diff(weights, prepend=0).ravel()


def _share_tables(totals: Array) -> Array:
    """A table for each context that occurs, or -1. Rare contexts share one with the next larger scales."""
    tables = np.full(CONTEXTS, -1)
    table = -1
    for detail in range(4):
        contexts = (np.flatnonzero(totals[detail::4]) * 4 + detail).tolist()
        sizes = totals[contexts].tolist()
        remaining, held, first = sum(sizes), 0, -CONTEXTS
        for context, size in zip(contexts, sizes, strict=True):
            is_distant = context - first > 4 * 12
            is_full = held >= _MIN_COUNT and context - first >= 4 * _MIN_SCALES
            if is_distant or (is_full and remaining >= _MIN_COUNT // 4):
                table, held, first = table + 1, 0, context
            tables[context] = table
            held, remaining = held + size, remaining - size
    return tables


def _expand(steps: Array, rises: Array) -> tuple[Array, Array]:
    """Each context's table, and each table's frequencies, which sum to `SLOTS`."""
    count, rest = divmod(len(rises), _USED_TOKENS)
    require(0 < count <= CONTEXTS and not rest, "token_weights")
    weights = np.cumsum(rises.reshape(count, _USED_TOKENS), axis=1, dtype=np.int64)
    require(
        weights.min() >= 0 and weights.max() <= _MAX_WEIGHT and weights.any(axis=1).all(), "token_weights"
    )
    tables = np.cumsum(steps, dtype=np.int64)
    require(len(tables) == CONTEXTS and tables.min() >= 0 and tables.max() < count, "context_tables")
    present, mass = np.cumsum(weights > 0, axis=1), np.cumsum(weights * weights, axis=1)
    ends = present + mass * (SLOTS - present[:, -1:]) // mass[:, -1:]
    frequencies = np.zeros((count, TOKENS), np.uint32)
    frequencies[:, :_USED_TOKENS] = np.diff(ends, prepend=0)
    return tables.reshape(4, -1).T.ravel(), frequencies


def _intervals(frequencies: Array) -> Array:
    """The first slot times 2 ** 16, plus the frequency less one."""
    starts = np.cumsum(frequencies, axis=1, dtype=np.uint32) - frequencies
    intervals: Array = starts << 16 | np.maximum(frequencies, 1) - 1
    return intervals


def encoding_intervals(context_tables: Array, token_weights: Array) -> Array:
    """The intervals by context and token."""
    tables, frequencies = _expand(context_tables, token_weights)
    return _intervals(frequencies).take(tables, axis=0)


def decoding_tables(context_tables: Array, token_weights: Array) -> tuple[Array, Array, Array]:
    """Each context's table; then by table, the token of each slot and the interval of each token."""
    tables, frequencies = _expand(context_tables, token_weights)
    tokens = np.tile(np.arange(TOKENS, dtype=np.uint8), len(frequencies))
    return tables.astype(np.uint32), tokens.repeat(frequencies.ravel()), _intervals(frequencies)
