"""Fits the noise model to the flattest patches of a picture, at each scale.

Texture only ever adds power to a patch. So each step takes a low quantile over the patches, the noise
floor, and then keeps only the part of that floor which behaves like noise.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hdrcodec._model.picture import Array
from hdrcodec.filters.nlm._noise import SCALES, TINY, Noise
from hdrcodec.filters.nlm._planes import BLOCK, halve
from hdrcodec.filters.nlm._spectrum import (
    BAND,
    FINEST,
    FREQUENCY,
    MIDDLE,
    Floor,
    Patches,
    by_band,
    sample_patches,
)

_PIXELS_PER_PATCH = 250
_PATCHES = (1500, 6000)  # the range of their number at full size
_MAX_LEVELS = 8
_PATCHES_PER_LEVEL = 100
_FLOOR = 0.12  # the quantile of a level's patches
_WHITE_FROM = 0.4  # the finest band's power over the middle one's
_LOWEST_FREQUENCY = (3.5, 2.0, 2.0)  # that tells the level of noise which is not white
_LUMA_OVER_CHROMA = 3.0  # how much further the luminance's curve may rise
_CURVE_RANGE = (3.0, 60.0)  # how far a curve may rise, over an uneven floor and over an even one
_PATCHES_PER_CELL = 3  # along a side
_EXCESS_FROM = 1.25  # times the variance that a level explains
_SLIGHT = 0.2  # an excess, as a share of the luminance's noise
_MOSTLY_PLAIN = 0.7  # the share of cells with no more
_HEADROOM = 2.5
_MOST_GROWTH = (2.0, 6.0, 6.0)  # of the noise's power from one size to the next

_UNEVENNESS = np.array([[1.8, 2.6], [1.7, 3.0], [1.7, 3.0]])  # of each plane: surely noise, surely texture
_USUAL_DEVIATION = 0.025  # of white
_SUSPICION = 0.8  # how fast a floor stronger than that loses trust
_CHANCE_SLANT = 0.15
_LUMA_OVER_BLOTCHES = 2.5  # the most that is usual, in standard deviations
_LEAST_SHARE = 0.1
# Both are ranges of the finest band's power over the middle one's.
_WHITE = (0.65, 0.85)
_UNCORRELATED = (0.2, 1.0)


def survey(planes: Array, unknown: Array | None, white: float = 0) -> Noise | None:
    """The noise of `(C, H, W)` planes, luminance first. None if too little of them can show any.

    `white` is the value of white in one channel, if there is one.
    """
    most = int(np.clip(planes[0].size // _PIXELS_PER_PATCH, *_PATCHES))
    patches = sample_patches(planes, unknown, most)
    if patches is None:
        return None
    noise = smaller = _fit(patches, max(white * len(planes) ** 0.5, np.abs(patches.levels).max(), TINY**0.5))
    for _ in range(SCALES - 1):
        planes, most, smaller = halve(planes), most // 3, smaller.halved()
        unknown = None if unknown is None else halve(unknown.astype(np.float32)) > 0
        patches = sample_patches(planes, unknown, most)
        if patches is None:
            break
        growth = _growth(patches, smaller)
        noise = replace(noise, growths=(*noise.growths, growth))
        smaller = replace(smaller, spectrum=smaller.spectrum * growth)
    return noise


def _fit(patches: Patches, white: float) -> Noise:
    detail = _detail(patches.power)
    plain = 1.0
    for _ in range(2):  # Where part of the picture has an excess, the curves are the floor of the rest.
        levels, curves = _level_curves(patches.levels, detail, _FLOOR * plain)
        expected = _at(patches.levels, levels, curves)
        excess = _local_excess(patches, detail, expected)
        plain = float(np.mean(excess < _SLIGHT * np.median(curves[0])))
        if plain > _MOSTLY_PLAIN:
            break
    rows, columns = np.nonzero(patches.kept)
    expected += excess[rows // _PATCHES_PER_CELL, columns // _PATCHES_PER_CELL]
    floor = Floor.of(patches.power / expected[..., None])
    verdict = judge(floor, detail / expected, np.median(expected, axis=1) / white**2)
    ceilings = np.quantile(curves, 0.25, axis=1) * np.interp(verdict.evenness, (0, 1), _CURVE_RANGE)
    return Noise(
        (floor.noise() * verdict.share[:, None]).reshape(-1, BLOCK, BLOCK),
        levels,
        np.minimum(curves, ceilings[:, None]),
        excess,
        _PATCHES_PER_CELL * patches.step,
        headroom=_HEADROOM ** (verdict.correlation * verdict.evenness),
    )


def _at(values: Array, levels: Array, curves: Array) -> Array:
    return np.stack([np.interp(values, levels, curve) for curve in curves])


def _detail(power: Array) -> Array:
    """`(C, N)`: the power at the highest frequencies that hold noise. Cameras leave little at the top."""
    floors = np.quantile(by_band(power), _FLOOR, axis=1)
    is_white = floors[:, FINEST] > _WHITE_FROM * floors[:, MIDDLE]
    bands = [
        BAND == FINEST if white else lowest <= FREQUENCY
        for white, lowest in zip(is_white, _LOWEST_FREQUENCY, strict=False)
    ]
    return np.stack([plane @ band / band.sum() + TINY for plane, band in zip(power, bands, strict=True)])


def _level_curves(values: Array, detail: Array, quantile: float) -> tuple[Array, Array]:
    """Levels, and the floor of each plane's detail at them."""
    count = int(np.clip(len(values) // _PATCHES_PER_LEVEL, 1, _MAX_LEVELS))
    groups = np.array_split(np.argsort(values, kind="stable"), count)
    levels = np.array([np.median(values[group]) for group in groups])
    curves = np.stack([np.quantile(detail[:, group], quantile, axis=1) for group in groups], axis=1)
    if len(curves) == 3:
        # Some levels hold nothing but texture. Chroma has little, and shows how the noise goes on.
        chroma = curves[1:].mean(axis=0)
        ceiling = _LUMA_OVER_CHROMA * np.quantile(curves[0] / chroma, 0.3) * chroma
        curves[0] = np.minimum(curves[0], np.maximum(ceiling, curves[0].min()))
    return levels, curves


def _local_excess(patches: Patches, detail: Array, expected: Array) -> Array:
    """The noise of each cell beyond what its levels explain: the least that any witness shows."""
    bands = by_band(patches.power)
    if len(detail) == 1:
        # With no second plane to confirm it, only power that does not fall with frequency counts.
        witnesses = np.minimum(detail, 2 * bands[..., FINEST] - bands[..., FINEST - 1])
    else:
        # Demosaicing puts fine false colour on edges, so the chroma's middle band must agree.
        middle = bands[1:, :, MIDDLE]
        usual = np.median(middle / detail[1:], axis=1, keepdims=True) + TINY
        witnesses, expected = (
            np.concatenate([detail, middle / usual]),
            np.concatenate([expected, expected[1:]]),
        )
    side = _PATCHES_PER_CELL
    grid = np.zeros((len(witnesses), *patches.kept.shape))
    grid[:, patches.kept] = witnesses - _EXCESS_FROM * expected
    grid = np.pad(grid, [(0, 0), *((0, -size % side) for size in patches.kept.shape)], "symmetric")
    cells = np.median(grid.reshape(len(grid), -1, side, grid.shape[2] // side, side), axis=(2, 4)).min(axis=0)
    excess: Array = np.median(sliding_window_view(np.pad(cells, 1, "edge"), (3, 3)), axis=(2, 3)).clip(0)
    return excess


def _growth(patches: Patches, foreseen: Noise) -> Array:
    """`(C, 8, 8)`: factors for the lowest frequencies of a halved picture, which larger ones cannot show."""
    floor = Floor.of(patches.power / _at(patches.levels, foreseen.levels, foreseen.curves)[..., None])
    bands = by_band(foreseen.spectrum.reshape(len(patches.power), -1))
    # Noise that has stopped rising towards low frequencies does not start again.
    most = np.clip(bands[:, 1] / bands[:, MIDDLE + 1], 1, _MOST_GROWTH[: len(bands)])
    growth = np.clip(floor.discounted() / bands, 1, most[:, None]) ** np.array([1, 0.5, 0, 0, 0])
    factors: Array = growth[:, BAND].reshape(-1, BLOCK, BLOCK)
    return factors


@dataclass(frozen=True, eq=False)
class Verdict:
    """For each plane, from 0 to 1."""

    evenness: Array
    trust: Array
    """The evenness, or more on other evidence."""
    correlation: Array
    """Between neighbours."""

    @property
    def share(self) -> Array:
        """Of the floor's power, to take as noise."""
        share: Array = _LEAST_SHARE ** (1 - self.trust)
        return share


def judge(floor: Floor, detail: Array, scale: Array) -> Verdict:
    """`detail` is `(C, N)`, over what each patch should have. `scale` is the floor's unit if white is 1."""
    bands = by_band(floor.noise()) * scale[:, None]
    flatness = bands[:, FINEST] / bands[:, MIDDLE]
    correlation = np.interp(flatness, _UNCORRELATED, (1, 0))
    evenness = _evenness(floor, detail, bands)
    # Texture falls with frequency, so a white floor is noise however uneven it is.
    trust = np.maximum(evenness, np.interp(flatness, _WHITE, (0, 1)))
    if len(trust) == 3:
        # Texture in the luminance casts doubt on correlated chroma, and noise in it vouches for any.
        trust[1:] = np.clip(trust[1:], trust[0], 1 - correlation[1:] * (1 - trust[0]) / 2)
        # However textured the luminance, it has the noise that the chroma shows.
        fine = bands[:, MIDDLE + 1 :].mean(axis=1)
        shown = (fine * _LEAST_SHARE ** (1 - trust))[1:].mean() / fine[0]
        trust[0] = np.clip(1 - np.log(shown) / np.log(_LEAST_SHARE), trust[0], 1)
    return Verdict(evenness, trust, correlation)


def _evenness(floor: Floor, detail: Array, bands: Array) -> Array:
    """Patches of noise alone are all alike, and have no direction; texture thins out by degrees."""
    lowest, low = np.quantile(detail, (0.03, 0.25), axis=1)
    unevenness = np.log(low / lowest * floor.least_rise) / 2
    unevenness[0] += max(floor.slant - _CHANCE_SLANT, 0)
    # Strong noise would hide the texture of the flattest patches, so their spectrum would level off.
    strength = np.sqrt(bands[:, MIDDLE]) / _USUAL_DEVIATION
    weight = np.maximum(strength, 1) ** (_SUSPICION * floor.steepness())
    if len(bands) == 3:
        # It would also leave blotches of colour, whatever the camera did to them.
        colourless = np.sqrt(bands[0, MIDDLE] / bands[1:, 0].max()) / _LUMA_OVER_BLOTCHES
        weight[0] *= np.clip(colourless, 1, 2) ** min(strength[0], 1)
    noise, texture = np.log(_UNEVENNESS[: len(weight)].T)
    evenness: Array = np.clip((texture - weight * unevenness) / (texture - noise), 0, 1)
    return evenness
