"""Finds a plane's weight sets, and each block's choice among them."""

import numpy as np

from hdrcodec._model.picture import Array
from hdrcodec._residual.fitting import regression
from hdrcodec._residual.fitting.effort import Effort
from hdrcodec._residual.fitting.regression import WEIGHT_ONE

_SAMPLES_PER_SET = 12_000
_UNIT_ERROR = 48.0**2  # The squared error of a typical sample, as the moments kernel scales it.
_RIDGE = 30 * _UNIT_ERROR
SCALE_RIDGE = 200 * _UNIT_ERROR


def spread(count: int, wanted: int) -> Array:
    """At most `wanted` ascending indices below `count`, on no grid that rows of blocks could alias."""
    if count <= wanted:
        return np.arange(count, dtype=np.uint32)
    steps = np.arange(wanted)
    return np.unique(((steps + steps * 0.6180339887 % 1) * (count / wanted)).astype(np.uint32))


def fixed_weights(taps: int, first_reference: int) -> Array:
    """Exact predictors that least squares only approaches: for flat, repeated and smooth planes."""
    fixed = np.zeros((3 + (taps > first_reference), taps), np.int32)
    fixed[1, :3] = 1, 1, -1  # A plane through W, N and NW.
    fixed[2, :7] = 2, 1, -2, 0, -1, 0, 1  # A quadratic.
    if taps > first_reference:  # The change from W, as in the reference.
        fixed[3, [0, first_reference]] = 1, -1
    return fixed * WEIGHT_ONE


def fit_single(moments: Array, taps: int) -> Array:
    """The one row of integer weights that suits these blocks best."""
    matrix = regression.pooled(moments, np.zeros(len(moments)), np.ones(len(moments)), 1, taps)
    return regression.solve_rounded(matrix, np.zeros(taps), _RIDGE / 8)


def fit_sets(
    moments: Array, weights: Array, sets: Array, fixed: Array, samples: int, effort: Effort
) -> tuple[Array, Array]:
    """Improve on integer `weights` and the blocks' `sets`. The `fixed` weights are offered as they are.

    A block's moments are of that many `samples`.
    """
    taps = weights.shape[1]
    training = spread(len(moments), effort.training_blocks)
    some = moments if len(training) == len(moments) else moments[training]
    prior = weights[np.bincount(sets).argmax()] / WEIGHT_ONE
    if len(weights) == 1:
        count = int(
            np.clip(len(moments) * samples * effort.spacing / _SAMPLES_PER_SET, 1, effort.sets - len(fixed))
        )
        sets, block_weights = _seed(some, prior, count, samples)
    else:
        count = len(weights)
        sets, block_weights = _assign(some, weights / WEIGHT_ONE, sets[training], samples)
    for index in range(effort.rounds):
        matrices = regression.pooled(some, sets, block_weights, count + len(fixed), taps)
        real = np.concatenate([regression.solve(matrices[:count], prior, _RIDGE), fixed / WEIGHT_ONE])
        some = moments if index == effort.rounds - 1 else some
        sets, block_weights = _assign(some, real, sets, samples)
    matrices = regression.pooled(moments, sets, block_weights, count + len(fixed), taps)
    weights = np.concatenate([regression.solve_rounded(matrices[:count], prior, _RIDGE), fixed])
    used, sets = np.unique(sets, return_inverse=True)
    return weights[used], sets.astype(np.uint8)


def _seed(moments: Array, weights: Array, count: int, samples: int) -> tuple[Array, Array]:
    """A first grouping: by how much prediction gains, then by the direction of the texture."""
    probes = np.zeros((6, len(weights)))
    probes[0] = weights
    probes[[2, 3, 4, 5], [0, 1, 2, 3]] = 1
    errors = regression.squared_errors(moments, probes).clip(0) + samples
    fitted, plain, west, north, north_west, north_east = errors.T.astype(np.float64)
    sets = np.zeros(len(moments), np.intp)
    traits = (plain / fitted, west / north, north_west / north_east)
    for index in range(count - 1):
        members = np.flatnonzero(sets == np.bincount(sets).argmax())
        trait = traits[((index + 1).bit_length() - 1) % len(traits)][members]
        sets[members[np.argsort(trait, kind="stable")[len(members) // 2 :]]] = index + 1
    return sets, _block_weights(fitted, samples)


def _assign(moments: Array, weights: Array, earlier: Array, samples: int) -> tuple[Array, Array]:
    """Each block's cheapest set, counting the bits that name it, and the block's weight in the next fit."""
    errors = regression.squared_errors(moments, weights).clip(0) + np.float32(samples)
    popularity = np.bincount(earlier, minlength=len(weights)) + 1.0
    sets = (errors * (popularity ** (-2 / samples)).astype(np.float32)).argmin(axis=1)
    return sets, _block_weights(errors[np.arange(len(sets)), sets], samples)


def _block_weights(errors: Array, samples: int) -> Array:
    typical = samples * _UNIT_ERROR
    return typical / np.maximum(errors, typical / 4)
