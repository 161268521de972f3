"""Samples patches of a picture, and measures the DCT power spectrum of the flattest ones."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hdrcodec._jpeg.dct import dct_matrix
from hdrcodec._model.picture import Array
from hdrcodec.filters._spatial import window_sum
from hdrcodec.filters.nlm._noise import TINY
from hdrcodec.filters.nlm._planes import BLOCK

_MIN_STEP = 3
_MIN_PATCHES = 12
_MIN_KEPT_SHARE = 0.05
_EVEN_FROM = 0.7  # the floor is uniform if the 10% quantile of patch power is this share of the 30% one
_NOISE_FREE_BELOW = 0.02  # of the 10% quantile
_INDEX = np.arange(BLOCK)
_DCT = dct_matrix(np.float64)
_BASIS = np.kron(_DCT, _DCT).T

FREQUENCY = np.hypot(_INDEX[:, None], _INDEX).ravel()
"""The radial frequency of each of a block's 64 coefficients, in half cycles."""

BAND = np.digitize(FREQUENCY, (1.2, 2.5, 4, 6))
"""Each coefficient's ring of frequencies."""
MIDDLE, FINEST = 2, 4

_MEMBERS = (BAND[:, None] == np.arange(FINEST + 1)) & (FREQUENCY > 0)[:, None]
_CHEQUER = np.indices((BLOCK, BLOCK)).sum(axis=0).ravel() % 2 == 1
_TRANSPOSED = np.arange(BLOCK * BLOCK).reshape(BLOCK, BLOCK).T.ravel()
_ACROSS = (np.arange(BLOCK * BLOCK) < _TRANSPOSED) & (BAND >= MIDDLE)
_FLATTEST, _NEXT = 0.12, (0.15, 0.35)  # shares of the patches, in order of flatness
_MIN_AVERAGED = 8
_STEEPENING = (0.65, 2.0, 2.0)  # by plane: a low band rises at most by this power of the rise before it
_STEP_TOLERANCE = 1.1
_MAX_STEEPNESS = 1.2


@dataclass(frozen=True, eq=False)
class Patches:
    """The N patches of a grid that are usable for measuring noise. Each is up to 2 x 2 blocks."""

    step: int
    """Pixels from one patch of the grid to the next."""
    kept: Array
    """A mask of the usable patches on the grid."""
    levels: Array
    """`(N,)`: the mean of the first plane."""
    power: Array
    """`(C, N, 64)`: the mean of the blocks' squared DCT coefficients, with 0 for the first."""


def sample_patches(planes: Array, unknown: Array | None, most: int) -> Patches | None:
    """Up to about `most` patches that avoid noise-free areas and `unknown` pixels, or None if too few do."""
    if min(planes.shape[1:]) < BLOCK:
        return None
    # An odd step meets every phase of a sensor's mosaic and of JPEG's grid.
    step = max(_MIN_STEP, int(np.ceil((planes[0].size / most) ** 0.5))) | 1
    corners = _corners(planes.shape[1:], step)
    luma = _blocks(planes[0], corners)
    power = np.stack([_power(luma), *(_power(_blocks(plane, corners)) for plane in planes[1:])])
    blank = _is_blank(luma) | _is_noise_free(power[-1])
    reach = 1 + BLOCK // step
    kept = window_sum(np.pad(blank, reach).astype(np.uint8), 2 * reach + 1) == 0
    if unknown is not None:
        kept &= ~_blocks(unknown, corners).any(axis=(2, 3))
    if kept.sum() < max(_MIN_PATCHES, _MIN_KEPT_SHARE * kept.size):
        return None
    return Patches(step, kept, levels=luma.mean(axis=(2, 3), dtype=np.float64)[kept], power=power[:, kept])


