"""Which levels of neighbouring exposures show the same light, and which usual camera curve explains that.

In two exposures of one scene, the same quantile of their histograms shows the same radiance, whatever noise
or slight movement does to single pixels.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from hdrcodec._colour.transfer import srgb
from hdrcodec._model.picture import Array
from hdrcodec.filters.brackets._bracket import Bracket

LEVELS = np.linspace(0, 1, 256)
STANDARD_CURVES = {"srgb": srgb(LEVELS), "linear": LEVELS}

_USABLE = (0.03, 0.985)
"""The part of the signal's range that is clear of noise and of clipping."""
_MATCHES_PER_PAIR = 128
_FULL_RUN = 16
"""A match that rests on fewer samples than this counts for less."""
_MAX_BLACK = 0.12
_STRAIGHT_BELOW = 0.05
"""Every curve fits a bracket whose peak is below this. Unless it has 8 bits, it is linear."""
_SHOULDER = 0.1
"""The k of a typical camera's curve, in which light x gives the signal (1 + k) x / (x + k)."""


def light_of(signals: Array, curve: Array | None) -> Array:
    """A response is the light of evenly spaced signals, or None for a linear one, which has no upper end."""
    if curve is None:
        return signals.astype(np.float64)
    light: Array = np.interp(signals, np.linspace(0, 1, len(curve)), curve)
    return light


@dataclass(frozen=True)
class LevelMatches:
    """Pairs of signals that show the same radiance.

    Attributes:
        shorter: In one exposure.
        longer: In the next.
        pair: The index of the first of those exposures.
        trust: From 0 to 1. It falls towards black and white.
        floor: The highest signal that could be the camera's black.
    """

    shorter: Array
    longer: Array
    pair: Array
    trust: Array
    floor: float

    def only(self, is_kept: Array) -> "LevelMatches":
        columns = (self.shorter, self.longer, self.pair, self.trust)
        shorter, longer, pair, trust = (column[is_kept] for column in columns)
        return LevelMatches(shorter, longer, pair, trust, self.floor)

    def stops(self, curve: Array | None) -> Array:
        """How far apart each match puts its exposures, if this is the response. None is linear."""
        low, high = (light_of(side, curve).clip(1e-60) for side in (self.shorter, self.longer))
        stops: Array = np.log2(high / low)
        return stops

    def evidence(self, count: int) -> Array:
        """How many fully trusted matches each of `count` pairs is worth."""
        return np.bincount(self.pair, self.trust**2, count)

    def steps(self, curve: Array | None, count: int) -> Array:
        """The weighted median of `stops` for each of `count` pairs, or NaN for one with no matches."""
        stops, steps = self.stops(curve), np.full(count, np.nan)
        for pair in np.unique(self.pair):
            own = self.pair == pair
            steps[pair] = np.quantile(stops[own], 0.5, weights=self.trust[own] ** 2, method="inverted_cdf")
        return steps


def match_levels(bracket: Bracket, samples: Array, is_linear: bool) -> LevelMatches:
    """From `(exposures, n, C)` signals. An exposure whose signals are NaN has no matches."""
    # Roots of linear light are spaced like a camera's levels.
    power = 2 if is_linear else 1
    levels = (samples.clip(0) / np.float64(bracket.peak)) ** (1 / power)
    lowest, highest = np.quantile(levels[0], (0.02, 0.999)) if levels.size else (0, 0)
    floor = float(np.nan_to_num(min(lowest, highest / 2)).clip(0, _MAX_BLACK))
    # Light that passes 1 has not come straight from a sensor, so its peak says nothing about its noise.
    toe = np.nan_to_num(np.quantile(levels[-1], 0.9), nan=1) if bracket.peak > 1 and levels.size else 1
    found = [np.empty((4, 0))]
    for pair, (first, second) in enumerate(pairwise(levels)):
        dark, bright = _ranked(first, second, _USABLE[1])
        usable = dark > floor + _USABLE[0] * toe
        # The mean of a run of ranks has a precision that single 8-bit samples lack.
        runs = ((dark + bright)[usable] * (_MATCHES_PER_PAIR / 2)).astype(np.intp)
        counts = np.bincount(runs)
        is_run = counts > 0
        low, high = (np.bincount(runs, side[usable])[is_run] / counts[is_run] for side in (dark, bright))
        limits = ((low - floor) / (0.15 * toe or 1), (1 - high) / 0.08, np.sqrt(counts[is_run] / _FULL_RUN))
        found.append(np.array([low, high, np.full(len(low), pair), np.clip(limits, 0.01, 1).prod(axis=0)]))
    low, high, pairs, trust = np.concatenate(found, axis=1)
    shorter, longer = (bracket.peak * side**power for side in (low, high))
    return LevelMatches(shorter, longer, pairs.astype(np.intp), trust, bracket.peak * floor**power)


