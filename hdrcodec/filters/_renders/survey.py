"""Measures a whole render: its scale, its pixel filter, and whether its noise is a path tracer's."""

from dataclasses import dataclass

import numpy as np

from hdrcodec._model.picture import Array
from hdrcodec.filters._renders.planes import compress, median_magnitude, opponent, roughness
from hdrcodec.filters._spatial import trim

BRIGHTEST = 1e12
"""Light is clipped at this many times `Survey.unit`, so that sums of its products stay finite."""
_BLOCK, _MARGIN = 16, 4
_MOST_BLOCKS = 32
"""The most blocks that are sampled along each side."""
_WHITE = 1.25
"""Noise has the same energy at steps of 2 and 4 pixels, where texture has about twice as much at 4."""
_NOISY = 0.015
"""A block is noisy if its roughness is above this share of its light."""
_TINTED = 0.45
"""Energy in colour over that in brightness. A sensor's channels are independent, and a path's are not."""
_BLURRED = 0.145
"""Noise of less fineness has been resampled or compressed."""
_COARSE = 1.2
"""A factor on the coarseness of white noise behind a pixel filter of the measured fineness."""
_LEAST_BLOCKS, _LEAST_SKEW = 8, 0.14
_LEAST_EVIDENCE = 0.06
"""The skew, up to 1, times the share of the noisy blocks that look like a path tracer's."""


@dataclass(frozen=True)
class Survey:
    """The facts that all tiles share.

    Attributes:
        unit: A mid-tone, by which the light is normalised.
        fineness: The noise between adjacent pixels over that between distant ones, as a variance. It is 1
            for a box filter or a sampled one, and about 0.25 for a Gaussian of half a pixel.
        is_path_traced: Much of what varies is noise that is white, grey and skewed towards bright.
    """

    unit: float
    fineness: float
    is_path_traced: bool

    @property
    def is_wide(self) -> bool:
        """Whether the pixel filter shares each sample among pixels."""
        return self.fineness < 0.55

    @classmethod
    def of(cls, samples: Array) -> "Survey":
        """From blocks spread over `(H, W, 1 or 3)` light."""
        unit = min(1.5 * median_magnitude(samples), 1e38)
        blocks = opponent(compress(_blocks(samples, unit)))
        finest, fine, coarse = (trim(roughness(blocks, step), _MARGIN - step) for step in (1, 2, 4))
        energy = _energy(fine[0])
        is_white = (_energy(coarse[0]) < _WHITE * energy) & (energy > 1e-10)
        if not is_white.any():
            return cls(unit, fineness=1.0, is_path_traced=False)
        fineness = float(np.median(_energy(finest[0, is_white]) / energy[is_white]))
        is_path_traced = fineness > _BLURRED and _is_path_traced(blocks, fine, is_white, min(fineness, 1))
        return cls(unit, min(max(fineness, _BLURRED), 1), is_path_traced)


def _is_path_traced(blocks: Array, fine: Array, is_white: Array, fineness: float) -> bool:
    brightness, grain = blocks[0] / len(blocks) ** 0.5, np.median(np.abs(fine), axis=(2, 3))
    is_noisy = grain[0] > _NOISY * (1.02 - np.exp(-np.abs(brightness.mean(axis=(1, 2)))))
    alike = brightness[is_white & is_noisy & ((grain[1:] ** 2).sum(axis=0) < 2 * _TINTED * grain[0] ** 2)]
    # Grass and gravel are white at the finest scales too, but not at the next.
    if len(alike) < _LEAST_BLOCKS or _coarseness(alike) > _COARSE * (2.1 - 1.1 * fineness**0.5):
        return False
    skew = _skew(alike, is_grey=len(blocks) == 1)
    return bool(skew > _LEAST_SKEW and min(skew, 1) * len(alike) > _LEAST_EVIDENCE * is_noisy.sum())


def _blocks(samples: Array, unit: float) -> Array:
    """`(C, N, side, side)` finite blocks, in units. A picture smaller than a block gives none."""
    side = _BLOCK + 2 * _MARGIN
    counts = (0 if size < side else min((size - side) // 8 + 1, _MOST_BLOCKS) for size in samples.shape[:2])
    rows, columns = (
        np.linspace(0, size - side, count).astype(int)[:, None] + np.arange(side)
        for size, count in zip(samples.shape, counts, strict=False)
    )
    blocks = samples[rows[:, None, :, None], columns[None, :, None, :]].reshape(
        -1, side, side, samples.shape[2]
    )
    blocks = blocks[np.isfinite(blocks).all(axis=(1, 2, 3))]
    with np.errstate(over="ignore"):
        planes = np.ascontiguousarray(np.moveaxis(blocks, 3, 0), np.float32) / unit
    return planes.clip(-BRIGHTEST, BRIGHTEST)


def _energy(blocks: Array) -> Array:
    """From the mean magnitude, which fireflies sway less than the mean square."""
    return np.asarray(np.abs(blocks).mean(axis=(-2, -1)) ** 2)


def _coarseness(blocks: Array) -> float:
    """The energy in means of 4 x 4 pixels over that in means of 2 x 2, scaled to 1 for white noise."""
    energies = []
    for step in (1, 2):
        rows = blocks[:, step:] + blocks[:, :-step]
        blocks = (rows[..., step:] + rows[..., :-step]) / 2
        energies.append((roughness(blocks, 2 * step) ** 2).mean(axis=(1, 2)))
    return float(np.median(energies[1] / (energies[0] + 1e-20)))


def _skew(blocks: Array, *, is_grey: bool) -> float:
    """The skewness of each pixel's excess over its neighbours.

    Without colour, stars in sensor noise look like fireflies, so in grey pictures outliers are clipped.
    """
    neighbours = sum(trim(blocks, 2, *offset) for offset in ((0, 2), (2, 0), (0, -2), (-2, 0)))
    excess = trim(blocks, 2) - neighbours / 4
    excess /= np.median(np.abs(excess), axis=(1, 2), keepdims=True) + 1e-6
    if is_grey:
        excess = excess.clip(-4.5, 4.5)
    return float(np.median((excess**3).mean(axis=(1, 2)) / ((excess**2).mean(axis=(1, 2)) + 1e-9) ** 1.5))
