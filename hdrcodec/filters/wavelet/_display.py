"""The film-like curve from exposed light to sRGB levels."""

from dataclasses import dataclass

import numpy as np

from hdrcodec._model.picture import Array

_DROPPED_BITS = 15  # of a float32, to index the table; steps are then under half a level
_MID_GREY = 0.18
_SHOULDER = 0.25
_ASYMPTOTE = 1.1
_BLACK = 0.005
_TOES = np.geomspace(0.006, 0.09, 64)
_TOE_SLOPE = 0.1
_WHITE_RANGE = (1.5, 8.0)


@dataclass(frozen=True, eq=False)
class Display:
    """A level for every non-negative float32."""

    table: Array

    @classmethod
    def spanning(cls, darkest: float, brightest: float) -> "Display":
        """A toe that shows `darkest` as nearly black, and a shoulder that ends past `brightest`."""
        toe = float(_TOES[np.abs(_toe(darkest, _TOES) - _BLACK).argmin()])
        patterns = np.arange(0x7F800000 >> _DROPPED_BITS, dtype=np.uint32) << _DROPPED_BITS
        light = np.minimum(patterns.view(np.float32), float(np.clip(1.5 * brightest, *_WHITE_RANGE)))
        shown = _shoulder(_toe(light, toe))
        shown /= shown[-1]
        signal = np.where(shown < 0.0031308, 12.92 * shown, 1.055 * shown ** (1 / 2.4) - 0.055)
        return cls(np.rint(255 * signal).astype(np.uint8))

    def levels(self, light: Array) -> Array:
        """The uint8 levels of float32 light."""
        return self.table.take(light.view(np.int32) >> _DROPPED_BITS, mode="clip")


def _toe(light: float | Array, length: float | Array) -> Array:
    """Darkens light below `length`, and leaves mid-grey in place."""
    at_grey = (_MID_GREY + _TOE_SLOPE * length) / (_MID_GREY + length)
    return np.asarray(light * (light + _TOE_SLOPE * length) / (light + length) / at_grey)


def _shoulder(light: Array) -> Array:
    excess = np.maximum(light - _SHOULDER, 0)
    shown: Array = light - excess + excess / (1 + excess / (_ASYMPTOTE - _SHOULDER))
    return shown