def _corners(shape: tuple[int, ...], step: int) -> tuple[Array, Array]:
    """The tops and the lefts of the blocks. In a narrow picture those of a patch overlap."""
    shifts = [min(BLOCK, (size - BLOCK) // 4) for size in shape]
    tops, lefts = (
        np.arange(0, size - BLOCK - shift + 1, step)[:, None] + (0, shift)
        for size, shift in zip(shape, shifts, strict=True)
    )
    return tops[:, None, :, None], lefts[None, :, None, :]


def _blocks(plane: Array, corners: tuple[Array, Array]) -> Array:
    """The samples of each patch's four blocks, as `(rows, columns, 4, 64)`."""
    blocks = sliding_window_view(plane, (BLOCK, BLOCK))[corners]
    return blocks.reshape(*blocks.shape[:2], 4, BLOCK * BLOCK)


def _power(blocks: Array) -> Array:
    coefficients = (blocks.reshape(-1, BLOCK * BLOCK) @ _BASIS).reshape(blocks.shape)
    power: Array = np.einsum("yxbf,yxbf->yxf", coefficients, coefficients) / 4
    power[..., 0] = 0
    return power


def _is_blank(blocks: Array) -> Array:
    """Constant or clipped patches, such as borders. They say nothing about the noise elsewhere."""
    low, high = blocks.min(axis=(2, 3)), blocks.max(axis=(2, 3))
    clipped = ((blocks == low.min()) | (blocks == high.max())).mean(axis=(2, 3)) > 0.5
    constant = window_sum(np.pad(low == high, 1, "edge").astype(np.uint8), 3) >= 4
    blank: Array = clipped | constant
    return blank


def _is_noise_free(power: Array) -> Array:
    """Patches far below an otherwise uniform noise floor, such as insets and painted areas."""
    roughness = power[..., FREQUENCY >= 6].mean(axis=2)
    floor, above = np.quantile(roughness, (0.1, 0.3))
    noise_free: Array = (roughness < _NOISE_FREE_BELOW * floor) & (floor > _EVEN_FROM * above)
    return noise_free


def by_band(power: Array) -> Array:
    """The mean of each band of the last axis, lowest first."""
    means: Array = power @ (_MEMBERS / _MEMBERS.sum(axis=0))
    return means


@dataclass(frozen=True, eq=False)
class Floor:
    """The noise floor: the power spectrum of the flattest patches of each plane."""

    spectrum: Array
    """`(C, 64)`: the mean power of each DCT coefficient."""
    rise: Array
    """`(C, bands)`: the power of the next flattest patches relative to these. Noise alone gives 1."""
    anisotropy: float
    """The log ratio of horizontal to vertical power in luminance. Noise alone gives 0."""

    @classmethod
    def of(cls, power: Array) -> "Floor":
        """From the `(C, N, 64)` power of patches."""
        count = power.shape[1]
        ranked = np.stack([_ranked(plane, max(int(_NEXT[1] * count), 2 * _MIN_AVERAGED)) for plane in power])
        flattest = ranked[:, : max(int(_FLATTEST * count), _MIN_AVERAGED)].mean(axis=1) + TINY
        following = ranked[:, min(int(_NEXT[0] * count), ranked.shape[1] - _MIN_AVERAGED) :].mean(axis=1)
        rise = np.maximum(by_band(following) / by_band(flattest), 1)
        anisotropy = abs(float(np.log(flattest[0] / flattest[0, _TRANSPOSED])[_ACROSS].mean()))
        return cls((flattest + flattest[:, _TRANSPOSED]) / 2, rise, anisotropy)

    @property
    def least_rise(self) -> Array:
        """Each plane's smallest `rise` in the upper bands. Non-uniform noise explains this much."""
        least: Array = self.rise[:, MIDDLE:].min(axis=1)
        return least

    def steepness(self) -> Array:
        """For each plane, the log ratio of the next lower band's power to the middle band's."""
        bands = self.without_texture()
        steepness: Array = np.log(bands[:, MIDDLE - 1] / bands[:, MIDDLE]).clip(0, _MAX_STEEPNESS)
        return steepness

    def without_texture(self) -> Array:
        """`(C, bands)`: the power less its texture, which shows as a `rise` above `least_rise`."""
        power: Array = by_band(self.spectrum) * np.minimum(self.least_rise[:, None] / self.rise, 1)
        return power

    def noise(self) -> Array:
        """The `(C, 64)` spectrum of the noise alone.

        Towards low frequencies, noise power levels off while texture keeps rising, so the rise is capped.
        """
        measured, bands = by_band(self.spectrum), self.without_texture()
        for band in reversed(range(FINEST)):
            above = bands[:, band + 1]
            bands[:, band] = np.maximum(bands[:, band], np.minimum(above, measured[:, band]))
            if band < MIDDLE:
                step = np.maximum(above / bands[:, band + 2], 1) ** _STEEPENING[: len(bands)]
                bands[:, band] = np.minimum(bands[:, band], _STEP_TOLERANCE * step * above)
        spectrum: Array = self.spectrum * (bands / measured)[:, BAND]
        spectrum[:, 0] = spectrum[:, 1]
        return spectrum


def _ranked(power: Array, count: int) -> Array:
    """The flattest of `(N, 64)` patches, the very flattest first.

    One half of the coefficients picks the patches that are read for the other half. Patches picked by the
    coefficients that are read would be those whose noise happens to be low.
    """
    by_odd, by_even = (
        power[np.argsort(power @ half, kind="stable")[:count]] for half in (_CHEQUER, ~_CHEQUER)
    )
    return np.where(_CHEQUER, by_even, by_odd)
