"""How closely decoded samples must match the source's."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

LARGEST_ERROR = 0.5


@dataclass(frozen=True)
class Fidelity:
    """What was asked for one channel. The default of every field means exact.

    Code that only needs to know whether samples may change asks `is_exact`, so a new kind of loss is a new
    field here and a change to the coder that applies it.

    Attributes:
        max_error: Each finite sample may differ by this fraction of itself.
    """

    max_error: float = 0.0

    @property
    def is_exact(self) -> bool:
        return self == EXACT


EXACT = Fidelity()

Fidelities: TypeAlias = Sequence[Mapping[str, Fidelity]]
"""For each part of a picture, the fidelity of its channels by name. A channel that is not named is exact."""
