"""How stored samples stand for light."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

from hdrcodec._model.picture import Array

Transfer: TypeAlias = Callable[[Array], Array]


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
