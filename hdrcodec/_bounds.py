"""Which channels a bounded error applies to."""

from collections.abc import Iterable

import numpy as np

from hdrcodec._errors import OptionError
from hdrcodec._picture import Picture
from hdrcodec._scene import colour_channels

_LARGEST = 0.5


def channel_bounds(
    picture: Picture, max_error: object, lossy_channels: Iterable[str]
) -> list[dict[str, float]]:
    """For each part, the bound of every channel that has one.

    Radiance pixels stay exact: their own steps are about 1%, and they cost less whole than taken apart.
    """
    is_number = isinstance(max_error, int | float | np.floating) and not isinstance(max_error, bool)
    bound = float(max_error) if is_number else -1  # type: ignore[arg-type]
    if not 0 <= bound <= _LARGEST:
        raise OptionError(
            f"max_error must be a fraction from 0 to {_LARGEST}, such as 0.01, not {max_error!r}"
        )
    named = {lossy_channels} if isinstance(lossy_channels, str) else set(lossy_channels)
    if unknown := named.difference(*(part.channels for part in picture.parts)):
        raise OptionError(f"there is no channel {min(map(str, unknown))!r} to apply the bound to")
    if named and not bound:
        raise OptionError("lossy channels need a bound: give --max-error (max_error=)")
    return [
        dict.fromkeys([*colour_channels(part), *(named & set(part.channels))], bound)
        if bound and not part.rgbe
        else {}
        for part in picture.parts
    ]
