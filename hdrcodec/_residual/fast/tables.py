"""Fits the fast coder's token tables."""

from typing import NamedTuple

import numpy as np

from hdrcodec._core import codec as core
from hdrcodec._model.picture import Array

CONTEXTS = 64
FINE_TOKENS = 256
_TOKENS = 45


class Tables(NamedTuple):
    """Three fields of `FastModel`, and the encoder's table * 45 + token for each context and fine token."""

    context_tables: Array
    table_shifts: Array
    token_weights: Array
    by_symbol: Array


def fit_tables(counts: Array) -> Tables:
    """For `counts[context, fine token]`."""
    room = Tables(
        np.empty(CONTEXTS, np.int32),
        np.empty(CONTEXTS, np.uint8),
        np.empty((CONTEXTS, _TOKENS), np.int32),
        np.empty((CONTEXTS, FINE_TOKENS), np.uint16),
    )
    count = core.fit_fast_tables(counts, room)
    return room._replace(table_shifts=room.table_shifts[:count], token_weights=room.token_weights[:count])
