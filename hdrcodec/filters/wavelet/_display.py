"""The film-like curve from exposed light to sRGB levels."""

from dataclasses import dataclass

import numpy as np

from hdrcodec._picture import Array

_DROPPED_BITS = 15  # of a float32, to index the table; steps are then under half a level
_TOE = 0.012
_SHOULDER = 0.25


@dataclass(frozen=True, eq=False)
class Display:
    """A level for every non-negative float32."""

    table: Array

    @classmethod
    def reaching(cls, white: float) -> "Display":
        """A toe that keeps blacks deep, straight mid-tones, and a shoulder that ends at `white`."""
        patterns = np.arange(0x7F800000 >> _DROPPED_BITS, dtype=np.uint32) << _DROPPED_BITS
        light = np.minimum(patterns.view(np.float32), white)
        shown = _curve(light) / _curve(light[-1])
        signal = np.where(shown < 0.0031308, 12.92 * shown, 1.055 * shown ** (1 / 2.4) - 0.055)
        return cls(np.rint(255 * signal).astype(np.uint8))

    def levels(self, light: Array) -> Array:
        """The uint8 levels of float32 light."""
        return self.table.take(light.view(np.int32) >> _DROPPED_BITS, mode="clip")


def _curve(light: Array) -> Array:
    light = light * (light + 0.25 * _TOE) / (light + _TOE)
    excess = np.maximum(light - _SHOULDER, 0)
    shown: Array = light - excess + excess / (1 + excess / (1.1 - _SHOULDER))
    return shown
