"""Fits the camera's motion to matched points, of which those on moving things disagree."""

import numpy as np

from hdrcodec._model.picture import Array
from hdrcodec.filters.brackets._patches import Matches
from hdrcodec.filters.brackets._planes import project, scaling, shift

# A model's columns are changes to a map's first eight entries, on coordinates from -1 to 1. The size of each
# is what a hand-held camera does, and holds back the motions about which the points say nothing.
_ENTRIES = np.eye(8)
_SHIFTS = 0.1 * _ENTRIES[[2, 5]]
_TURN, _ZOOM = 0.03 * (_ENTRIES[3] - _ENTRIES[1]), 0.001 * (_ENTRIES[0] + _ENTRIES[4])
_SIMILARITY = np.vstack([_SHIFTS, _TURN, _ZOOM]).T
_PERSPECTIVE = np.hstack([_SIMILARITY, 0.01 * _ENTRIES[:, [0, 1, 4, 6, 7]]])

_TOLERANCES = (1, 0.5, 0.25, 0.12, 0.06, 0.06)
"""In pixels. No point counts as surer than this, and each round of the fit is stricter than the last."""
_OUTLIER = 6.0
"""The squared error, in standard deviations, at which a point has lost most of its say."""
_SIGNIFICANT = 40.0


def fit(matches: Matches, start: Array, shape: tuple[int, ...]) -> Array:
    """The map that suits most points: a similarity, unless perspective does clearly better."""
    plain, full = (_fit_model(model, matches, start, shape) for model in (_SIMILARITY, _PERSPECTIVE))
    return full if is_better(matches, full, plain) else plain


def is_better(matches: Matches, matrix: Array, simpler: Array) -> bool:
    """Whether a map suits the points better than a simpler one, by more than chance would have it."""
    information = _limited(matches.information, _TOLERANCES[-1])
    errors = np.array([_errors(matches, information, each) for each in (matrix, simpler)])
    cost, simpler_cost = (errors / (1 + errors / _OUTLIER)).sum(axis=1)
    return bool(simpler_cost - cost > _SIGNIFICANT + 0.1 * cost)


def support(matches: Matches, matrix: Array) -> Array:
    """Which points are clear matches that lie where the map puts them."""
    is_clear = (matches.likeness > 0.7) & (np.trace(matches.information, axis1=1, axis2=2) > 25)
    is_near = _errors(matches, _limited(matches.information, 0.2), matrix) < 4
    supports: Array = is_clear & is_near
    return supports


def _fit_model(model: Array, matches: Matches, matrix: Array, shape: tuple[int, ...]) -> Array:
    """Reweighted least squares on equations that are linear in the map's entries."""
    radius = max(shape) / 2
    to_unit = scaling(1 / radius) @ shift(-shape[1] / 2, -shape[0] / 2)
    sources, targets = project(to_unit, matches.sources), project(to_unit, matches.targets)
    slopes = np.zeros((len(sources), 2, 8))
    slopes[:, 0, :2] = slopes[:, 1, 3:5] = sources
    slopes[:, 0, 2] = slopes[:, 1, 5] = 1
    slopes[:, :, 6:] = -targets[:, :, None] * sources[:, None, :]
    equations, moves = radius * slopes @ model, radius * (targets - sources).ravel()
    count = model.shape[1]
    for tolerance in _TOLERANCES:
        information = _limited(matches.information, tolerance)
        weights = (1 + _errors(matches, information, matrix) / _OUTLIER) ** -2
        weighted = (information * weights[:, None, None] @ equations).reshape(-1, count).T
        solution = np.linalg.solve(weighted @ equations.reshape(-1, count) + np.eye(count), weighted @ moves)
        change = np.append(model @ solution, 0).reshape(3, 3)
        matrix = np.linalg.inv(to_unit) @ (np.eye(3) + change) @ to_unit
    return matrix


def _limited(information: Array, tolerance: float) -> Array:
    """The inverse of the covariance plus the squared tolerance."""
    across, down, mixed = information[:, 0, 0], information[:, 1, 1], information[:, 0, 1]
    determinant = (tolerance**2 * (across * down - mixed**2))[:, None, None]
    scale = 1 + tolerance**2 * ((across + down)[:, None, None] + determinant)
    limited: Array = (information + determinant * np.eye(2)) / scale
    return limited


def _errors(matches: Matches, information: Array, matrix: Array) -> Array:
    x, y = (project(matrix, matches.sources) - matches.targets).T
    errors: Array = (
        information[:, 0, 0] * x**2 + 2 * information[:, 0, 1] * x * y + information[:, 1, 1] * y**2
    )
    return errors
