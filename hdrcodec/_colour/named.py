"""The colour spaces that the user can name, in the place of a file's tags."""

from typing import NamedTuple

from hdrcodec._colour import primaries, transfer
from hdrcodec._colour.encoding import Transfer
from hdrcodec._colour.primaries import Chromaticities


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
