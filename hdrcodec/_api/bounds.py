"""Which channels a bounded error applies to."""

from collections.abc import Iterable

from hdrcodec._colour import colour_channels
from hdrcodec._model import options
from hdrcodec._model.errors import OptionError
from hdrcodec._model.picture import Picture

_LARGEST = 0.5


def channel_bounds(
    picture: Picture, max_error: object, lossy_channels: Iterable[str]
) -> list[dict[str, float]]:
    """For each part, the bound of every channel that has one.

    Radiance pixels stay exact: their own steps are about 1%, and they cost less whole than taken apart.
    """
    bound = options.number("max_error", max_error, 0, _LARGEST)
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
