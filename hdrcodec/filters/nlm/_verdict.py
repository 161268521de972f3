"""Decides how far the floor of a picture is noise, and not texture that lies all over it."""

from dataclasses import dataclass

import numpy as np

from hdrcodec._model.picture import Array
from hdrcodec.filters.nlm._spectrum import FINEST, MIDDLE, Floor, by_band

_UNEVENNESS = np.array([[1.8, 2.6], [1.7, 3.0], [1.7, 3.0]])  # of each plane: surely noise, surely texture
_USUAL_DEVIATION = 0.025  # of white
_SUSPICION = 0.8  # how fast a floor stronger than that loses trust
_CHANCE_SLANT = 0.15
_LUMA_OVER_BLOTCHES = 2.5  # the most that is usual, in standard deviations
_LEAST_SHARE = 0.1
# Both are ranges of the finest band's power over the middle one's.
_WHITE = (0.65, 0.85)
_UNCORRELATED = (0.2, 1.0)


@dataclass(frozen=True, eq=False)
class Verdict:
    """For each plane, from 0 to 1."""

    evenness: Array
    trust: Array
    """The evenness, or more on other evidence."""
    correlation: Array
    """Between neighbours."""

    @property
    def share(self) -> Array:
        """Of the floor's power, to take as noise."""
        share: Array = _LEAST_SHARE ** (1 - self.trust)
        return share


def judge(floor: Floor, detail: Array, scale: Array) -> Verdict:
    """`detail` is `(C, N)`, over what each patch should have. `scale` is the floor's unit if white is 1."""
    bands = by_band(floor.noise()) * scale[:, None]
    flatness = bands[:, FINEST] / bands[:, MIDDLE]
    correlation = np.interp(flatness, _UNCORRELATED, (1, 0))
    evenness = _evenness(floor, detail, bands)
    # Texture falls with frequency, so a white floor is noise however uneven it is.
    trust = np.maximum(evenness, np.interp(flatness, _WHITE, (0, 1)))
    if len(trust) == 3:
        # Texture in the luminance casts doubt on correlated chroma, and noise in it vouches for any.
        trust[1:] = np.clip(trust[1:], trust[0], 1 - correlation[1:] * (1 - trust[0]) / 2)
        # However textured the luminance, it has the noise that the chroma shows.
        fine = bands[:, MIDDLE + 1 :].mean(axis=1)
        shown = (fine * _LEAST_SHARE ** (1 - trust))[1:].mean() / fine[0]
        trust[0] = np.clip(1 - np.log(shown) / np.log(_LEAST_SHARE), trust[0], 1)
    return Verdict(evenness, trust, correlation)


def _evenness(floor: Floor, detail: Array, bands: Array) -> Array:
    """Patches of noise alone are all alike, and have no direction; texture thins out by degrees."""
    lowest, low = np.quantile(detail, (0.03, 0.25), axis=1)
    unevenness = np.log(low / lowest * floor.least_rise) / 2
    unevenness[0] += max(floor.slant - _CHANCE_SLANT, 0)
    # Strong noise would hide the texture of the flattest patches, so their spectrum would level off.
    strength = np.sqrt(bands[:, MIDDLE]) / _USUAL_DEVIATION
    weight = np.maximum(strength, 1) ** (_SUSPICION * floor.steepness())
    if len(bands) == 3:
        # It would also leave blotches of colour, whatever the camera did to them.
        colourless = np.sqrt(bands[0, MIDDLE] / bands[1:, 0].max()) / _LUMA_OVER_BLOTCHES
        weight[0] *= np.clip(colourless, 1, 2) ** min(strength[0], 1)
    noise, texture = np.log(_UNEVENNESS[: len(weight)].T)
    evenness: Array = np.clip((texture - weight * unevenness) / (texture - noise), 0, 1)
    return evenness
