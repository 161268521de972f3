"""Dodging and burning: chooses an exposure for every pixel, on a small copy of the picture.

The copy has about the same size for every picture, so the look does not depend on resolution. The gains
come from a local Laplacian filter (Paris, Hasinoff and Kautz, 2011), sampled at evenly spaced references.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hdrcodec._model.picture import Array
from hdrcodec._system.threads import Map
from hdrcodec.filters._spatial import convolve, nearest_cells
from hdrcodec.filters._tiles import Tile
from hdrcodec.filters.wavelet._light import Light, luminance
from hdrcodec.filters.wavelet._steady import Fits
from hdrcodec.filters.wavelet._steps import compress

_STOP = math.log(2)
_COPY_PIXELS = 1 << 18
_LIT = 0.02  # compressed luminance below this is a black border or mask, and is not exposed for
_LEAST_CLEAR = 2 * _STOP  # the top of the range is never drowned, so a picture that is all noisy still shows

_DETAIL = 1.0 * _STOP  # differences below this are texture, and those above it are lighting
_SHADOW_RANGE = 2.4 * _STOP  # from the 2nd percentile to the mean
_HIGHLIGHT_RANGE = 2.2 * _STOP  # from the mean to the 99.5th
_SHADOW_COMPRESSION = (-0.1, 0.72)
_HIGHLIGHT_COMPRESSION = (0.0, 0.66)
_CLARITY = 0.15

_FLAT_VARIANCE = (0.3 * _STOP) ** 2
_SLOPE_RANGE = (-0.9, 0.3)  # above -1, so that no edge is reversed

_KEY = 0.18
_BRIGHT = 0.62  # where the 95th percentile should lie
_CORRECTION_RANGE = (-1.5 * _STOP, 0.6 * _STOP)
_MOST_DIMMING = 1.8 * _STOP

_BINOMIAL = np.array([1, 4, 6, 4, 1], np.float32) / np.float32(16)


@dataclass(frozen=True, eq=False)
class Exposure:
    """The log gain of a pixel is `slope * compressed + offset`, both interpolated from the copy.

    Attributes:
        fields: `(2, h, w)` slopes and offsets.
        step: Pixels per side of one sample of the copy.
        extremes: The exposed light to show as nearly black, and the brightest, leaving out specks.
    """

    fields: Array
    step: int
    extremes: tuple[float, float]

    @classmethod
    def fit(
        cls,
        light: Light,
        drowned: float,
        compression: float | None,
        contrast: float,
        stops: float,
        fits: Fits,
        run: Map,
    ) -> "Exposure":
        """Compress the lighting, and expose what is left for display. The options are `tonemap`'s.

        All light under `drowned` is metered as one tone, or a dark picture would be exposed for its noise.
        """
        step = math.ceil(math.sqrt(math.prod(light.shape) / _COPY_PIXELS))
        copy = _shrink(light, step, run)
        lit = copy >= min(_LIT, copy.max() / 2)
        floor = min(math.log1p(drowned), float(np.quantile(copy[lit], 0.999)) - _LEAST_CLEAR)
        copy = np.maximum(copy, fits.linear("floor", floor))
        curve = _Curve.fit(copy[lit], compression, _CLARITY * contrast, fits)
        fields = _local_lines(copy, local_laplacian(copy, curve.log_gain, _DETAIL, run))
        # The mean gain is the curve's, so that what enters a sequence's frame does not dim all the rest.
        fields[1] += (curve.log_gain(copy, copy) - fields[0] * copy - fields[1]).mean()
        tones = (np.log(np.expm1(copy) + _LIT) + fields[0] * copy + fields[1])[lit]
        gain = _overall_gain(tones, _dimming(copy[lit]))
        fields[1] += fits.linear("gain", gain) + stops * _STOP
        darkest, dark, brightest = np.exp(np.quantile(tones, (0.005, 0.1, 0.999)) + gain).tolist()
        # Black lies a stop under any large area, so that a backlit subject is no silhouette.
        extremes = fits.positive("darkest", min(darkest, dark / 2)), fits.positive("brightest", brightest)
        return cls(fields, step, extremes)

    def gain(self, compressed: Array, tile: Tile) -> Array:
        """The factor on the light of a tile."""
        rows, columns = tile.coordinates()
        upper, lower, down = nearest_cells(rows, self.step, self.fields.shape[1])
        left, right, across = nearest_cells(columns, self.step, self.fields.shape[2])
        down, across = down.astype(np.float32)[:, None], across.astype(np.float32)
        near = self.fields[:, upper[0] : lower[-1] + 1]
        near = near.take(left, 2) * (1 - across) + near.take(right, 2) * across
        slope, offset = near.take(upper - upper[0], 1) * (1 - down) + near.take(lower - upper[0], 1) * down
        gain: Array = np.exp(slope * compressed + offset)
        return gain


@dataclass(frozen=True)
class _Curve:
    """The shares of lighting differences removed below and above `middle`, and that added to texture."""

    middle: float
    shadows: float
    highlights: float
    clarity: float

    @classmethod
    def fit(cls, tones: Array, compression: float | None, clarity: float, fits: Fits) -> "_Curve":
        middle = fits.linear("middle", tones.mean())
        if compression is not None:
            return cls(middle, compression, compression, clarity)
        dark, bright = np.quantile(tones, (0.02, 0.995)).tolist()
        shadows = np.clip(1 - _SHADOW_RANGE / max(middle - dark, _STOP), *_SHADOW_COMPRESSION)
        highlights = np.clip(1 - _HIGHLIGHT_RANGE / max(bright - middle, _STOP), *_HIGHLIGHT_COMPRESSION)
        return cls(middle, fits.linear("shadows", shadows), fits.linear("highlights", highlights), clarity)

    def log_gain(self, tones: Array, reference: float | Array) -> Array:
        """For tones in a neighbourhood whose own tone is `reference`."""
        texture = _DETAIL * np.tanh((tones - reference) / _DETAIL)
        lighting = tones - texture - self.middle
        above = (lighting + np.sqrt(lighting**2 + _STOP**2)) / 2
        fading = 1 - (texture / _DETAIL) ** 2
        gain: Array = (
            self.clarity * texture * fading - self.highlights * above - self.shadows * (lighting - above)
        )
        return gain


def _shrink(light: Light, step: int, run: Map) -> Array:
    """Block means of the compressed luminance."""
    height, width = light.shape
    band = step * max(1, _COPY_PIXELS // (step * width))

    def shrink_band(top: int) -> Array:
        plane = compress(luminance(light.channels(slice(top, top + band), slice(None))))
        plane = np.pad(plane, ((0, -len(plane) % step), (0, -width % step)), "edge")
        rows = plane.reshape(-1, step, plane.shape[1]).mean(axis=1)
        means: Array = rows.reshape(len(rows), -1, step).mean(axis=2)
        return means

    return np.concatenate(list(run(shrink_band, range(0, height, band))))


def _local_lines(guide: Array, gain: Array) -> Array:
    """The gain as a line in the guide around each sample: a guided filter (He, Sun and Tang, 2010)."""
    guide_mean, gain_mean = blur(guide), blur(gain)
    variance = np.maximum(blur(guide * guide) - guide_mean**2, 0)
    slope = (blur(guide * gain) - guide_mean * gain_mean) / (variance + _FLAT_VARIANCE)
    slope = slope.clip(*_SLOPE_RANGE)
    return np.stack([blur(slope), blur(gain_mean - slope * guide_mean)])


def _overall_gain(tones: Array, dimming: float) -> float:
    """The log gain that shows the mean of log luminances as grey, corrected towards their bright end."""
    dark, bright = np.quantile(tones, (0.01, 0.95)).tolist()
    for_mean = math.log(_KEY) - float(tones.clip(dark, None).mean())
    correction = float(np.clip((math.log(_BRIGHT) - bright - for_mean) / 2, *_CORRECTION_RANGE))
    return for_mean + min(correction, max(correction, 0) - dimming)


def _dimming(tones: Array) -> float:
    """Keeps a night scene dark. Most of it lies near its darkest tone, with a long tail of lights."""
    dark, most, bright = np.quantile(tones, (0.05, 0.7, 0.95)).tolist()
    return float(np.clip(bright - most - 0.6 * (most - dark) - 0.5 * _STOP, 0, _MOST_DIMMING))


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
