"""Averages the exposures' estimates of radiance, each by its reliability."""

from collections.abc import Iterable
from functools import partial, reduce

import numpy as np
from numpy.typing import ArrayLike

from hdrcodec._model.errors import OptionError
from hdrcodec._model.options import choice
from hdrcodec._model.picture import Array, bands
from hdrcodec._system.threads import thread_count, thread_map
from hdrcodec.filters._image import Image
from hdrcodec.filters.brackets._bracket import Bracket
from hdrcodec.filters.brackets._response import STANDARD_CURVES, recover

# As fractions of the clipping signal: trust rises from black to the first, and fades between the others.
_DARK, _BRIGHT, _CLIPPED = 0.04, 0.8, 0.98
_READ_NOISE = 0.003
"""The light, as a fraction of the clipping light, whose shot noise equals the noise of black."""
_BAND_PIXELS = 1 << 16


def merge(
    images: Iterable[Array],
    times: ArrayLike,
    *,
    response: str | ArrayLike | None = None,
    threads: int | None = None,
) -> Array:
    """Merge aligned exposures of one scene into a linear radiance map.

    Args:
        images: Grey or RGB pictures of one size, with or without alpha, in any order. Integers use their
            whole range and floats have white at 1. Floats that go past 1 are taken as linear.
        times: The exposure of each, in seconds or any other unit.
        response: How samples stand for light: `srgb`, `linear`, or the light of evenly spaced samples
            from black to white. None recovers it from the pictures, as `recover_response` does.
        threads: The default is all cores. The result does not depend on it.

    Returns:
        Float32 light per unit of time, in the shape of the middle exposure and with its alpha on 0..1.
        It is finite. A pixel that is clipped throughout has the value of the shortest exposure, and one
        that is black, NaN or infinite throughout is 0.

    Raises:
        OptionError: The pictures differ in shape, or the times do not suit them.

    Example:
        >>> frames = [np.full((2, 2), level, np.uint8) for level in (50, 100, 200)]
        >>> print(merge(frames, [0.25, 0.5, 1], response="linear")[0] * 255)
        [200. 200.]
    """
    workers = thread_count(threads)
    bracket = Bracket.checked(images, times)
    curve = _curve(bracket, response)
    middle = bracket.images[len(bracket.images) // 2]
    result = Image(np.empty(middle.array.shape, np.float32))
    if result.alpha is not None and middle.alpha is not None:
        result.alpha[...] = Image(middle.alpha).to_unit()[..., 0]
    exposures = [_Exposure(bracket, index, curve) for index in range(len(bracket.images))]
    with thread_map(workers) as mapped:
        rows = bands(len(middle.array), middle.array.shape[1], _BAND_PIXELS)
        list(mapped(partial(_merge_band, exposures, result.colour), rows))
    return result.array


def recover_response(images: Iterable[Array], times: ArrayLike) -> Array:
    """The camera's response: the light of 256 evenly spaced samples from black to white.

    The arguments are those of `merge`. All channels share the curve, so that grey stays grey.
    """
    return recover(Bracket.checked(images, times))


def _curve(bracket: Bracket, response: str | ArrayLike | None) -> Array | None:
    """The response as a table, or None for a linear one, which has no upper end."""
    if response is None:
        return None if bracket.peak > 1 else recover(bracket)
    if isinstance(response, str):
        choice("response", response, STANDARD_CURVES)
        return None if response == "linear" else STANDARD_CURVES[response]
    try:
        table = np.asarray(response, np.float64)
    except (TypeError, ValueError) as error:
        raise OptionError("a response table must be an array of numbers") from error
    is_row = table.ndim == 1 and len(table) > 1 and np.isfinite(table).all()
    if not (is_row and 0 <= table[0] < table[-1] < 1e12 and (np.diff(table) >= 0).all()):
        raise OptionError("a response table is one row of finite numbers that rise from 0 or more")
    return table


class _Exposure:
    """Turns one exposure's samples into radiance and weights, by table if they have 16 bits or fewer."""

    def __init__(self, bracket: Bracket, index: int, curve: Array | None) -> None:
        self._image = bracket.images[index]
        self._time = bracket.times[index]
        self._share = self._time / bracket.times[-1]
        self._is_shortest = self._time == bracket.times[0]
        self._peak = bracket.peak
        self._curve = curve
        self._tables = None
        if 1 < self._image.white < 2**16:
            signals = np.linspace(0, 1, self._image.white + 1)
            self._tables = self._radiance(signals), self._weight(signals)

    def read(self, rows: slice) -> tuple[Array, Array]:
        """The radiance of each sample, and a weight for each pixel that its brightest channel decides."""
        samples = self._image.colour[rows]
        if self._tables:
            return self._tables[0].take(samples), self._tables[1].take(_brightest(samples))
        signals = Image(samples).to_unit()
        known = np.isfinite(signals).all(axis=2)
        signals[~known] = 0
        return self._radiance(signals), self._weight(_brightest(signals)) * known

    def _light(self, signals: Array) -> Array:
        if self._curve is None:
            return signals.astype(np.float64)
        light: Array = np.interp(signals, np.linspace(0, 1, len(self._curve)), self._curve)
        return light

    def _radiance(self, signals: Array) -> Array:
        return self._light(signals) / self._time

    def _weight(self, signals: Array) -> Array:
        """The inverse variance of the radiance under shot and read noise, less towards black and white."""
        level = signals.astype(np.float64) / self._peak
        light = self._light(signals).clip(0) / (self._light(np.array(self._peak)) or 1)
        # The shortest exposure keeps a trace of weight when clipped, as nothing else may be left.
        fading = ((_CLIPPED - level) / (_CLIPPED - _BRIGHT)).clip(1e-3 if self._is_shortest else 0, 1)
        weight: Array = self._share**2 / (light + _READ_NOISE) * (level / _DARK).clip(1e-3, 1) * fading**2
        return weight


def _brightest(samples: Array) -> Array:
    brightest: Array = reduce(np.maximum, np.moveaxis(samples, 2, 0))
    return brightest


def _merge_band(exposures: list[_Exposure], result: Array, rows: slice) -> None:
    total = np.zeros(result[rows].shape)
    weights = np.zeros(total.shape[:2])
    for exposure in exposures:
        radiance, weight = exposure.read(rows)
        radiance *= weight[..., None]
        total += radiance
        weights += weight
    total /= np.where(weights > 0, weights, 1)[..., None]
    limit = np.finfo(np.float32).max
    result[rows] = total.clip(-limit, limit)
