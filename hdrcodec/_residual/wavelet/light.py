"""Keeps a tile's light: its sum, and that of its brightest sources.

Errors that are even in stops are not even in light, and a sun is a few pixels whose errors do not cancel. So
the encoder compares what it will decode to with what it was given, and corrects single pixels.
"""

from collections.abc import Iterator

import numpy as np

from hdrcodec._core import codec as core
from hdrcodec._model.picture import Array
from hdrcodec._residual.wavelet.curve import LEVEL_COUNT, LEVELS_PER_STOP, Curve, luminance

# Shares of the light. They leave room below 1% for the rounding of levels and of Radiance's mantissas.
_SUM_TOLERANCE = 0.005
_SOURCE_TOLERANCE = 0.006
_BRIGHTEST_SHARE = 1 / 1000  # Of the pixels.
_LEAST_BRIGHTEST = 32
_SOURCE_RADIUS = 16
_SOURCE_DEPTH = 1 / 16  # Of the peak: dimmer pixels around it are no part of the source.
_BLOCK = 16


class Light:
    """The levels that a tile should have, `wanted[component, y, x]`.

    `ignored` marks the samples whose levels stand for no light, if there are any.
    """

    def __init__(self, wanted: Array, ignored: Array | None, curve: Curve) -> None:
        self._ignored, self._light = ignored, curve.light
        self._wanted = self._counted(wanted)
        self._sums = self._summed(self._wanted)
        # A dark tile adds next to nothing to the picture's light, so it may be off by a share of the knee.
        lit = np.count_nonzero(self._wanted[0])
        self._allowed = _SUM_TOLERANCE * self._sums + 0.002 * curve.knee * lit

    def is_biased(self, got: Array) -> bool:
        """Whether the sum is off by more than a few pixels can put right."""
        got = self._counted(got)
        if self._is_kept(self._summed(got) - self._sums):
            return False
        errors = self._errors(got, np.s_[:])
        few = max(errors.shape[1] // 1000, 1)
        worst = np.partition(errors * np.sign(errors.sum(axis=1, keepdims=True)), -few, axis=1)[:, -few:]
        return not self._is_kept((np.abs(errors.sum(axis=1)) - worst.sum(axis=1)).clip(0))

    def compensated(self, levels: Array, got: Array) -> Array:
        """`levels` with each block raised by the light that it loses with its noise and fine texture."""
        steps = self._wanted.astype(np.int32) - self._counted(got)
        ratios = np.exp2(np.arange(-LEVEL_COUNT, LEVEL_COUNT) / LEVELS_PER_STOP).take(steps + LEVEL_COUNT)
        sizes = []
        for axis in 1, 2:
            starts = np.arange(0, levels.shape[axis], _BLOCK)
            sizes.append(np.diff(starts, append=levels.shape[axis]))
            ratios = np.add.reduceat(ratios, starts, axis=axis)
        shifts = np.rint(LEVELS_PER_STOP * np.log2(ratios / np.outer(*sizes))).astype(np.int32)
        raised = levels + shifts.repeat(sizes[0], axis=1).repeat(sizes[1], axis=2)
        return np.asarray(raised.clip(0, LEVEL_COUNT - 1), np.uint16)

    def corrections(self, got: Array) -> Array:
        """The pixels that must be given their wanted levels, in ascending order."""
        got = self._counted(got).copy()
        orders, corrected = self._source_orders(), list[int]()
        errors = self._summed(got) - self._sums
        for order in _until_settled([*orders, None], corrected):
            pixels = self._for_sum(got, errors) if order is None else self._for_source(got, order)
            errors -= self._errors(got, pixels).sum(axis=1)
            _flat(got)[:, pixels] = _flat(self._wanted)[:, pixels]
            corrected += pixels.tolist()
        return np.unique(np.array(corrected, np.int64))

    def _counted(self, levels: Array) -> Array:
        return levels if self._ignored is None else levels * ~self._ignored

    def _summed(self, levels: Array) -> Array:
        return np.array([(self._light[found] * counts).sum() for found, counts in map(_tally, levels)])

    def _is_kept(self, errors: Array) -> bool:
        return bool((np.abs(errors) <= self._allowed).all())

    def _errors(self, got: Array, pixels: Array | slice) -> Array:
        return np.asarray(self._light.take(_flat(got)[:, pixels]) - self._wanted_light(pixels))

    def _wanted_light(self, pixels: Array | slice) -> Array:
        return self._light.take(_flat(self._wanted)[:, pixels])

    def _source_orders(self) -> list[Array]:
        """Lists of pixels, of which each start is something that could be called the brightest source."""
        height, width = self._wanted.shape[1:]
        count = max(round(height * width * _BRIGHTEST_SHARE), _LEAST_BRIGHTEST)
        peaks = _flat(self._wanted).max(axis=0)
        found, counts = _tally(peaks)
        least = found[::-1][min(int(np.searchsorted(np.cumsum(counts[::-1]), 4 * count)), len(found) - 1)]
        bright = np.flatnonzero(peaks >= max(least, 1))
        if not bright.size:
            return []
        light = self._wanted_light(bright)
        orders = [self._by_brightness(bright)[:count]]
        radius = min(_SOURCE_RADIUS, max(max(height, width) // 16, 4))
        for peak in sorted(
            {bright[each.argmax()] for each in (luminance(light), light.sum(0), light.max(0))}
        ):
            y, x = divmod(int(peak), width)
            down, across = np.ogrid[
                max(y - radius, 0) : min(y + radius + 1, height),
                max(x - radius, 0) : min(x + radius + 1, width),
            ]
            window, distances = (
                (down * width + across).ravel(),
                np.maximum(abs(down - y), abs(across - x)).ravel(),
            )
            around = self._by_brightness(window)
            amounts = luminance(self._wanted_light(around))
            orders += [
                window[np.argsort(distances, kind="stable")],
                around[amounts >= _SOURCE_DEPTH * amounts[0]],
            ]
        return orders

    def _by_brightness(self, pixels: Array) -> Array:
        return np.asarray(pixels[np.argsort(-luminance(self._wanted_light(pixels)), kind="stable")])

    def _for_source(self, got: Array, order: Array) -> Array:
        """The pixels to correct so that the light of every start of `order` is kept."""
        errors, light = self._errors(got, order), np.cumsum(self._wanted_light(order), axis=1)
        allowed = _SOURCE_TOLERANCE * np.maximum(light, light.max(axis=0) / 8)
        if (np.abs(np.cumsum(errors, axis=1)) <= allowed).all():
            return order[:0]
        chosen, sums = [], [0.0] * len(errors)
        for index, (error, most) in enumerate(zip(errors.T.tolist(), allowed.T.tolist(), strict=True)):
            after = [total + own for total, own in zip(sums, error, strict=True)]
            if any(abs(total) > limit for total, limit in zip(after, most, strict=True)):
                chosen.append(index)
            else:
                sums = after
        return np.asarray(order[chosen])

    def _for_sum(self, got: Array, errors: Array) -> Array:
        """The fewest pixels that put right the sum of the component that is furthest off, if one is."""
        if self._is_kept(errors):
            return np.zeros(0, np.int64)
        worst = int((np.abs(errors) - self._allowed).argmax())
        gains = self._errors(got, np.s_[:])[worst] * np.sign(errors[worst])
        largest = np.sort(gains[gains > 0])[::-1]
        needed = np.searchsorted(np.cumsum(largest), abs(errors[worst]) - 0.9 * self._allowed[worst])
        return np.flatnonzero(gains >= largest[min(needed, len(largest) - 1)])


def _tally(levels: Array) -> Array:
    """The levels that occur, in ascending order, and how often each does."""
    rows = np.empty((3, 1 << 16), np.int64)
    return rows[1:, : core.tally_ids(levels, 1 << 15, (0, 0), rows)]


def _flat(levels: Array) -> Array:
    return levels.reshape(len(levels), -1)


def _until_settled(orders: list[Array | None], corrected: list[int]) -> Iterator[Array | None]:
    """A correction for one order can upset another, so they are gone through until none adds a pixel."""
    count = -1
    while count != len(corrected):
        count = len(corrected)
        yield from orders
