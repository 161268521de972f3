"""Dodges and burns: chooses an exposure for every pixel, on a small copy of the picture.

The copy has about the same size for every picture, so the look does not depend on resolution.
"""

import math
from dataclasses import dataclass

import numpy as np

from hdrcodec._picture import Array
from hdrcodec._threads import Map
from hdrcodec.filters.wavelet._light import Light, luminance
from hdrcodec.filters.wavelet._pyramid import blur, large_steps
from hdrcodec.filters.wavelet._steps import compress

_STOP = math.log(2)
_COPY_PIXELS = 1 << 18
_DETAIL = 1.2 * _STOP
_SHOWN_RANGE = 5.5 * _STOP
_COMPRESSION_RANGE = (0.1, 0.6)
_FLAT_VARIANCE = (0.3 * _STOP) ** 2
_KEY = 0.17
_BLACK = 0.02


@dataclass(frozen=True, eq=False)
class Exposure:
    """The log gain of a pixel is `slope * compressed + offset`, both interpolated from the copy.

    Attributes:
        fields: `(2, h, w)` slopes and offsets.
        step: Pixels per side of one sample of the copy.
        white: The exposed light that is shown as white.
    """

    fields: Array
    step: int
    white: float

    @classmethod
    def fit(cls, light: Light, compression: float | None, stops: float, run: Map) -> "Exposure":
        """Remove the share `compression` of the large steps, and expose what is left for display."""
        step = math.ceil(math.sqrt(math.prod(light.shape) / _COPY_PIXELS))
        copy = _shrink(light, step, run)
        lit = copy > min(_BLACK, copy.max() / 2) if copy.any() else copy == 0
        if compression is None:
            dark, bright = np.quantile(copy[lit], (0.02, 0.99)).tolist()
            compression = float(np.clip(1 - _SHOWN_RANGE / max(bright - dark, _STOP), *_COMPRESSION_RANGE))
        fields = _local_lines(copy, -compression * large_steps(copy, _DETAIL, run))
        tones = (np.log(np.expm1(copy) + 1e-3) + fields[0] * copy + fields[1])[lit]
        gain = _overall_gain(tones) + stops * _STOP
        fields[1] += gain
        white = math.exp(float(np.quantile(tones, 0.999)) + gain - stops * _STOP)
        return cls(fields, step, min(max(1.5 * white, 1.5), 8.0))

    def gain(self, compressed: Array, rows: slice, columns: slice) -> Array:
        """The factor on the light of a tile."""
        upper, lower, down = self._neighbours(rows, 1)
        left, right, across = self._neighbours(columns, 2)
        near = self.fields[:, upper[0] : lower[-1] + 1]
        near = near.take(left, 2) * (1 - across) + near.take(right, 2) * across
        down = down[:, None]
        slope, offset = near.take(upper - upper[0], 1) * (1 - down) + near.take(lower - upper[0], 1) * down
        gain: Array = np.exp(slope * compressed + offset)
        return gain

    def _neighbours(self, span: slice, axis: int) -> tuple[Array, Array, Array]:
        last = self.fields.shape[axis] - 1
        positions = np.clip((np.arange(span.start, span.stop) + 0.5) / self.step - 0.5, 0, last)
        before = positions.astype(np.intp)
        return before, np.minimum(before + 1, last), (positions - before).astype(np.float32)


def _shrink(light: Light, step: int, run: Map) -> Array:
    """Block means of the compressed luminance."""
    height, width = light.shape
    band = step * max(1, _COPY_PIXELS // (step * width))

    def shrink_band(top: int) -> Array:
        plane = compress(luminance(light.channels(slice(top, top + band), slice(None))))
        plane = np.pad(plane, ((0, -len(plane) % step), (0, -width % step)), "edge")
        rows = sum(plane[offset::step] for offset in range(step))
        means: Array = sum(rows[:, offset::step] for offset in range(step)) / step**2
        return means

    return np.concatenate(list(run(shrink_band, range(0, height, band))))


def _local_lines(guide: Array, gain: Array) -> Array:
    """The gain as a line in the guide around each sample: a guided filter (He, Sun and Tang, 2010)."""
    guide_mean, gain_mean = blur(guide), blur(gain)
    variance = np.maximum(blur(guide * guide) - guide_mean**2, 0)
    slope = (blur(guide * gain) - guide_mean * gain_mean) / (variance + _FLAT_VARIANCE)
    slope = slope.clip(-0.9, 0)
    return np.stack([blur(slope), blur(gain_mean - slope * guide_mean)])


def _overall_gain(tones: Array) -> float:
    """The log gain that shows log luminances well: a dark scene with lights stays darker than an even one."""
    dark, bright = np.quantile(tones, (0.01, 0.99)).tolist()
    mean = float(tones.clip(dark, bright).mean())
    for_mean = math.log(_KEY) - mean
    for_highlights = math.log(1.1) - bright
    return for_mean + float(np.clip(0.45 * (for_highlights - for_mean), -2 * _STOP, 0.5 * _STOP))
