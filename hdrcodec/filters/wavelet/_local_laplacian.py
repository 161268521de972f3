"""The local Laplacian filter (Paris, Hasinoff and Kautz, 2011), sampled at evenly spaced references."""

import math
from collections.abc import Callable

import numpy as np

from hdrcodec._model.picture import Array
from hdrcodec._system.threads import Map
from hdrcodec.filters._spatial import convolve

_BINOMIAL = np.array([1, 4, 6, 4, 1], np.float32) / np.float32(16)


def local_laplacian(plane: Array, remap: Callable[[Array, float], Array], spacing: float, run: Map) -> Array:
    """A plane of zero mean that varies, at each place and scale, as `remap(plane, the local value)` does."""
    guides = _gaussian_pyramid(plane)
    lowest, highest = float(plane.min()), float(plane.max())
    count = math.ceil((highest - lowest) / spacing) + 1

    def contribution(index: int) -> list[Array]:
        reference = lowest + index * spacing
        levels = _gaussian_pyramid(remap(plane, reference))
        return [
            (fine - _expand(coarse, fine.shape)) * np.maximum(1 - np.abs(guide - reference) / spacing, 0)
            for fine, coarse, guide in zip(levels, levels[1:], guides, strict=False)
        ]

    laplacians = [np.zeros_like(guide) for guide in guides[:-1]]
    for parts in run(contribution, range(count)):
        for laplacian, part in zip(laplacians, parts, strict=True):
            laplacian += part
    result: Array = np.zeros_like(guides[-1])
    for laplacian in reversed(laplacians):
        result = laplacian + _expand(result, laplacian.shape)
    return result


def blur(plane: Array, step: int = 1) -> Array:
    """The 5 x 5 binomial blur, at every `step`th sample."""
    return convolve(plane, _BINOMIAL, step)


def _gaussian_pyramid(plane: Array) -> list[Array]:
    levels = [plane]
    while levels[-1].size > 1:
        levels.append(blur(levels[-1], 2))
    return levels


def _expand(plane: Array, shape: tuple[int, ...]) -> Array:
    for length in shape:
        rows = np.concatenate([plane[:1], plane, plane[-1:]])
        doubled = np.empty((2 * len(plane), plane.shape[1]), np.float32)
        doubled[0::2] = (rows[:-2] + 6 * plane + rows[2:]) / 8
        doubled[1::2] = (plane + rows[2:]) / 2
        plane = doubled[:length].T
    return plane
