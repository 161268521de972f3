"""How stored samples stand for light, and the colour spaces that a user can name instead of a file's tags."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from hdrcodec._colour import primaries, transfer
from hdrcodec._colour.primaries import Chromaticities
from hdrcodec._colour.transfer import Transfer
from hdrcodec._model.picture import Array


@dataclass(frozen=True, eq=False)
class Encoding:
    """The steps from samples to linear sRGB light, in order. A step that is None is left out.

    Attributes:
        transfers: For each channel, the curve from signal to light. Integers are first scaled to 0..1.
        mixer: Converts `(..., 3)` float32 colours in a way that curves and a matrix cannot.
        matrix: The float32 3 x 3 matrix to sRGB primaries.
        display_referred: The picture is already rendered for a standard display, with white at 1.
    """

    transfers: tuple[Transfer, ...] | None = None
    mixer: Transfer | None = None
    matrix: Array | None = None
    display_referred: bool = False


class Named(NamedTuple):
    """A colour space.

    Attributes:
        curve: From signal to light, or None for linear samples.
        display_referred: White is at 1, and the picture needs no tone curve.
        mixes: The curve takes `(..., 3)` colours, and not each channel alone.
    """

    primaries: Chromaticities
    curve: Transfer | None = None
    display_referred: bool = False
    mixes: bool = False


SPACES = {
    "srgb": Named(primaries.SRGB, transfer.srgb, display_referred=True),
    "display-p3": Named(primaries.DISPLAY_P3, transfer.srgb, display_referred=True),
    "linear-rec709": Named(primaries.SRGB),
    "linear-p3": Named(primaries.DISPLAY_P3),
    "linear-rec2020": Named(primaries.BT2020),
    "acescg": Named(primaries.ACES_AP1),
    "aces2065-1": Named(primaries.ACES_AP0),
    "pq": Named(primaries.BT2020, transfer.pq),
    "hlg": Named(primaries.BT2020, transfer.hlg),
}
