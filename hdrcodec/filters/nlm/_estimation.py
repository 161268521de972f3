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
_PATCHES = (1500, 6000)  # the least and the most that are sampled at full size
_MAX_LEVELS = 8
_PATCHES_PER_LEVEL = 100
_FLOOR_QUANTILE = 0.12  # of the patches at one brightness
_WHITE_FROM = 0.4  # noise is white if the finest band has this share of the middle band's power
_LOWEST_FREQUENCY = (3.5, 2.0, 2.0)  # by plane: correlated noise is measured from this frequency up
_LUMA_OVER_CHROMA = 3.0  # caps the luminance's noise curve at this times its usual ratio to chroma
_CURVE_RANGE = (3.0, 60.0)  # how far a curve may rise, over an uneven floor and over an even one
_PATCHES_PER_CELL = 3  # along a side
_EXCESS_FROM = 1.25  # variance counts as excess above this times what brightness explains
_SLIGHT_EXCESS = 0.2  # an excess, as a share of the luminance's noise
_MOSTLY_PLAIN = 0.7  # one fit is enough if this share of the cells has only a slight excess
_HEADROOM = 2.5
_MOST_GROWTH = (2.0, 6.0, 6.0)  # of the noise's power from one size to the next

_UNEVENNESS = np.array([[1.8, 2.6], [1.7, 3.0], [1.7, 3.0]])  # by plane: (noise below, texture above)
_USUAL_DEVIATION = 0.025  # a usual noise level, as a share of white
_DISTRUST_RATE = 0.8  # how fast a floor stronger than that loses trust
_CHANCE_ANISOTROPY = 0.15
_LUMA_OVER_CHROMA_NOISE = 2.5  # the largest usual ratio of their standard deviations
_LEAST_SHARE = 0.1
# Both are ranges of the finest band's power over the middle one's.
_WHITE = (0.65, 0.85)
_UNCORRELATED = (0.2, 1.0)


def estimate_model(planes: Array, unknown: Array | None, white: float = 0) -> Noise | None:
    """The noise of `(C, H, W)` planes, luminance first. None if too few patches are usable.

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
        levels, curves = _level_curves(patches.levels, detail, _FLOOR_QUANTILE * plain)
        expected = _variance_at(patches.levels, levels, curves)
        excess = _local_excess(patches, detail, expected)
        plain = float(np.mean(excess < _SLIGHT_EXCESS * np.median(curves[0])))
        if plain > _MOSTLY_PLAIN:
            break
    rows, columns = np.nonzero(patches.kept)
    expected += excess[rows // _PATCHES_PER_CELL, columns // _PATCHES_PER_CELL]
    floor = Floor.of(patches.power / expected[..., None])
    confidence = _confidence(floor, detail / expected, np.median(expected, axis=1) / white**2)
    ceilings = np.quantile(curves, 0.25, axis=1) * np.interp(confidence.evenness, (0, 1), _CURVE_RANGE)
    return Noise(
        spectrum=(floor.noise() * confidence.share[:, None]).reshape(-1, BLOCK, BLOCK),
        levels=levels,
        curves=np.minimum(curves, ceilings[:, None]),
        excess=excess,
        cell=_PATCHES_PER_CELL * patches.step,
        headroom=_HEADROOM ** (confidence.correlation * confidence.evenness),
    )


def _variance_at(values: Array, levels: Array, curves: Array) -> Array:
    return np.stack([np.interp(values, levels, curve) for curve in curves])


def _detail(power: Array) -> Array:
    """`(C, N)`: the power at the highest frequencies that hold noise. Cameras leave little at the top."""
    floors = np.quantile(by_band(power), _FLOOR_QUANTILE, axis=1)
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
    """The noise of each cell beyond what its brightness explains: the smallest of several estimates."""
    bands = by_band(patches.power)
    if len(detail) == 1:
        # With no second plane to confirm it, only power that does not fall with frequency counts.
        estimates = np.minimum(detail, 2 * bands[..., FINEST] - bands[..., FINEST - 1])
    else:
        # Demosaicing puts fine false colour on edges, so the chroma's middle band must agree.
        middle = bands[1:, :, MIDDLE]
        usual = np.median(middle / detail[1:], axis=1, keepdims=True) + TINY
        estimates, expected = (
            np.concatenate([detail, middle / usual]),
            np.concatenate([expected, expected[1:]]),
        )
    side = _PATCHES_PER_CELL
    grid = np.zeros((len(estimates), *patches.kept.shape))
    grid[:, patches.kept] = estimates - _EXCESS_FROM * expected
    grid = np.pad(grid, [(0, 0), *((0, -size % side) for size in patches.kept.shape)], "symmetric")
    cells = np.median(grid.reshape(len(grid), -1, side, grid.shape[2] // side, side), axis=(2, 4)).min(axis=0)
    excess: Array = np.median(sliding_window_view(np.pad(cells, 1, "edge"), (3, 3)), axis=(2, 3)).clip(0)
    return excess


def _growth(patches: Patches, predicted: Noise) -> Array:
    """`(C, 8, 8)`: factors for a halved picture's lowest frequencies, which finer scales cannot show."""
    floor = Floor.of(
        patches.power / _variance_at(patches.levels, predicted.levels, predicted.curves)[..., None]
    )
    bands = by_band(predicted.spectrum.reshape(len(patches.power), -1))
    # Noise that has stopped rising towards low frequencies does not start again.
    most = np.clip(bands[:, 1] / bands[:, MIDDLE + 1], 1, _MOST_GROWTH[: len(bands)])
    growth = np.clip(floor.without_texture() / bands, 1, most[:, None]) ** np.array([1, 0.5, 0, 0, 0])
    factors: Array = growth[:, BAND].reshape(-1, BLOCK, BLOCK)
    return factors


