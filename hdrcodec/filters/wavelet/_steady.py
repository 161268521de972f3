"""Keeps a sequence steady, by smoothing over time all that `tonemap` fits to a whole picture.

Light that a frame gains or loses then shows, less the curve's compression, where fitting would cancel it.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from hdrcodec._model.picture import Array

_STOP = math.log(2)
_NEIGHBOURS = 5  # A flash or a slate in fewer than half of this many measured frames is ignored.
_SMOOTHING = 48  # frames: the deviation of the Gaussian
_MOST_SHOWN = 3 * _STOP  # of a lasting fall in light. Exposure follows the rest.
_FASTEST = _STOP / 24  # the change of exposure from one frame to the next

Values = dict[str, float]
"""Fitted values by name. `knee` is a log of light, and `middle` the log of the typical light over that.
All others must be independent of the light's scale."""


@dataclass(frozen=True)
class Fits:
    """Every value that is fitted to a whole picture passes through here, or it would make sequences flicker.

    Attributes:
        held: The values that the frame's sequence sets in place of its own.
        own: Collects the frame's own.
    """

    held: Values = field(default_factory=dict)
    own: Values = field(default_factory=dict)

    def linear(self, name: str, value: float) -> float:
        """The value to use."""
        self.own[name] = float(value)
        return self.held.get(name, float(value))

    def positive(self, name: str, value: float) -> float:
        """The same for an amount of light, which is smoothed as its logarithm."""
        self.own[name] = math.log(value)
        return math.exp(self.held[name]) if name in self.held else value


def steadied(places: Sequence[int], measured: Sequence[Values], count: int) -> list[Values]:
    """The values to hold in each of `count` frames, from the own values of those at the rising `places`."""
    names = [name for name in measured[0] if name != "knee"]
    table = _lasting(np.array([[each[name] for name in names] for each in measured]))
    levels = _lasting(np.array([each["knee"] + each["middle"] for each in measured]))
    frames = []
    for frame, level in enumerate(_adapted(np.interp(np.arange(count), places, levels))):
        distances = np.square((np.array(places) - frame) / _SMOOTHING) / 2
        means = np.average(table, axis=0, weights=np.exp(distances.min() - distances))
        values = dict(zip(names, means.tolist(), strict=True))
        frames.append(values | {"knee": float(level) - values["middle"]})
    return frames


def _lasting(rows: Array) -> Array:
    """The running median. Its window stays whole at the ends, where a slate is most likely."""
    starts = (np.arange(len(rows)) - _NEIGHBOURS // 2).clip(0, max(len(rows) - _NEIGHBOURS, 0))
    return np.array([np.median(rows[start : start + _NEIGHBOURS], axis=0) for start in starts])


def _adapted(levels: Array) -> Array:
    """The log light to expose each frame for: the brightest, unless the frame is much darker.

    So a fade stays a fade, and a time-lapse's night is dim but not black. The limit on speed only ever
    darkens, so that no frame is burnt out.
    """
    fall = levels.max() - levels
    wanted = levels + fall / (1 + (fall / _MOST_SHOWN) ** 4) ** 0.25
    ramp = _FASTEST * np.arange(len(levels))
    after = np.maximum.accumulate(wanted + ramp) - ramp
    before = np.maximum.accumulate((wanted - ramp)[::-1])[::-1] + ramp
    adapted: Array = np.maximum(before, after)
    return adapted
