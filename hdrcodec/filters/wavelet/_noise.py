"""Noise in tone mapping: measures it, removes it, and limits the gain and colour where too much is left.

It is measured as a function of brightness, from the flattest blocks. The wavelet steps run at four offsets
of the Haar grid (cycle spinning), so that they leave no block artefacts.
"""

import math
from dataclasses import dataclass

import numpy as np

from hdrcodec._model.picture import Array
from hdrcodec.filters._spatial import convolve, gaussian_taps
from hdrcodec.filters.wavelet._light import Light, luminance
from hdrcodec.filters.wavelet._steady import Fits
from hdrcodec.filters.wavelet._steps import (
    bayes_shrink,
    bilateral,
    contrast_weight,
    decompose,
    reconstruct_edges,
    synthesise,
)

_BLOCK = 16
_MOST_BLOCKS = 4096
_FEWEST_BLOCKS = 6  # for a brightness to be measured
_FLAT_QUANTILE = 0.2
_LEAST_VARYING = 0.25
_STEPS_PER_UNIT = 16  # of compressed luminance, in the tables
BRIGHTNESSES = np.arange(24 * _STEPS_PER_UNIT) / _STEPS_PER_UNIT
_BIN_WIDTH = 0.5
# The power of light by which relative noise may fall: 0.5 is shot noise, and 1 read noise.
_USUAL_FALL, _STEEPEST_FALL = 0.7, 1.0
_MOST_CORRELATION = 2.0  # second-level noise over that of white noise; more is texture, unless chroma has it
_FEWEST_VALUES = 48  # with fewer distinct values, their spacing is a palette's and not quantisation

MARGIN = 20
"""The pixels that `filter_planes` needs on each side of a tile."""

_OFFSETS = ((0, 0), (1, 3), (2, 2), (3, 1))
# For luminance and the two chroma planes. Smoothing is less visible in chroma.
_RANGE_TO_NOISE = (1.5, 4.0, 4.0)
_THRESHOLD_TO_NOISE = (1.0, 1.5, 1.5)
_GRAIN = 0.15  # the share of luminance noise that is kept, with the faint texture in it
_EDGE = 0.25  # local contrast ignores steps much above this, in compressed luminance, and so has no halo

_NOISY = 0.15  # a tone is noisy if its residual noise is this share of its light
_NOISY_SHOWN = 0.03  # the exposed light at which such a tone may be shown: about level 40
_LEAST_SHARE = 0.3  # of the gain, so that a picture that is noisy throughout still shows
_COLOUR_RESIDUAL = 0.09  # colour fades where residual chroma noise passes this share of the light
_SURE_COLOUR = 4.5  # a colour that is this many times the residual noise is kept
_LEAST_LIGHT = 0.02
_NOISY_SHARES = (0.2, 0.45)  # of the picture: a few noisy shadows do not sway its exposure and colour
_DROWNED = 0.4  # of the light at which tones become noisy
_BLACK_WINDOW = gaussian_taps(2.0)
_BLACK_SHARE = 0.1  # the darkest share of a picture, whose colour may be a cast


@dataclass(frozen=True, eq=False)
class Noise:
    """Deviations of Haar coefficients.

    Attributes:
        tables: What to remove, by plane, level and brightness.
        residual: What denoising leaves, by plane and brightness: the coarse (second-level) noise, or the
            samples' quantisation step if that is larger.
    """

    tables: Array
    residual: Array

    @classmethod
    def measure(cls, light: Light, strength: float) -> "Noise":
        """The noise of `light.planes`, times `strength`. A picture of a few blocks has none."""
        tables = np.zeros((light.samples.shape[2], 2, len(BRIGHTNESSES)), np.float32)
        if min(light.shape) >= _BLOCK:
            brightness, deviations = _blocks(light)
            for level in range(2):
                tables[:, level] = _plane_envelopes(brightness, deviations[:, level])
        residual, white = np.maximum(tables[:, 1], _rounding(light)), tables[:, 0] / 2
        in_chroma = tables[1:, 1].mean(axis=0) if len(tables) == 3 else 0
        tables[:, 1] = tables[:, 1].clip(white, np.maximum(_MOST_CORRELATION * white, in_chroma))
        return cls(tables * np.float32(strength), residual * strength)

    def in_subbands(self, compressed: Array) -> Array:
        """`(planes, 2, h, w)` deviations for a plane of compressed luminance."""
        return look_up(self.tables, compressed)

    def in_pixels(self, compressed: Array) -> Array:
        """The deviation of each sample of a plane of compressed luminance."""
        return look_up(2 * self.tables[0, 0], compressed)


def look_up(tables: Array, compressed: Array) -> Array:
    """The entries of tables over `BRIGHTNESSES` for a plane of compressed luminance."""
    return tables.take((compressed * _STEPS_PER_UNIT).astype(np.intp), axis=-1, mode="clip")


