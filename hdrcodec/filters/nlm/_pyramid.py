"""Halving and doubling along the last two axes."""

import numpy as np

from hdrcodec._picture import Array


def halve(planes: Array) -> Array:
    """The means of 2 x 2 pixels. An odd side repeats its last pixel."""
    height, width = planes.shape[-2:]
    if height % 2 or width % 2:
        planes = np.pad(planes, [(0, 0)] * (planes.ndim - 2) + [(0, height % 2), (0, width % 2)], "edge")
    rows = planes[..., ::2, :] + planes[..., 1::2, :]
    means: Array = (rows[..., ::2] + rows[..., 1::2]) / 4
    return means


def double(plane: Array, shape: tuple[int, ...]) -> Array:
    """Interpolate a plane that was halved from `shape` back to it."""
    padded = np.pad(plane, 1, "edge")
    rows = np.repeat(0.75 * padded[1:-1], 2, axis=0)
    rows[::2] += 0.25 * padded[:-2]
    rows[1::2] += 0.25 * padded[2:]
    result = np.repeat(0.75 * rows[:, 1:-1], 2, axis=1)
    result[:, ::2] += 0.25 * rows[:, :-2]
    result[:, 1::2] += 0.25 * rows[:, 2:]
    return result[: shape[0], : shape[1]]


def fill_holes(plane: Array, known: Array) -> Array:
    """A plane whose samples that are not `known` follow their surroundings."""
    if known.all() or not known.any():
        return np.where(known, plane, 0)
    coverage = halve(known.astype(np.float32))
    means = halve(np.where(known, plane, 0)) / np.maximum(coverage, 0.25)
    return np.where(known, plane, double(fill_holes(means, coverage > 0), plane.shape))
