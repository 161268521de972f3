"""Which channels a bounded error applies to."""

from collections.abc import Iterable, Sequence
from typing import TypeAlias

import numpy as np

from hdrcodec._colour import colour_channels
from hdrcodec._model import options
from hdrcodec._model.errors import OptionError
from hdrcodec._model.picture import Part, Picture, bands, narrow_bits
from hdrcodec._residual.lattice import quantize

_Bounds: TypeAlias = list[dict[str, float]]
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


def with_earlier(
    picture: Picture, wanted: _Bounds, earlier: Sequence[dict[str, float]]
) -> tuple[_Bounds, _Bounds]:
    """The bounds to declare, which hold against the first original, and those to code these samples with."""
    declared, moves = [dict(bounds) for bounds in wanted], [dict(bounds) for bounds in wanted]
    for index, bounds in enumerate(earlier):
        for name, old in bounds.items():
            new = wanted[index].get(name, 0)
            declared[index][name] = max(old, new)
            if new > old:
                moves[index][name] = (new - old) / (1 + old)
            elif old:
                moves[index][name] = old if _stays(picture.parts[index], name, old) else 0
    return declared, moves


def _stays(part: Part, name: str, bound: float) -> bool:
    """Whether a bound moves no sample, as when it has been applied before. The coder does better with it."""
    plane = part.channels[name]
    pieces = (np.ascontiguousarray(plane[rows]) for rows in bands(*plane.shape))
    return not part.rgbe and all(
        quantize(piece, bound, narrow_bits(part, piece)).tobytes() == piece.tobytes() for piece in pieces
    )
