"""Fits weights to the second moments of a plane's blocks. _core/lib/residual/encoder/ does the sums."""

from functools import lru_cache

import numpy as np

from hdrcodec._core import codec as core
from hdrcodec._core.calls import use_vector
from hdrcodec._model.picture import Array
from hdrcodec._model.structs import MAX_SETS
from hdrcodec._residual.effort import Effort

_WEIGHT_ONE = 128
_SAMPLES_PER_SET = 12_000


def depth(taps: int) -> int:
    """How many moments are stored for a block."""
    quads = taps // 4 + 1
    return 8 * quads * (quads + 1)


@lru_cache(maxsize=32)
def spread(count: int, wanted: int) -> Array:
    """At most `wanted` ascending indices below `count`, jittered so that they do not line up in columns."""
    if count <= wanted:
        return np.arange(count, dtype=np.uint32)
    steps = np.arange(wanted)
    chosen = np.zeros(count, bool)
    chosen[((steps + steps * 0.6180339887 % 1) * (count / wanted)).astype(np.intp)] = True
    return chosen.nonzero()[0].astype(np.uint32)


@lru_cache(maxsize=32)
def fixed_weights(taps: int, first_reference: int) -> Array:
    """Exact predictors that least squares only approaches: for flat, repeated and smooth planes."""
    fixed = np.zeros((3 + (taps > first_reference), taps), np.int32)
    fixed[1, :3] = 1, 1, -1  # A plane through W, N and NW.
    fixed[2, :7] = 2, 1, -2, 0, -1, 0, 1  # A quadratic.
    if taps > first_reference:  # The change from W, as in the reference.
        fixed[3, [0, first_reference]] = 1, -1
    return fixed * _WEIGHT_ONE


def fit_single(moments: Array, taps: int) -> Array:
    """The one row of integer weights that suits these blocks best."""
    weights = np.empty((1, taps), np.int32)
    core.fit_single(moments, taps, weights)
    return weights


def fit_sets(
    moments: Array, weights: Array, sets: Array, fixed: Array, samples: int, effort: Effort
) -> tuple[Array, Array]:
    """Improve on integer `weights` and the blocks' `sets`. The `fixed` sets are candidates, not refitted.

    A block's moments are of that many `samples`.
    """
    count, taps = weights.shape
    wanted = len(moments) * samples * effort.spacing // _SAMPLES_PER_SET
    first_sets = max(1, min(wanted, effort.sets - len(fixed)))
    search = samples, first_sets, effort.rounds, spread(len(moments), effort.training_blocks), fixed
    improved, chosen = np.empty((MAX_SETS, taps), np.int32), sets.copy()
    improved[:count] = weights
    return improved[: core.fit_sets(use_vector(), moments, taps, search, improved, count, chosen)], chosen


def fit_scale(moments: Array, sets: Array, count: int, first: Array) -> Array:
    """For each of `count` sets, the scale's real weights, regularized towards the `first` ones."""
    weights = np.empty((count, len(first)))
    core.fit_scale(moments, len(first), sets, count, first, weights)
    return weights
