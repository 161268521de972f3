"""The denoiser's `(C, H, W)` planes: conversion from and to an image, resampling, and the native kernels."""

from dataclasses import dataclass

import numpy as np

from hdrcodec._core import filters as core
from hdrcodec._model.picture import Array
from hdrcodec._system.threads import Map
from hdrcodec.filters._image import Image
from hdrcodec.filters._tiles import Tile, fill_tiles

# Both have orthonormal rows, so independent noise in R, G and B keeps its variance in every plane.
_OPPONENT = (np.array([[1, 1, 1], [1, 0, -1], [1, -2, 1]]) / np.sqrt([[3], [2], [6]])).astype(np.float32)
_GREY = np.ones((1, 1), np.float32)

# Past this many units float32 rounding would outweigh the noise, so such samples are left as they are.
_LIMIT = np.float32(1e6)

BLOCK = 8
"""The side of a DCT block, and the margin that `hard_threshold` uses up."""
GROUP_MARGIN = 24
"""The margin that `wiener` uses up."""

_THRESHOLD = 2.65  # in standard deviations


@dataclass(frozen=True, eq=False)
class Space:
    """How `(H, W, 1 or 3)` float32 samples map to `(C, H, W)` planes, luminance first."""

    unit: float
    """The sample value that becomes 1."""
    compressed: bool
    """Whether values well past `unit` follow a square root, which evens out shot noise."""
    basis: Array | None = None
    """The rows that mix R, G and B into planes, if not the opponent ones."""

    def to_planes(self, samples: Array, run: Map) -> Array:
        """NaNs and infinities are filled in from their surroundings."""
        channels = np.moveaxis(samples, 2, 0)
        if not np.isfinite(samples).all():
            with np.errstate(invalid="ignore"):  # Dividing by 4 keeps sums of four samples finite.
                channels = np.stack([fill_holes(plane / 4, np.isfinite(plane)) * 4 for plane in channels])
        basis = self._basis(len(channels))

        def convert(tile: Tile) -> Array:
            return _mix(basis, self._forward(tile.cut(channels)))

        return fill_tiles(np.empty(channels.shape, np.float32), convert, run)

    def update(self, samples: Array, planes: Array, run: Map) -> None:
        """Replace the finite samples by those of the filtered planes."""
        channels = np.moveaxis(samples, 2, 0)
        # Ringing beside a bright edge must not make samples negative in a picture that has none.
        floor = samples.min(where=np.isfinite(samples), initial=0)
        inverse = np.linalg.inv(self._basis(len(channels)))

        def convert(tile: Tile) -> Array:
            old, new = tile.cut(channels), _mix(inverse, tile.cut(planes))
            if self.compressed:
                new *= 1 + np.abs(new) / 4
            with np.errstate(over="ignore"):
                new *= np.float32(self.unit)
            return np.where(np.isfinite(new) & (np.abs(self._forward(old)) < _LIMIT), new.clip(floor), old)

        fill_tiles(channels, convert, run)

    def _basis(self, channels: int) -> Array:
        return _GREY if channels == 1 else _OPPONENT if self.basis is None else self.basis

    def _forward(self, channels: Array) -> Array:
        with np.errstate(over="ignore", invalid="ignore"):
            values = (channels / np.float32(self.unit)).clip(-(_LIMIT**2), _LIMIT**2)
        if self.compressed:
            values *= 2 / (1 + np.sqrt(1 + np.abs(values)))
        limited: Array = values.clip(-_LIMIT, _LIMIT)
        return limited


def to_image(source: Image, samples: Array) -> Array:
    """`source.from_unit`, except that values past the range of float32 also come back as they were."""
    result = source.from_unit(samples)
    if source.array.itemsize > samples.itemsize:
        np.copyto(Image(result).colour, source.colour, where=np.isinf(samples))
    return result


def to_channels(planes: Array) -> Array:
    """Opponent planes as R, G and B. Grey stays."""
    return _mix(_GREY if len(planes) == 1 else _OPPONENT.T, planes)


def to_opponent(channels: Array) -> Array:
    """The inverse of `to_channels`."""
    return _mix(_GREY if len(channels) == 1 else _OPPONENT, channels)


def _mix(matrix: Array, planes: Array) -> Array:
    mixed: Array = np.einsum("kc,cyx->kyx", matrix, planes)
    return mixed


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


def weighted_mean(noisy: Array, variance: Array, radii: Array, decay: Array, search: int) -> Array:
    """Non-local means, for the central pixels that `radii` and `decay` cover.

    A neighbour weighs exp(-decay * d), where d is the mean over the patch and the channels of the
    squared difference over `variance`.
    """
    result = np.empty((len(noisy), *radii.shape), np.float32)
    margin = (noisy.shape[1] - radii.shape[0]) // 2
    radii = np.ascontiguousarray(radii, np.uint8)
    core.average(_float32(noisy), _float32(variance), result, radii, _float32(decay), search, margin)
    return result


def hard_threshold(noisy: Array, variance: Array, spectrum: Array) -> Array:
    """Drop the DCT coefficients that noise could explain."""
    result = _empty_inside(noisy, BLOCK)
    core.shrink_blocks(_float32(noisy), _float32(variance), result, _float32(spectrum * _THRESHOLD**2))
    return result


def wiener(noisy: Array, variance: Array, spectrum: Array, guide: Array) -> Array:
    """Apply Wiener gains to the coefficients of groups of similar blocks, taking `guide` as the signal."""
    result = _empty_inside(noisy, GROUP_MARGIN)
    core.shrink_groups(_float32(noisy), _float32(variance), result, _float32(spectrum), _float32(guide))
    return result


def _empty_inside(planes: Array, margin: int) -> Array:
    channels, height, width = planes.shape
    return np.empty((channels, height - 2 * margin, width - 2 * margin), np.float32)


def _float32(array: Array) -> Array:
    return np.ascontiguousarray(array, np.float32)
