"""Least squares on the blocks' second moments, as the moments kernel lays them out."""

from functools import cache

import numpy as np

from hdrcodec._core import codec as core
from hdrcodec._core.calls import use_vector
from hdrcodec._model.picture import Array

WEIGHT_ONE = 128


@cache
def cells(taps: int) -> tuple[Array, Array, Array]:
    """For each stored moment: its two features, and how often it counts in a quadratic form."""
    features = (taps + 4) // 4 * 4
    pairs = [
        (row + i // 4, column + i % 4)
        for row in range(0, features, 2)
        for column in range(0, row + 1, 4)
        for i in range(8)
    ]
    rows, columns = np.array(pairs).T
    counted = np.where(rows <= taps, 1 + np.sign(rows - columns), 0)
    return rows.clip(max=taps), columns.clip(max=taps), counted


def depth(taps: int) -> int:
    """The stored moments of a block."""
    return len(cells(taps)[0])


@cache
def _places(taps: int) -> Array:
    rows, columns, counted = cells(taps)
    places = np.zeros((taps + 1, taps + 1), np.intp)
    used = np.flatnonzero(counted)
    places[rows[used], columns[used]] = places[columns[used], rows[used]] = used
    return places


def pooled(moments: Array, sets: Array, block_weights: Array, count: int, taps: int) -> Array:
    """The `(count, taps + 1, taps + 1)` moment matrix of each set. The target comes last."""
    sums = np.zeros((count, moments.shape[1]))
    core.add_moments(moments, moments.shape[1], sets.astype(np.uint8), block_weights.astype(np.float32), sums)
    return sums.take(_places(taps), axis=1)


def squared_errors(moments: Array, weights: Array) -> Array:
    """The `(blocks, sets)` error of each block under each row of real-valued weights."""
    count, taps = weights.shape
    rows, columns, counted = cells(taps)
    extended = np.full((-(-count // 4) * 4, taps + 1), -1, np.float32)
    extended[:count, :taps] = weights
    forms = extended.take(rows, axis=1) * extended.take(columns, axis=1) * counted.astype(np.float32)
    errors = np.empty((len(moments), len(forms)), np.float32)
    core.multiply(use_vector(), moments, forms, moments.shape[1], errors)
    return errors[:, :count]


def _normal_equations(matrices: Array, prior: Array, strength: float) -> tuple[Array, Array]:
    """Ridge regression towards `prior`, which also keeps flat or repeated taps solvable."""
    left = matrices[:, :-1, :-1] + strength * np.eye(matrices.shape[1] - 1)
    return left, matrices[:, :-1, -1] + strength * prior


def solve(matrices: Array, prior: Array, strength: float) -> Array:
    """The best real-valued weights of each set."""
    left, right = _normal_equations(matrices, prior, strength)
    weights: Array = np.linalg.solve(left, right[..., None])[..., 0]
    return weights


def solve_rounded(matrices: Array, prior: Array, strength: float) -> Array:
    """The same in integers. Each rounding error is handed to the weights that are not yet rounded."""
    left, right = _normal_equations(matrices, prior, strength)
    weights = np.linalg.solve(left, right[..., None])[..., 0] * WEIGHT_ONE
    rounded = np.empty(weights.shape)
    core.round_weights(weights, np.linalg.cholesky(left), weights.shape[1], rounded)
    return rounded.clip(-(2**20), 2**20).astype(np.int32)


def solve_positive(matrices: Array, prior: Array, strength: float) -> Array:
    """The best weights that are not negative, found by pinning the negative ones to zero."""
    left, right = _normal_equations(matrices, prior, strength)
    diagonal = np.arange(left.shape[1])
    weights = np.zeros_like(right)
    for _ in range(4):
        weights = np.linalg.solve(left, right[..., None])[..., 0]
        negative = weights < -1e-4
        if not negative.any():
            break
        left[:, diagonal, diagonal] *= np.where(negative, 1e9, 1)
    return weights.clip(0)
