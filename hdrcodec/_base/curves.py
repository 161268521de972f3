"""The two tone curves, and how each is fitted to a scene.

The Hill curve is equation (2) of Iwahashi et al., "Two Layer Coding of HDR Images with NBC". In the natural
logarithm of light it is a logistic function with slope `a` about a pivot, log(b * mean). So a tone is shown
at a given level when the pivot lies logit(level) / a below it.

The fixed curve depends on nothing in the picture: it is plain sRGB with a shoulder.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hdrcodec._colour import Scene, transfer
from hdrcodec._model import options
from hdrcodec._model.encode_options import MAX_STOPS
from hdrcodec._model.picture import Array

_HILL_RANGES = {"a": (0.05, 20.0), "b": (1e-9, 1e9)}

_KNEE = 2 / 3  # The start of the fixed curve's shoulder, which puts light 1 at level 235.

_SAMPLE_COUNTS = (1 << 12, 1 << 18)
_ENOUGH_SAMPLES = 256
_MID_GREY = 0.18
_FAR_VALUE = 6e4  # from the largest half upward, a picture's maximum marks "no hit" or overflow
_BLACK_RATIO = 1e-6  # light this far below the highlights is the noise of a black area

_CONTRAST_RANGE = (0.65, 1.0)  # 0.86 matches the mid-tone contrast of plain sRGB
_BODY_LEVELS = (24, 231)  # the contrast that spreads the 5th to 95th percentiles over these is used
_MEAN_LEVEL = 115
_BRIGHTEST_MEAN_LEVEL = 136
_BRIGHT_LEVELS = (192, 232)  # where the 95th percentile should lie
_NIGHT_MEANS = (0.001, 0.02)  # fully a night scene, and not one at all
_NIGHT_HIGHLIGHT_LEVEL = 232
_DARKEST_MEDIAN_LEVEL = 24

_GREY_LEVEL = 118
_FIXED_BRIGHT = 1.5  # the light that the fixed curve shows at level 244
_FIXED_DARKEST_MEDIAN = 0.01  # and at level 25


@dataclass(frozen=True)
class Hill:
    """level = 255 / (1 + (b * mean / light) ** a), where the level is an sRGB code value.

    Attributes:
        a: Contrast.
        b: The light shown as mid-grey, in units of `mean`; larger is darker.
        mean: The geometric mean of the picture's luminance.
    """

    a: float
    b: float
    mean: float

    def light(self, levels: Array) -> Array:
        """The inverse curve, for levels strictly between 0 and 255."""
        light: Array = self.b * self.mean * (levels / (255 - levels)) ** (1 / self.a)
        return light


def check_parameter(name: str, value: float | None) -> None:
    """Refuse a value of `a` or `b` that is given but is not a number in its range."""
    if value is not None:
        options.number(f"the Hill curve's {name}", value, *_HILL_RANGES[name])


@dataclass(frozen=True)
class Fixed:
    """Light times `gain` is shown as it is up to the knee. From there a tangent hyperbola leads to white.

    Attributes:
        display_referred: The picture ends at 1, so the shoulder is only as deep as the gain needs.
    """

    gain: float
    display_referred: bool = False

    def light(self, levels: Array) -> Array:
        """The inverse curve, for levels below 255."""
        shown = transfer.srgb(levels / 255)
        bend = 1 - (1 - _KNEE) / (max(self.gain, 1) - _KNEE) if self.display_referred else 1
        above = np.maximum(shown - _KNEE, 0)
        light: Array = (np.minimum(shown, _KNEE) + above / (1 - bend * above / (1 - _KNEE))) / self.gain
        return light


class _Tones(NamedTuple):
    """Log luminances: the mean, and the 5th, 50th, 95th and 99th percentiles."""

    mean: float
    dark: float
    median: float
    bright: float
    highlight: float


def fit_hill(scene: Scene, a: float | None, b: float | None) -> Hill:
    """The curve for a scene, keeping `a` and `b` where they are given.

    Fitted values are rounded, so that they can be shown in full and given again.
    """
    lit = _luminances(scene)
    tones = _measure(lit if len(lit) else np.array([_MID_GREY]))
    if a is None:
        a = round(_contrast(tones), 3)
    if b is None:
        b = float(f"{math.exp(_pivot(tones, float(a)) - tones.mean):.4g}")
    return Hill(float(a), float(b), float(f"{math.exp(tones.mean):.6g}"))


def fit_exposure(scene: Scene) -> float | None:
    """The stops, in halves, at which the fixed curve has the fitted one's mid-grey. None for a black scene.

    The fixed curve has less room for highlights, so a scene with large bright areas is held further back.
    """
    if not len(lit := _luminances(scene)):
        return None
    tones = _measure(lit)
    a = _contrast(tones)
    gain = math.log(_MID_GREY) - _pivot(tones, a) - _logit(_GREY_LEVEL) / a
    gain = min(gain, math.log(_FIXED_BRIGHT) - tones.bright)
    gain = max(gain, math.log(_FIXED_DARKEST_MEDIAN) - tones.median)
    return float(np.clip(round(2 * gain / math.log(2)) / 2, -MAX_STOPS, MAX_STOPS))


def _contrast(tones: _Tones) -> float:
    spread = _logit(_BODY_LEVELS[1]) - _logit(_BODY_LEVELS[0])
    return float(np.clip(spread / max(tones.bright - tones.dark, 1e-6), *_CONTRAST_RANGE))


def _pivot(tones: _Tones, a: float) -> float:
    """Expose for the mean, then correct that by rules of rising priority."""

    def showing(tone: float, level: float) -> float:
        return tone - _logit(level) / a

    pivot = showing(tones.mean, _MEAN_LEVEL)
    # Lift a scene with no bright tones, and hold back one that would burn out a large area.
    lifted = max(showing(tones.bright, _BRIGHT_LEVELS[0]), showing(tones.mean, _BRIGHTEST_MEAN_LEVEL))
    pivot = max(min(pivot, lifted), showing(tones.bright, _BRIGHT_LEVELS[1]))
    # In a scene stored as very dim, the lights are the subject and the rest should stay dark.
    night = float(np.interp(tones.mean, np.log(_NIGHT_MEANS), (1, 0)))
    pivot += night * max(showing(tones.highlight, _NIGHT_HIGHLIGHT_LEVEL) - pivot, 0)
    return min(pivot, showing(tones.median, _DARKEST_MEDIAN_LEVEL))


def _logit(level: float) -> float:
    return math.log(level / (255 - level))


def _measure(luminances: Array) -> _Tones:
    """The tones of sorted luminances. The mean takes the outer 1% at their percentile's value."""
    logs = np.log(luminances)
    ranks = (np.array([0.01, 0.05, 0.5, 0.95, 0.99]) * (len(logs) - 1)).round().astype(int)
    shadow, dark, median, bright, highlight = logs[ranks].tolist()
    return _Tones(float(np.clip(logs, shadow, highlight).mean()), dark, median, bright, highlight)


def _luminances(scene: Scene) -> Array:
    """The sorted luminances of a sample of pixels, less black, infinite and undefined ones."""
    for count in _SAMPLE_COUNTS:
        with np.errstate(invalid="ignore"):  # signalling NaNs
            red, green, blue = np.fmax(scene.sample(count).T.astype(np.float64, order="C"), 0)
        luminances = 0.2126 * red + 0.7152 * green + 0.0722 * blue
        lit = np.sort(luminances[(luminances > 0) & (luminances < np.inf)])
        if len(lit) >= _ENOUGH_SAMPLES:
            break
    if not len(lit):
        return lit
    if lit[-1] > max(_FAR_VALUE, lit[0]):
        lit = lit[lit < lit[-1]]
    return lit[np.searchsorted(lit, lit[int(0.99 * (len(lit) - 1))] * _BLACK_RATIO) :]
