"""Fits the fast coder's token tables."""

from typing import NamedTuple

import numpy as np

from hdrcodec._model.picture import Array

CONTEXTS = 64
FINE_TOKENS = 256

_CLASSES = CONTEXTS // 2
_SIDE_TOKENS = 22
_TOKENS = 2 * _SIDE_TOKENS + 1
_FINE_ANCHOR = 208
_SLOTS = 1024
_MAX_SHIFT = 9
_UNSHIFTED_CLASSES = 14  # Those in which the mean error is below four codes.
_MIN_COUNT = 2500  # A rarer context does not repay a table of its own.
_STEP_ENDS = np.array([*range(1, 9), *range(10, 17, 2), 24, *2 ** np.arange(5, 13)])
_EXTRA_BITS = np.array([0] * 8 + [1] * 4 + [3] * 2 + [*range(5, 12), 15])


def _tokens_by_shift() -> Array:
    """The token that holds each fine token's residuals."""
    step, is_negative = np.divmod(np.arange(_FINE_ANCHOR), 2)
    least = np.where(step < 8, step, (8 + step % 8) << np.maximum(step // 8 - 1, 0))
    steps = np.searchsorted(_STEP_ENDS, least >> np.arange(_MAX_SHIFT + 1)[:, None], "right")
    tokens = np.full((_MAX_SHIFT + 1, FINE_TOKENS), _TOKENS - 1)
    tokens[:, :_FINE_ANCHOR] = np.where(is_negative, _SIDE_TOKENS - 1 - steps, _SIDE_TOKENS + steps)
    return tokens


_TOKENS_BY_SHIFT = _tokens_by_shift()
_SIDE_BITS = np.minimum(_EXTRA_BITS + np.arange(_MAX_SHIFT + 1)[:, None], 15)
_ESCAPE_COSTS = np.hstack([15 - _SIDE_BITS[:, ::-1], 15 - _SIDE_BITS, np.zeros((_MAX_SHIFT + 1, 1))])
_ESCAPES = np.array([0] * _SIDE_TOKENS + [2 * _SIDE_TOKENS - 1] * _SIDE_TOKENS + [_TOKENS - 1])


class Tables(NamedTuple):
    """Three fields of `FastModel`, and the encoder's table * 45 + token for each context and fine token."""

    context_tables: Array
    table_shifts: Array
    token_weights: Array
    by_symbol: Array


def fit_tables(counts: Array) -> Tables:
    """For `counts[context, fine token]`. As in levels/tables.py, a weight is the square root of a count."""
    tables, starts, shifts = _share_tables(counts.sum(axis=1, dtype=np.uint32).tolist())
    fine = np.add.reduceat(counts, starts)
    offsets = _TOKENS * np.arange(len(starts))[:, None]
    tokens = _TOKENS_BY_SHIFT[shifts] + offsets
    found = np.bincount(tokens.ravel(), fine.ravel(), len(starts) * _TOKENS).reshape(-1, _TOKENS)
    totals = found.sum(axis=1, keepdims=True)
    # A token takes a slot from all others. A very rare one does better as the escape, for all its raw bits.
    kept = np.where(found * _ESCAPE_COSTS[shifts] * _SLOTS < 1.44 * totals, _ESCAPES, np.arange(_TOKENS))
    kept = (kept + offsets).ravel()
    found = np.bincount(kept, found.ravel(), found.size).reshape(found.shape)
    slots = np.maximum(found * (_SLOTS / totals) - 1, 0)  # Every token gets one before the rest are shared.
    gains = np.sqrt(np.minimum(0.3 * totals / _SLOTS, 8))
    weights = np.maximum(np.rint(np.sqrt(slots) * gains), found > 0).astype(np.int32)
    weights[:, 1:] -= weights[:, :-1]
    by_symbol = kept.astype(np.uint16)[tokens][tables]
    return Tables(np.subtract(tables, [0, *tables[:-1]]), np.array(shifts, np.uint8), weights, by_symbol)


def _share_tables(totals: list[int]) -> tuple[list[int], list[int], list[int]]:
    """Each context's table, and each table's first context and shift. Rare contexts join the next ones."""
    tables: list[int] = []
    starts: list[int] = []
    commonest: list[int] = []
    held = remaining = 0
    for context, total in enumerate(totals):
        if context % _CLASSES == 0:
            held, remaining = 0, sum(totals[context : context + _CLASSES])
        is_full = held >= _MIN_COUNT and remaining >= _MIN_COUNT // 4
        if total and (not held or is_full or (context - commonest[-1] > 4 and remaining >= _MIN_COUNT // 16)):
            starts.append(context)
            commonest.append(context)
            held = 0
        if total and total > totals[commonest[-1]]:
            commonest[-1] = context
        tables.append(max(len(starts) - 1, 0))
        held, remaining = held + total, remaining - total
    shifts = [max(context % _CLASSES - _UNSHIFTED_CLASSES + 2, 0) // 2 for context in commonest]
    return tables, starts, shifts
