"""Tone curves from 0..255 to 0..255."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from hdrcodec._model.errors import OptionError
from hdrcodec._model.options import positive
from hdrcodec._model.picture import Array

Curve: TypeAlias = Callable[[Any], Any]

LEVELS = 256
TOP = LEVELS - 1
_HALF_LEVELS = np.arange(2 * TOP + 1) / 2


def gamma_curve(gamma: float) -> Curve:
    """`255 * (x / 255) ** (1 / gamma)`, equation (4). A gamma above 1 brightens."""
    positive("gamma", gamma)
    return lambda x: TOP * _unit(x) ** (1 / gamma)


def hill_curve(a: float, b: float) -> Curve:
    """`x ** a / (x ** a + b ** a)`, scaled to keep 255 at 255. A lower `b`, in levels, brightens."""
    positive("a", a)
    positive("b", b)

    def curve(x: Any) -> Array:
        rise, knee = _unit(x) ** a, np.float64(b / TOP) ** a
        levels: Array = TOP * (1 + knee) * rise / (rise + knee)
        return levels

    return curve


@dataclass(frozen=True, eq=False)
class Tones:
    """A curve's values, clipped to 0..255.

    Attributes:
        whole: At the 256 levels.
        between: At the 255 points where rounding passes from one level to the next.
    """

    whole: Array
    between: Array

    @classmethod
    def of(cls, curve: Curve) -> "Tones":
        """Raise OptionError unless the curve is monotone and has the right scale."""
        if not callable(curve):
            raise OptionError(f"the curve is a function of levels from 0 to 255, not {type(curve).__name__}")
        values = _evaluate(curve)
        if values.shape != _HALF_LEVELS.shape or np.isnan(values).any():
            raise OptionError("the curve must give one number for each level from 0 to 255")
        values = values.clip(0, TOP)
        steps = np.diff(values)
        if steps.min() < -1e-3 and steps.max() > 1e-3:
            raise OptionError("the curve must be monotone, but it both rises and falls")
        if np.ptp(values) <= 1:
            raise OptionError("the curve spans one level at most; it must map 0..255 to 0..255, not to 0..1")
        return cls(values[::2], values[1::2])

    def inverse(self) -> Array:
        """The level before the curve of each level after it. A flat end counts as its inner edge."""
        changes = np.flatnonzero(np.diff(self.whole))
        levels = np.arange(changes[0], changes[-1] + 2)
        levels = levels if self.whole[-1] > self.whole[0] else levels[::-1]
        return np.asarray(np.interp(np.arange(LEVELS), self.whole[levels], levels))

    def rounded_inverse(self) -> Array:
        """z(y) of equation (28) for the 256 levels after the curve, which may rise or fall."""
        sign = 1 if self.whole[-1] > self.whole[0] else -1
        return np.searchsorted(np.sort(sign * self.between), sign * np.arange(LEVELS))


def _evaluate(curve: Curve) -> Array:
    with np.errstate(all="ignore"):
        try:
            return np.asarray(curve(_HALF_LEVELS.copy()), np.float64)
        except (TypeError, ValueError, IndexError):  # It takes one number at a time, or indexes a table.
            try:
                whole = np.array([curve(level) for level in range(LEVELS)], np.float64)
                return np.asarray(np.interp(_HALF_LEVELS, np.arange(LEVELS), whole))
            except (TypeError, ValueError, IndexError, ArithmeticError) as error:
                raise OptionError(f"the curve fails on a level from 0 to 255: {error}") from error


def _unit(levels: Any) -> Array:
    return np.clip(np.asarray(levels, np.float64) / TOP, 0, 1)
