"""Matches patches between two planes, and fits the camera's motion to the matches.

The fit is robust, because matches on moving objects are outliers.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hdrcodec._model.picture import Array
from hdrcodec.filters.brackets._planes import project, scaling, shift, warp

SIDE = 16
_MAX_PATCHES = 1500
_SAMPLES_PER_INDEPENDENT = 5
"""The planes are smoothed, so their noise is shared among about this many samples."""

# A model's columns are changes to a map's first eight entries, on coordinates from -1 to 1. The size of each
# is typical of a hand-held camera, and acts as a prior on motions that the points do not constrain.
_ENTRIES = np.eye(8)
_SHIFTS = 0.1 * _ENTRIES[[2, 5]]
_TURN, _ZOOM = 0.03 * (_ENTRIES[3] - _ENTRIES[1]), 0.001 * (_ENTRIES[0] + _ENTRIES[4])
_SIMILARITY = np.vstack([_SHIFTS, _TURN, _ZOOM]).T
_PERSPECTIVE = np.hstack([_SIMILARITY, 0.01 * _ENTRIES[:, [0, 1, 4, 6, 7]]])

_TOLERANCES = (1, 0.5, 0.25, 0.12, 0.06, 0.06)
"""In pixels. The least uncertainty of a point in each round of the fit, which gets stricter."""
_OUTLIER = 6.0
"""The squared error, in standard deviations, at which a point has lost most of its weight."""
_SIGNIFICANT = 40.0
"""The fall in robust cost that justifies a more complex map."""


@dataclass(frozen=True)
class Matches:
    """Pairs of `(n, 2)` points.

    Attributes:
        sources: In the template.
        targets: In the other plane.
        information: The `(n, 2, 2)` inverse covariance of each target. It is 0 along an edge.
        similarity: The share of the other plane's variance that the patch explains.
    """

    sources: Array
    targets: Array
    information: Array
    similarity: Array


class Patches:
    """The template's most detailed patches, spread over all of it."""

    def __init__(self, template: Array) -> None:
        self._corners = _choose(template)
        left, top = self._corners.T
        padded = sliding_window_view(template, (SIDE + 2, SIDE + 2))[top - 1, left - 1]
        across = (padded[:, 1:-1, 2:] - padded[:, 1:-1, :-2]) / 2
        down = (padded[:, 2:, 1:-1] - padded[:, :-2, 1:-1]) / 2
        self._basis = _without_slope(np.stack([padded[:, 1:-1, 1:-1], across, down], axis=1))
        self._gram = (self._basis @ self._basis.mT).astype(np.float64)
        self._gram += (1e-5 * np.trace(self._gram, axis1=1, axis2=2)[:, None, None] + 1e-9) * np.eye(3)
        self._inverse = np.linalg.inv(self._gram)

    def match(self, other: Array, matrix: Array) -> Matches:
        """One step of Lucas and Kanade from a map that is right to a pixel or two.

        Each patch has its own gain, offset and slope, so the tones need only match roughly.
        """
        maps = np.tile(matrix, (len(self._corners), 1, 1))
        maps[:, :, 2] += self._corners @ matrix[:, :2].T
        seen = _without_slope(warp(other[..., None], maps, (SIDE, SIDE))[..., 0])
        products = (self._basis @ seen[..., None]).astype(np.float64)
        solution = (self._inverse @ products)[..., 0]
        total = np.vecdot(seen, seen) + 1e-6
        unexplained = np.maximum(total - np.vecdot(solution, products[..., 0]), 1e-4 * total)
        gain = solution[:, 0].clip(1e-3)
        steps = -solution[:, 1:] / gain[:, None]
        centres = self._corners + (SIDE - 1) / 2
        places = project(matrix, centres)
        is_inside = ((places >= SIDE / 2) & (places <= np.array(other.shape[::-1]) - 1 - SIDE / 2)).all(
            axis=1
        )
        is_valid = is_inside & (gain > 0.2) & (gain < 5) & (np.hypot(*steps.T) < 4)
        precision = is_valid * gain**2 * SIDE**2 / (_SAMPLES_PER_INDEPENDENT * unexplained)
        shared = self._gram[:, 1:, :1]
        structure = self._gram[:, 1:, 1:] - shared @ shared.mT / self._gram[:, :1, :1]
        targets = project(matrix, centres + steps * is_valid[:, None])
        return Matches(centres, targets, structure * precision[:, None, None], 1 - unexplained / total)


def _choose(template: Array) -> Array:
    """The (x, y) of the patches' corners. They overlap in a small plane, and a large one gives its best."""
    step = SIDE // 2 if template.size < _MAX_PATCHES * (SIDE // 2) ** 2 else SIDE
    grid = sliding_window_view(template[1:-1, 1:-1], (SIDE, SIDE))[::step, ::step, ::2, ::2]
    detail = np.abs(np.diff(grid, axis=2)).sum(axis=(2, 3)) + np.abs(np.diff(grid, axis=3)).sum(axis=(2, 3))
    rows, columns = np.indices(detail.shape).reshape(2, -1)
    group = max((detail.size / _MAX_PATCHES) ** 0.5, 1)
    groups = rows // group * len(columns) + columns // group
    order = np.argsort(-detail.ravel(), kind="stable")
    best = order[np.unique(groups[order], return_index=True)[1]]
    return np.stack([columns[best], rows[best]], axis=1) * step + 1


def _without_slope(patches: Array) -> Array:
    """Each square as a row, less the plane that fits it best."""
    axes = np.indices((SIDE, SIDE)).reshape(2, -1) - (SIDE - 1) / 2
    trends = np.vstack([np.ones(SIDE**2), axes])
    trends = (trends / np.linalg.norm(trends, axis=1, keepdims=True)).astype(np.float32)
    # One product for each patch: a single large one would wake BLAS's threads, which then spin.
    rows = patches.reshape(-1, 1, SIDE**2)
    flat: Array = rows - rows @ trends.T @ trends
    return flat.reshape(*patches.shape[:-2], -1)


def fit(matches: Matches, start: Array, shape: tuple[int, ...]) -> Array:
    """The map that suits most points: a similarity, unless perspective does clearly better."""
    plain, full = (_fit_model(model, matches, start, shape) for model in (_SIMILARITY, _PERSPECTIVE))
    return full if is_better(matches, full, plain) else plain


def is_better(matches: Matches, matrix: Array, simpler: Array) -> bool:
    """Whether a map suits the points better than a simpler one, by a significant margin."""
    information = _limited(matches.information, _TOLERANCES[-1])
    errors = np.array([_errors(matches, information, each) for each in (matrix, simpler)])
    cost, simpler_cost = (errors / (1 + errors / _OUTLIER)).sum(axis=1)
    return bool(simpler_cost - cost > _SIGNIFICANT + 0.1 * cost)


def support(matches: Matches, matrix: Array) -> Array:
    """Which points are clear matches that lie where the map puts them."""
    is_clear = (matches.similarity > 0.7) & (np.trace(matches.information, axis1=1, axis2=2) > 25)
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