def _sample(light: Light) -> Array:
    """The channels of up to 256 x 256 evenly spread pixels."""
    rows, columns = (slice(None, None, side // 256 + 1) for side in light.shape)
    return light.channels(rows, columns)


def _rounding(light: Light) -> Array:
    """The step at each brightness of samples that once had few bits. Steps never shrink as light rises."""
    channels = _sample(light)
    values = np.unique(channels[len(channels) // 2])
    if len(values) < _FEWEST_VALUES:
        return np.zeros_like(BRIGHTNESSES)
    steps = np.minimum.accumulate(np.diff(values)[::-1])[::-1]
    darker = len(values) // 2
    step = np.interp(np.expm1(BRIGHTNESSES), values[:darker], steps[:darker])
    errors: Array = step / np.exp(BRIGHTNESSES)
    return errors


def _blocks(light: Light) -> tuple[Array, Array]:
    """The brightness of evenly spread blocks, and their `(planes, 2, blocks)` detail deviations."""
    height, width = (side // _BLOCK for side in light.shape)
    step = math.ceil(math.sqrt(height * width / _MOST_BLOCKS))
    rows, columns = (
        (np.arange(0, count, step)[:, None] * _BLOCK + np.arange(_BLOCK)).ravel() for count in (height, width)
    )
    mosaic = Light(light.samples[np.ix_(rows, columns)], light.knee, light.ceiling)
    pyramids = [decompose(plane) for plane in mosaic.planes(slice(None), slice(None))]

    def block_means(plane: Array) -> Array:
        side = _BLOCK * len(plane) // len(rows)
        means: Array = plane.reshape(len(plane) // side, side, -1, side).mean(axis=1).mean(axis=2).ravel()
        return means

    energies = [[block_means((bands**2).mean(axis=0)) for bands in pyramid.details] for pyramid in pyramids]
    # A block that is mostly constant is clipped, masked or drawn, and its edges are not noise.
    varies = block_means((pyramids[0].details[0] != 0).mean(axis=0)) > _LEAST_VARYING
    return block_means(pyramids[0].low)[varies], np.sqrt(energies)[..., varies]


def _plane_envelopes(brightness: Array, deviations: Array) -> Array:
    """Noise has colour and most texture has little, so steep luminance noise counts where chroma agrees."""
    envelopes = np.array([_envelope(brightness, plane, _STEEPEST_FALL) for plane in deviations])
    if len(envelopes) == 3:
        envelopes[0] = np.maximum(envelopes.min(axis=0), _envelope(brightness, deviations[0], _USUAL_FALL))
    return envelopes


def _envelope(brightness: Array, deviations: Array, fall: float) -> Array:
    """The deviation of flat blocks at each brightness.

    As light rises, relative noise falls, but no faster than by the power `fall`. Whatever breaks either
    rule is texture.
    """
    bins = (brightness // _BIN_WIDTH).astype(int)
    measured = np.flatnonzero(np.bincount(bins) >= _FEWEST_BLOCKS)
    if not len(measured):
        return np.zeros_like(BRIGHTNESSES)
    centres = (measured + 0.5) * _BIN_WIDTH
    flat = np.array([np.quantile(deviations[bins == index], _FLAT_QUANTILE) for index in measured])
    growth = np.exp(fall * centres)
    flat = np.minimum.accumulate((flat * growth)[::-1])[::-1] / growth
    above_knee = centres > 1
    flat[above_knee] = np.minimum.accumulate(flat[above_knee])
    # Past the bins that were measured, as in small flames and lamps, noise falls as shot noise does.
    reach = np.exp((centres + _BIN_WIDTH / 2) / 2)
    falling = np.interp(BRIGHTNESSES, centres, flat * reach) / np.exp(BRIGHTNESSES / 2)
    envelope: Array = np.minimum(np.interp(BRIGHTNESSES, centres, flat), falling)
    return envelope


def filter_planes(planes: Array, noise: Noise, beta: float) -> Array:
    """Denoise `Light.planes` and raise their local contrast. The result lacks a `MARGIN` on every side."""
    height, width = planes.shape[1] - 2 * MARGIN, planes.shape[2] - 2 * MARGIN
    total = np.zeros((len(planes), height + 2, width + 2), np.float32)
    spans = [(side - 3) // 4 * 4 for side in planes.shape[1:]]
    for top, left in _OFFSETS:
        shifted = planes[:, top : top + spans[0], left : left + spans[1]]
        for target, plane in zip(total, _filter_once(shifted, noise, beta), strict=True):
            target += plane[MARGIN - 1 - top :, MARGIN - 1 - left :][: height + 2, : width + 2]
    total /= len(_OFFSETS)
    original = planes[0, MARGIN - 1 : 1 - MARGIN, MARGIN - 1 : 1 - MARGIN]
    total[0] = reconstruct_edges(total[0], original, noise.in_pixels(total[0]))
    total[0] += _GRAIN * (original - total[0])
    return total[:, 1:-1, 1:-1]


def _filter_once(planes: Array, noise: Noise, beta: float) -> list[Array]:
    pyramids = [decompose(plane) for plane in planes]
    filtered = []
    for index, (pyramid, (fine, coarse)) in enumerate(
        zip(pyramids, noise.in_subbands(pyramids[0].low), strict=True)
    ):
        for bands, deviation in zip(pyramid.details, (fine.repeat(2, 1).repeat(2, 0), coarse), strict=True):
            deviation = deviation * _THRESHOLD_TO_NOISE[index]
            for band in bands:
                band[...] = bayes_shrink(band, deviation, local=True)
        low = bilateral(pyramid.low, _RANGE_TO_NOISE[index] * coarse)
        if index == 0:
            low *= contrast_weight(low, beta, edge=_EDGE)
        filtered.append(synthesise(pyramid._replace(low=low)))
    return filtered


@dataclass(frozen=True, eq=False)
class NoiseLimits:
    """Limits that follow from a picture's `Noise`.

    Attributes:
        noisy_light: The light below which noise dominates.
        drowned: The light below which there is nothing to expose for.
        shown: The exposed light at which `noisy_light` may be shown.
        colour_residual: Chroma noise over light, by brightness.
        cast: R - Y and B - Y of the picture's black.
    """

    noisy_light: float
    drowned: float
    shown: float
    colour_residual: Array
    cast: Array

    @classmethod
    def of(cls, picture: Light, noise: Noise, stops: float, fits: Fits) -> "NoiseLimits":
        """The user's `stops` of exposure raise the ceiling with the picture."""
        light = np.expm1(BRIGHTNESSES)
        residual = noise.residual * (1 + light)
        chroma = residual[1:].mean(axis=0) if len(residual) == 3 else residual[0]
        # Noise has colour and most texture has little.
        noise_floor = np.minimum(residual[0], chroma) / _NOISY
        noisy_light = fits.linear("noisy light", noise_floor[np.argmax(noise_floor <= light)])
        sample = _sample(picture)
        dominance = _dominance(sample, noisy_light)
        red, blue = dominance * _black_cast(sample, noisy_light) if dominance and len(sample) == 3 else (0, 0)
        cast = np.array([fits.linear("red cast", red), fits.linear("blue cast", blue)], np.float32)
        colour_residual = (chroma / (light + _LEAST_LIGHT)).astype(np.float32)
        return cls(
            noisy_light, dominance * _DROWNED * noisy_light, _NOISY_SHOWN * 2**stops, colour_residual, cast
        )

    def gain(self, wanted: Array, y: Array) -> Array:
        """Bends `wanted` towards a ceiling, which lifts all noisy tones alike and so keeps their contrast.

        Above them the ceiling rises with the light `y`, and leaves clean tones as they were.
        """
        noise_floor = self.noisy_light**2 / np.sqrt(self.noisy_light**2 + y * y + 1e-12)
        excess = np.square(np.minimum(wanted * noise_floor / self.shown, 1e6))
        limited: Array = wanted * (_LEAST_SHARE + (1 - _LEAST_SHARE) / np.sqrt(np.sqrt(1 + excess * excess)))
        return limited

    def chroma(self, chroma: Array, compressed: Array, y: Array) -> Array:
        """The chroma of `Light.planes` without black's cast, faded unless it stands clear of its noise."""
        chroma = chroma - self.cast[:, None, None] / (1 + y)
        residual = np.square(look_up(self.colour_residual, compressed))
        vividness = np.square(chroma).sum(axis=0) * np.square((1 + y) / (y + _LEAST_LIGHT))
        clearance = np.minimum(vividness / (_SURE_COLOUR**2 * residual + 1e-12), 1e3)
        doubt = residual / _COLOUR_RESIDUAL**2 / (1 + np.square(np.square(clearance)))
        faded: Array = chroma / np.sqrt(1 + doubt * doubt)
        return faded


def _dominance(channels: Array, noisy_light: float) -> float:
    """From 0 if only some shadows are noisy, to 1 if most of the picture is."""
    y = luminance(channels)
    share = np.mean(y[y > 0] < noisy_light) if y.any() else 0
    return float(np.interp(share, _NOISY_SHARES, (0, 1)))


def _black_cast(channels: Array, noisy_light: float) -> Array:
    """R - Y and B - Y of the darkest areas, as far as they lie under `noisy_light`.

    Their colour then comes from uneven black levels or clipped noise, which add to every pixel.
    """
    # Single pixels would be chosen for their noise.
    channels = np.stack([convolve(plane, _BLACK_WINDOW) for plane in channels])
    y = luminance(channels)
    black = channels[:, (y > 0) & (y <= np.quantile(y[y > 0], _BLACK_SHARE))].mean(axis=1, dtype=float)
    cast: Array = (black - luminance(black))[::2] / (1 + (black.max() / noisy_light) ** 4)
    return cast
