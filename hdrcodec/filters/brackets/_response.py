"""Recovers the light that each of a camera's levels stands for.

In two exposures of one scene, the same quantile of their histograms shows the same radiance. So the log
response g obeys g(longer) - g(shorter) = log(ratio of the times) at every quantile, whatever noise or
slight movement does to single pixels. These equations are solved for a smooth correction to a standard
curve, which therefore holds wherever the pictures weight nothing.
"""

from itertools import pairwise

import numpy as np

from hdrcodec._colour.transfer import srgb
from hdrcodec._model.picture import Array
from hdrcodec.filters.brackets._bracket import Bracket

LEVELS = np.linspace(0, 1, 256)
STANDARD_CURVES = {"srgb": srgb(LEVELS), "linear": LEVELS}

_KNOTS = np.linspace(0, 1, 52)
_USABLE = (0.03, 0.985)
"""The part of the signal's range that is clear of noise and of clipping."""
_STRAIGHT_BELOW = 0.05
"""Both standard curves fit a bracket whose peak is below this. Unless it has 8 bits, it is linear."""
_MATCHES_PER_PAIR = 128
_STIFFNESS = 3.0
_ROBUST_ROUNDS = 5
_OUTLIER_ERROR = 0.03


def recover(bracket: Bracket, samples: Array) -> Array:
    """The light of 256 evenly spaced signals. It equals the standard curve's at half the range."""
    shorter, longer, log_ratios = _matches(bracket, samples)
    misfits = {
        name: log_ratios - np.log(np.interp(longer, LEVELS, curve) / np.interp(shorter, LEVELS, curve))
        for name, curve in STANDARD_CURVES.items()
    }
    nearest = min(misfits, key=lambda name: np.abs(misfits[name]).sum())
    if bracket.peak < _STRAIGHT_BELOW and bracket.images[0].white != 255:
        nearest = "linear"
    reach = min(bracket.peak, 1)
    trust = np.minimum(shorter / (0.15 * reach), 1)
    correction = _solve(_basis(longer) - _basis(shorter), misfits[nearest], trust)
    response: Array = np.maximum.accumulate(STANDARD_CURVES[nearest] * np.exp(_basis(LEVELS) @ correction))
    return response


def _matches(bracket: Bracket, samples: Array) -> Array:
    """Rows of signals in a shorter exposure, their matches in the next longer, and the log time ratios."""
    low, high = np.multiply(_USABLE, min(bracket.peak, 1))
    found = [np.empty((3, 0))]
    ranked = np.sort(samples.reshape(len(bracket.times), -1), axis=1)
    for (short, dark), (long, bright) in pairwise(zip(bracket.times, ranked, strict=True)):
        usable = (dark > low) & (bright < high) & (bright > dark)
        if long > short and usable.any():
            # The mean of a run of ranks has a precision that single 8-bit samples lack.
            sums = dark[usable] + bright[usable]
            runs = (sums * (_MATCHES_PER_PAIR / 2 / high)).astype(np.intp)
            counts = np.bincount(runs)
            means = [
                np.bincount(runs, side[usable])[counts > 0] / counts[counts > 0] for side in (dark, bright)
            ]
            found.append(np.array([*means, np.full(len(means[0]), np.log(long / short))]))
    return np.concatenate(found, axis=1)


def _basis(signals: Array) -> Array:
    """The matrix that interpolates values at the knots linearly."""
    basis: Array = np.maximum(1 - np.abs(signals[:, None] - _KNOTS) / _KNOTS[1], 0)
    return basis


def _solve(equations: Array, misfits: Array, trust: Array) -> Array:
    """The correction at the knots, by least squares that give outliers less weight in each round."""
    identity = np.eye(len(_KNOTS))
    bends = _STIFFNESS * np.diff(identity, 2, axis=0)
    slopes = 0.02 * np.diff(identity, axis=0)
    anchor = _basis(np.array([0.5]))
    penalty = bends.T @ bends + slopes.T @ slopes + anchor.T @ anchor
    weights = trust**2
    for _ in range(_ROBUST_ROUNDS):
        weighted = equations.T * weights
        correction = np.linalg.solve(weighted @ equations + penalty, weighted @ misfits)
        weights = trust**2 / np.hypot(1, (equations @ correction - misfits) / _OUTLIER_ERROR)
    return correction.clip(-20, 20)
