"""Where a sensor clips, and what to show there.

Many cameras clip below the white level that their files state. A merge that trusted it would take clipped
samples for true ones, and show them too dark and, once balanced, magenta.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hdrcodec._model.errors import DamagedError
from hdrcodec._model.picture import Array, bands

_CODES = 1 << 16
_WINDOW = 1 / 128  # of the range: wide enough for a noisy clipping level, and narrower than shot noise
_FEWEST_CLIPPED = 6
_PILE = 4  # Clipped samples are this many times as dense as those just below them.
_HOT_SHARE = 0.02  # of the clipped samples may lie above the rest, as hot pixels do
_LOWEST = 0.4  # of the stated range. No camera clips below this.
_ALIKE = 1.1  # the ratio by which colours' clipping levels may differ
_NEARLY = 0.98
_REACH = 2  # pixels, over which demosaicing spreads a clipped sample


class Sensor(NamedTuple):
    """The levels of one raw picture, counted from black.

    Attributes:
        span: The stated white.
        linear: Where the maker says that the response stops being linear, or else `span`.
        pile: Where clipped samples pile up, if they do.
        brightness: The mean, as a share of `span`.
    """

    span: int
    linear: int
    pile: int | None
    brightness: float
    iso: float

    @classmethod
    def measure(
        cls,
        planes: list[tuple[int, Array]],
        blacks: Sequence[int],
        white: int,
        limits: Sequence[int],
        iso: float,
    ) -> Sensor:
        """`planes` hold all the samples, each with its colour, by which `blacks` are listed."""
        counts: dict[int, Array] = {}
        for colour, plane in planes:
            counts[colour] = counts.get(colour, 0) + np.bincount(plane.ravel(), minlength=_CODES)
        black = max(blacks[colour] for colour in counts)
        if (span := white - black) <= 0:
            raise DamagedError("the raw file's white level is not above its black level")
        above = [each[blacks[colour] :] for colour, each in counts.items()]
        piles = [pile for each in above if (pile := _pile(each, span)) and _is_ceiling(pile, above)]
        total = sum(float(each @ np.arange(len(each))) for each in above)
        linear = min([span, *(limit - black for limit in limits if limit - black > _LOWEST * span)])
        brightness = total / sum(plane.size for _, plane in planes) / span
        return cls(span, linear, min(piles, default=None), brightness, iso)


def _pile(counts: Array, span: int) -> int | None:
    """The foot of the spike that ends a histogram, if one does."""
    width, start = max(round(span * _WINDOW), 1), int(_LOWEST * span)
    from_here = np.append(np.cumsum(counts[::-1])[::-1], np.zeros(width + 1, counts.dtype))
    feet = np.arange(max(start, 5 * width), len(counts))
    inside = from_here[feet] - from_here[feet + width]
    below = (from_here[feet - 4 * width] - from_here[feet]) / 4
    is_last = from_here[feet + width] <= _HOT_SHARE * inside
    found = feet[(inside >= np.maximum(_PILE * below, _FEWEST_CLIPPED)) & is_last]
    return int(found[-1]) if len(found) else None


def _is_ceiling(pile: int, histograms: list[Array]) -> bool:
    """All colours clip at about one level. A pile that another colour passes is an even surface."""
    reaching, passing = (
        sum(each[level:].sum() for each in histograms) for level in (pile, int(_ALIKE * pile))
    )
    return bool(passing <= _HOT_SHARE * reaching)


def clipping_spans(sensors: list[Sensor]) -> list[int]:
    """The level to take for white in each picture.

    Those with the same settings clip alike, which helps one that has too few clipped samples to tell. The
    highest pile counts, as a lower one can only be an even surface.
    """
    spans = []
    for sensor in sensors:
        alike = (each for each in sensors if (each.span, each.iso) == (sensor.span, sensor.iso))
        spans.append(min(sensor.linear, max((each.pile for each in alike if each.pile), default=sensor.span)))
    return spans


def whiten_clipped(picture: Array, limits: Array) -> None:
    """Raise, in place, the channels that clip at these shares of white, to the level of the other two.

    A clipped sample is a lower bound, and neutral is the best guess above that. A red lamp stays red.
    """
    thresholds = _NEARLY * (_CODES - 1) * limits
    clipped = np.stack([_widened(picture[..., index] >= thresholds[index]) for index in range(3)])
    for rows in bands(*picture.shape[:2]):
        places = np.nonzero(clipped[:, rows].any(axis=0))
        colours, flags = picture[rows][places].astype(np.float32), np.moveaxis(clipped[:, rows], 0, 2)[places]
        others = (colours.sum(axis=1, keepdims=True) - colours) / 2
        guess = np.where(flags.sum(axis=1, keepdims=True) > 1, colours.max(axis=1, keepdims=True), others)
        picture[rows][places] = np.where(flags, np.maximum(colours, guess), colours)


def _widened(mask: Array) -> Array:
    for lines in (mask, mask.T):
        for _ in range(_REACH):
            lines[1:] |= lines[:-1].copy()
            lines[:-1] |= lines[1:].copy()
    return mask