def _ranked(dark: Array, bright: Array, clipping: float) -> tuple[Array, Array]:
    """Each side's sorted signals, without the pixels that clip: cameras alter their other channels too.

    As many of the darker side's brightest pixels go as well, so that movement favours neither side.
    """
    dark_tops, bright_tops = (np.ascontiguousarray(each.T).max(axis=0) for each in (dark, bright))
    is_kept = bright_tops < clipping
    if is_kept.any():
        last = np.count_nonzero(is_kept) - 1
        is_kept &= dark_tops <= np.partition(dark_tops, last)[last]
    return np.sort(dark[is_kept], axis=None), np.sort(bright[is_kept], axis=None)


@dataclass(frozen=True)
class Curve:
    """A usual response: its name in messages, the light of `LEVELS`, and a factor on its misfit."""

    name: str
    light: Array
    handicap: float = 1.0


LINEAR = Curve("linear samples", LEVELS)


def usual_curve(bracket: Bracket, matches: LevelMatches, steps: Array | None) -> Curve:
    """The usual response that suits the matches best, given the stops between exposures or without them.

    A response and the exposures can be raised to any one power and give the same pictures. So without
    `steps` only a curve's shape can be judged, and its contrast is an assumption.
    """
    is_shallow = bracket.images[0].white == 255
    if bracket.peak < _STRAIGHT_BELOW and not is_shallow:
        return LINEAR

    def misfit(curve: Curve) -> float:
        stops = matches.stops(curve.light)
        expected = (matches.steps(curve.light, len(bracket.times)) if steps is None else steps)[matches.pair]
        error = np.abs(stops - expected) @ matches.trust**2
        scale = np.abs(stops) @ matches.trust**2 if steps is None else 1
        return float(curve.handicap * error / (scale or 1))

    curves = _display_curves(matches.floor)
    # Eight bits are hardly ever linear, and deeper samples that follow a plain power usually are.
    linear = Curve(LINEAR.name, LEVELS, 4 if is_shallow else 0.8)
    return min([*curves, linear], key=misfit)


def _display_curves(floor: float) -> list[Curve]:
    """From sRGB to a strong S-curve, each also with its black raised as far as `floor`."""
    curves = [Curve("the sRGB curve", STANDARD_CURVES["srgb"], 0.8), Curve("a gamma of 2.2", LEVELS**2.2)]
    for black in np.linspace(0, floor, int(floor / 0.01) + 1):
        # The corner at black is rounded, so that the curve never stops rising.
        rounded = LEVELS - black + np.hypot(LEVELS - black, 0.1 * black)
        signals = (rounded - rounded[0]) / (rounded[-1] - rounded[0])
        plain, typical = srgb(signals[1:]), _SHOULDER * signals[1:] / (1 + _SHOULDER - signals[1:])
        for strength in np.arange(0 if black else 0.25, 1.3, 0.25):
            light = np.append(0, plain ** (1 - strength) * typical**strength)
            curves.append(Curve("a typical camera's curve", light, 1.3 if black else 1))
    return curves
