"""Holds back gain and colour where the noise that denoising leaves is a large share of the light."""

from dataclasses import dataclass

import numpy as np

from hdrcodec._model.picture import Array
from hdrcodec.filters.wavelet._noise import BRIGHTNESSES, Noise, look_up

_NOISY = 0.15  # mottle over light
_NOISY_SHOWN = 0.03  # the exposed light at which such a tone may be shown: about level 40
_LEAST_SHARE = 0.3  # of the gain, so that a picture that is noisy throughout still shows
_COLOUR_MOTTLE = 0.09  # over light; colour fades from here
_SURE_COLOUR = 4.5  # times the mottle
_LEAST_LIGHT = 0.02


@dataclass(frozen=True, eq=False)
class Restraint:
    """Limits that follow from a picture's `Noise`.

    Attributes:
        noisy_light: The light below which tones are drowned in noise.
        shown: The exposed light at which that may be shown.
        colour_mottle: Chroma noise over light, by brightness.
    """

    noisy_light: float
    shown: float
    colour_mottle: Array

    @classmethod
    def of(cls, noise: Noise, stops: float) -> "Restraint":
        """The user's `stops` of exposure raise the ceiling with the picture."""
        light = np.expm1(BRIGHTNESSES)
        mottle = noise.mottle * (1 + light)
        chroma = mottle[1:].mean(axis=0) if len(mottle) == 3 else mottle[0]
        # Noise has colour and most texture has little.
        drowned = np.minimum(mottle[0], chroma) / _NOISY
        noisy_light = float(drowned[np.argmax(drowned <= light)])
        return cls(noisy_light, _NOISY_SHOWN * 2**stops, (chroma / (light + _LEAST_LIGHT)).astype(np.float32))

    def gain(self, wanted: Array, y: Array) -> Array:
        """Bends `wanted` towards a ceiling, which lifts all noisy tones alike and so keeps their contrast.

        Above them the ceiling rises with the light `y`, and leaves clean tones as they were.
        """
        drowned = self.noisy_light**2 / np.sqrt(self.noisy_light**2 + y * y + 1e-12)
        excess = np.square(np.minimum(wanted * drowned / self.shown, 1e6))
        limited: Array = wanted * (_LEAST_SHARE + (1 - _LEAST_SHARE) / np.sqrt(np.sqrt(1 + excess * excess)))
        return limited

    def chroma(self, chroma: Array, compressed: Array, y: Array) -> Array:
        """Fades the two chroma planes of `Light.planes`, but for colours that stand clear of their noise."""
        mottle = np.square(look_up(self.colour_mottle, compressed))
        vividness = np.square(chroma).sum(axis=0) * np.square((1 + y) / (y + _LEAST_LIGHT))
        clearance = np.minimum(vividness / (_SURE_COLOUR**2 * mottle + 1e-12), 1e3)
        doubt = mottle / _COLOUR_MOTTLE**2 / (1 + np.square(np.square(clearance)))
        faded: Array = chroma / np.sqrt(1 + doubt * doubt)
        return faded