@dataclass(frozen=True, eq=False)
class _Confidence:
    """How surely a floor is noise, and not texture that covers the picture. By plane, from 0 to 1."""

    evenness: Array
    """How alike the flattest patches are."""
    trust: Array
    """The evenness, raised where a white spectrum or the other planes also indicate noise."""
    correlation: Array
    """How strongly the noise of neighbouring pixels is correlated."""

    @property
    def share(self) -> Array:
        """The share of the floor's power to treat as noise."""
        share: Array = _LEAST_SHARE ** (1 - self.trust)
        return share


def _confidence(floor: Floor, detail: Array, scale: Array) -> _Confidence:
    """`detail` is the patches' `(C, N)` power over the model's. `scale` puts white at 1."""
    bands = by_band(floor.noise()) * scale[:, None]
    flatness = bands[:, FINEST] / bands[:, MIDDLE]
    correlation = np.interp(flatness, _UNCORRELATED, (1, 0))
    evenness = _evenness(floor, detail, bands)
    # Texture falls with frequency, so a white floor is noise however uneven it is.
    trust = np.maximum(evenness, np.interp(flatness, _WHITE, (0, 1)))
    if len(trust) == 3:
        # Chroma is trusted at least as far as luminance. Textured luminance caps correlated chroma.
        trust[1:] = np.clip(trust[1:], trust[0], 1 - correlation[1:] * (1 - trust[0]) / 2)
        # However textured the luminance, it has the noise that the chroma shows.
        fine = bands[:, MIDDLE + 1 :].mean(axis=1)
        shown = (fine * _LEAST_SHARE ** (1 - trust))[1:].mean() / fine[0]
        trust[0] = np.clip(1 - np.log(shown) / np.log(_LEAST_SHARE), trust[0], 1)
    return _Confidence(evenness, trust, correlation)


def _evenness(floor: Floor, detail: Array, bands: Array) -> Array:
    """1 if the flattest patches are alike and isotropic, as noise is; 0 if they vary as texture does."""
    lowest, low = np.quantile(detail, (0.03, 0.25), axis=1)
    unevenness = np.log(low / lowest * floor.least_rise) / 2
    unevenness[0] += max(floor.anisotropy - _CHANCE_ANISOTROPY, 0)
    # Strong noise would hide the texture of the flattest patches, so their spectrum would level off.
    strength = np.sqrt(bands[:, MIDDLE]) / _USUAL_DEVIATION
    weight = np.maximum(strength, 1) ** (_DISTRUST_RATE * floor.steepness())
    if len(bands) == 3:
        # Strong noise also leaves low-frequency chroma noise, even after a camera's own denoising.
        colourless = np.sqrt(bands[0, MIDDLE] / bands[1:, 0].max()) / _LUMA_OVER_CHROMA_NOISE
        weight[0] *= np.clip(colourless, 1, 2) ** min(strength[0], 1)
    noise, texture = np.log(_UNEVENNESS[: len(weight)].T)
    evenness: Array = np.clip((texture - weight * unevenness) / (texture - noise), 0, 1)
    return evenness
