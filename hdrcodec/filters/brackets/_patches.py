"""Measures how far each patch of one plane lies from its place in another, and how surely."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hdrcodec._model.picture import Array
from hdrcodec.filters.brackets._planes import project, warp

SIDE = 16
_MAX_PATCHES = 1500
_SAMPLES_PER_INDEPENDENT = 5
"""The planes are smoothed, so their noise is shared among about this many samples."""


@dataclass(frozen=True)
class Matches:
    """Pairs of `(n, 2)` points.

    Attributes:
        sources: In the template.
        targets: In the other plane.
        information: The `(n, 2, 2)` inverse covariance of each target. An edge says nothing along itself.
        likeness: The share of the other plane's variance that the patch explains.
    """

    sources: Array
    targets: Array
    information: Array
    likeness: Array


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
    rows = patches.reshape(*patches.shape[:-2], -1)
    flat: Array = rows - rows @ trends.T @ trends
    return flat
