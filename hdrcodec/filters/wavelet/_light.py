"""Reads an image of any scale and type as bounded float32 light, in units of its deep shadows."""

import math
from dataclasses import dataclass

import numpy as np

from hdrcodec._model.picture import Array
from hdrcodec.filters.wavelet._steady import Fits
from hdrcodec.filters.wavelet._steps import compress

RED, GREEN, BLUE = 0.2126, 0.7152, 0.0722

_SAMPLES = 1 << 16
_DEEPEST_SHADOW = 2.0**-16  # of the highlights; anything darker is the noise of a black area
_COLOURLESS = 0.02  # of the knee; colour fades out below this
_HEADROOM = 2.0**12  # over the highlights; anything brighter is clipped, as it shows as white anyway


@dataclass(frozen=True, eq=False)
class Light:
    """`(H, W, 1 or 3)` samples. `knee` is read as 1, and nothing as more than `ceiling` times that."""

    samples: Array
    knee: float
    ceiling: float

    @classmethod
    def measure(cls, samples: Array, fits: Fits) -> "Light":
        """Put the knee a stop below the 2nd percentile of the lit pixels."""
        height, width = samples.shape[:2]
        step = math.isqrt(height * width // _SAMPLES) | 1
        lit = _lit(samples[::step, ::step])
        if step > 1 and len(lit) < 256:
            lit = np.concatenate([_lit(row[None]) for row in samples])
        if not len(lit):
            return cls(samples, 1.0, _HEADROOM)
        shadow, highlight = np.quantile(lit, (0.02, 0.98), method="nearest").tolist()
        knee = max(shadow / 2, highlight * _DEEPEST_SHADOW, math.ulp(0))
        return cls(
            samples, fits.positive("knee", knee), fits.positive("ceiling", highlight / knee * _HEADROOM)
        )

    @property
    def shape(self) -> tuple[int, int]:
        return self.samples.shape[0], self.samples.shape[1]

    def channels(self, rows: slice, columns: slice) -> Array:
        """A new `(1 or 3, h, w)` array. NaN and negative samples are black."""
        source = np.moveaxis(self.samples[rows, columns], 2, 0)
        is_extreme = source.itemsize == 8 or not 1e-30 < self.knee < 1e30
        with np.errstate(all="ignore"):
            channels: Array = np.array(source, np.float64 if is_extreme else np.float32, order="C")
            channels /= self.knee
            np.fmin(np.fmax(channels, 0, out=channels), self.ceiling, out=channels)
        return channels.astype(np.float32, copy=False)

    def planes(self, rows: slice, columns: slice) -> Array:
        """Compressed luminance Y and, for colour, (R - Y) / (1 + Y) and (B - Y) / (1 + Y)."""
        planes = self.channels(rows, columns)
        y = luminance(planes)
        if len(planes) == 3:
            planes[1] = planes[0]
            planes[1:] -= y
            planes[1:] /= 1 + y
        planes[0] = compress(y)
        return planes


def luminance(channels: Array) -> Array:
    """Of `(1 or 3, ...)` linear sRGB."""
    y: Array = (
        RED * channels[0] + GREEN * channels[1] + BLUE * channels[2] if len(channels) == 3 else channels[0]
    )
    return y


def colour_ratios(chroma: Array, y: Array) -> Array:
    """R, G and B over the luminance `y`, from the two chroma planes of `Light.planes`."""
    red, blue = chroma * ((1 + y) / (y + _COLOURLESS))
    ratios: Array = 1 + np.stack([red, (-RED / GREEN) * red - (BLUE / GREEN) * blue, blue])
    return ratios


def _lit(samples: Array) -> Array:
    with np.errstate(all="ignore"):
        y = luminance(np.fmax(np.moveaxis(samples, 2, 0).astype(np.float64), 0))
    lit: Array = y[(y > 0) & (y < np.inf)]
    return lit
