"""Measures noise as a function of brightness, from the flattest blocks of a picture."""

import math
from dataclasses import dataclass

import numpy as np

from hdrcodec._model.picture import Array
from hdrcodec.filters.wavelet._light import Light
from hdrcodec.filters.wavelet._steps import decompose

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
_FEWEST_VALUES = 48  # for their spacing to be rounding, and not a drawing's palette


@dataclass(frozen=True, eq=False)
class Noise:
    """Deviations of Haar coefficients.

    Attributes:
        tables: What to remove, by plane, level and brightness.
        mottle: The second level by plane and brightness, however correlated, or the samples' rounding if
            that is more. Denoising leaves much of both.
    """

    tables: Array
    mottle: Array

    @classmethod
    def measure(cls, light: Light, strength: float) -> "Noise":
        """The noise of `light.planes`, times `strength`. A picture of a few blocks has none."""
        tables = np.zeros((light.samples.shape[2], 2, len(BRIGHTNESSES)), np.float32)
        if min(light.shape) >= _BLOCK:
            brightness, deviations = _blocks(light)
            for level in range(2):
                tables[:, level] = _plane_envelopes(brightness, deviations[:, level])
        mottle, white = np.maximum(tables[:, 1], _rounding(light)), tables[:, 0] / 2
        in_chroma = tables[1:, 1].mean(axis=0) if len(tables) == 3 else 0
        tables[:, 1] = tables[:, 1].clip(white, np.maximum(_MOST_CORRELATION * white, in_chroma))
        return cls(tables * np.float32(strength), mottle * strength)

    def in_subbands(self, compressed: Array) -> Array:
        """`(planes, 2, h, w)` deviations for a plane of compressed luminance."""
        return look_up(self.tables, compressed)

    def in_pixels(self, compressed: Array) -> Array:
        """The deviation of each sample of a plane of compressed luminance."""
        return look_up(2 * self.tables[0, 0], compressed)


def look_up(tables: Array, compressed: Array) -> Array:
    """The entries of tables over `BRIGHTNESSES` for a plane of compressed luminance."""
    return tables.take((compressed * _STEPS_PER_UNIT).astype(np.intp), axis=-1, mode="clip")


def _rounding(light: Light) -> Array:
    """The step at each brightness of samples that once had few bits. Steps never shrink as light rises."""
    rows, columns = (slice(None, None, side // 256 + 1) for side in light.shape)
    channels = light.channels(rows, columns)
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
    envelope: Array = np.interp(BRIGHTNESSES, centres, flat)
    return envelope
