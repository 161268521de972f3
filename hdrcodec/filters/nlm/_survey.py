"""Fits the noise model to the flattest blocks of a picture.

Texture only ever adds to what a block shows, so each step takes a floor, and then keeps only the part of
that floor which behaves like noise.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hdrcodec._model.picture import Array
from hdrcodec.filters.nlm._blocks import Blocks, sample_blocks
from hdrcodec.filters.nlm._kernels import BLOCK
from hdrcodec.filters.nlm._noise import TINY, Noise

_MIN_BLOCKS = 16
_MIN_KEPT_SHARE = 0.05
_MAX_LEVELS = 7
_BLOCKS_PER_LEVEL = 300
_FLATTEST_SHARE = 0.07
_MIN_FLATTEST = 24
# Pairs of ranges in the blocks' order of flatness. The second looks past a small area without noise.
_STEPS = ((0, 0.015, 0.04, 0.1), (0.04, 0.08, 0.12, 0.25))
_FIRM_FROM = 0.9  # the power in a pair's first range over that in its second
_FIRMNESS_POWER = 2
_BLOCKS_PER_CELL = 6  # along a side
_EXCESS_FROM = 1.25  # times the variance that a level explains
_COARSE_OVER_MIDDLE = (1.3, 5.0, 5.0)  # the most that noise gains below the middle band; JPEG halves chroma
_LUMA_OVER_CHROMA = (1.1, 4.0)  # the most, when the chroma's noise is white and when it is correlated
_NOISE_MEDIAN_OVER_MEAN = 0.43  # of squared normal values it is 0.455
_SPARSENESS_POWER = 4

_INDEX = np.arange(BLOCK)
_FREQUENCY = np.hypot(_INDEX[:, None], _INDEX)
_CHEQUER = (_INDEX[:, None] + _INDEX) % 2 == 1
_COARSE = (_FREQUENCY > 0) & (_FREQUENCY < 2.5)
_MIDDLE = (_FREQUENCY >= 2.5) & (_FREQUENCY < 4)
_FINE = _FREQUENCY >= 4
_FINEST = _FREQUENCY >= 7.5


def survey(planes: Array, unknown: Array | None) -> Noise | None:
    """The noise of `(C, H, W)` planes, luminance first. None if too little of them can show any."""
    if min(planes.shape[1:]) < BLOCK:
        return None
    blocks = sample_blocks(planes, unknown)
    if len(blocks.levels) < max(_MIN_BLOCKS, _MIN_KEPT_SHARE * blocks.kept.size):
        return None
    levels, curves = _level_curves(blocks)
    expected = np.stack([np.interp(blocks.levels, levels, curve) for curve in curves])
    excess = _local_excess(blocks, expected)
    rows, columns = np.nonzero(blocks.kept)
    expected += excess[rows // _BLOCKS_PER_CELL, columns // _BLOCKS_PER_CELL]
    spectrum = _spectrum(blocks.power, expected)
    return Noise(spectrum, levels, curves, excess, _BLOCKS_PER_CELL * blocks.step)


def _flattest(power: Array, share: float = _FLATTEST_SHARE) -> Array:
    """The power of the flattest blocks, `(C, n, 8, 8)`, the very flattest first.

    One half of the coefficients picks the blocks that are read for the other half. Blocks picked by the
    coefficients that are read would be those whose noise happens to be low.
    """
    count = max(_MIN_FLATTEST, int(share * power.shape[1]))
    total = power.sum(axis=0)
    by_odd, by_even = (
        power[:, np.argsort(total[:, half].sum(axis=1), kind="stable")[:count]]
        for half in (_CHEQUER, ~_CHEQUER)
    )
    return np.where(_CHEQUER, by_even, by_odd)


def _level_curves(blocks: Blocks) -> tuple[Array, Array]:
    """Levels, and each plane's fine noise at them."""
    count = int(np.clip(len(blocks.levels) // _BLOCKS_PER_LEVEL, 1, _MAX_LEVELS))
    groups = np.array_split(np.argsort(blocks.levels, kind="stable"), count)
    levels = np.array([np.median(blocks.levels[group]) for group in groups])
    floors = [_flattest(blocks.power[:, group])[..., _FINE].mean(axis=(1, 2)) for group in groups]
    curves = np.stack(floors, axis=1) + TINY
    if len(curves) == 3:
        # Some levels hold nothing but texture. Chroma has little, and shows how the noise goes on.
        chroma = curves[1:].mean(axis=0)
        ceiling = np.quantile(curves[0] / chroma, 0.2) * chroma
        curves[0] = np.minimum(curves[0], np.maximum(ceiling, curves[0].min()))
    return levels, curves


def _local_excess(blocks: Blocks, expected: Array) -> Array:
    """The noise of each cell beyond what its levels explain: the least that any witness shows."""
    witnesses = blocks.power[..., _FINE].mean(axis=2)
    if len(witnesses) == 1:
        # With no second plane to confirm it, only power that does not fall with frequency counts.
        finest = blocks.power[..., _FINEST].mean(axis=2)
        witnesses = np.minimum(witnesses, 2.5 * finest - 1.5 * witnesses)
    else:
        # Demosaicing puts fine false colour on edges, so the chroma's middle band must agree.
        floor = _flattest(blocks.power / expected[..., None, None])[1:, :, _MIDDLE].mean(axis=(1, 2)) + TINY
        witnesses = np.concatenate([witnesses, blocks.power[1:, :, _MIDDLE].mean(axis=2) / floor[:, None]])
        expected = np.concatenate([expected, expected[1:]])
    side = _BLOCKS_PER_CELL
    grid = np.zeros((len(witnesses), *blocks.kept.shape))
    grid[:, blocks.kept] = witnesses - _EXCESS_FROM * expected
    grid = np.pad(grid, [(0, 0), *((0, -size % side) for size in blocks.kept.shape)], "symmetric")
    cells = np.median(grid.reshape(len(grid), -1, side, grid.shape[2] // side, side), axis=(2, 4)).min(axis=0)
    excess: Array = np.median(sliding_window_view(np.pad(cells, 1, "edge"), (3, 3)), axis=(2, 3)).clip(0)
    return excess


def _spectrum(power: Array, expected: Array) -> Array:
    """Each coefficient's noise as a multiple of `expected`."""
    relative = power / expected[..., None, None]
    flattest = _flattest(relative)
    spectrum = flattest.mean(axis=1) + TINY
    spectrum[:, 0, 0] = spectrum[:, 0, 1]
    spectrum = (spectrum + spectrum.swapaxes(1, 2)) / 2
    scale = np.median(expected, axis=1)
    spectrum = np.minimum(spectrum, _ceilings(spectrum, scale)[:, None, None])
    trust = _firmness(relative)
    if len(spectrum) == 3:
        # However textured the luminance, it has the noise that the chroma shows.
        middle = spectrum[:, _MIDDLE].mean(axis=1) * scale
        trust[0] = np.clip((middle * trust)[1:].mean() / middle[0], trust[0], 1)
    believed: Array = spectrum * trust[:, None, None] * _likeness_to_noise(flattest[0])
    return believed


def _ceilings(spectrum: Array, scale: Array) -> Array:
    """The most that each plane's spectrum can be. Noise levels off at low frequencies; texture rises on."""
    coarse, middle, fine = (spectrum[:, band].mean(axis=1) for band in (_COARSE, _MIDDLE, _FINE))
    ceilings: Array = middle * _COARSE_OVER_MIDDLE[: len(spectrum)]
    if len(spectrum) == 3:
        # A sensor's colours are independent, so its luminance is about as noisy as its chroma, unless
        # the chroma was smoothed. More than that is believed only of fine grain.
        chroma = np.minimum(coarse, ceilings)[1:]
        allowance = np.clip((chroma / fine[1:]).mean(), *_LUMA_OVER_CHROMA)
        explained = allowance * (chroma * scale[1:]).mean() / scale[0]
        ceilings[0] = min(ceilings[0], max(explained, fine[0] - explained))
    return ceilings


def _likeness_to_noise(power: Array) -> float:
    """From 0 to 1. Noise fills all of a block's coefficients, while edges and patterns fill a few."""
    values = power[:, _MIDDLE | (_FINE & (_FREQUENCY < 6))]
    for axis in (0, 1):
        values = values / (values.mean(axis=axis, keepdims=True) + TINY)
    return min(1.0, float(np.median(values)) / _NOISE_MEDIAN_OVER_MEAN) ** _SPARSENESS_POWER


def _firmness(power: Array) -> Array:
    """From 0 to 1 for each plane. Blocks of noise alone are all alike; texture thins out by degrees."""
    ranked = _flattest(power, _STEPS[-1][-1])[..., _MIDDLE | _FINE].mean(axis=2)

    def mean(start: float, stop: float) -> Array:
        first = min(int(start * power.shape[1]), max(ranked.shape[1] - _MIN_FLATTEST, 0))
        last = max(int(stop * power.shape[1]), first + _MIN_FLATTEST)
        means: Array = ranked[:, first:last].mean(axis=1) + TINY
        return means

    evenness = np.max([mean(*step[:2]) / mean(*step[2:]) for step in _STEPS], axis=0)
    firmness: Array = np.minimum(evenness / _FIRM_FROM, 1) ** _FIRMNESS_POWER
    return firmness
