"""The fixed tone curve, which depends on nothing in the picture: plain sRGB, with a shoulder."""

from dataclasses import dataclass

import numpy as np

from hdrcodec._colour import transfer
from hdrcodec._model.picture import Array

MAX_STOPS = 64
_KNEE = 2 / 3  # It puts light 1 at level 235.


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
