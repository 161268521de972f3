"""How closely decoded samples must match the source's."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from hdrcodec._model.bound import Bound

LARGEST_ERROR = 0.5
LARGEST_FLOOR = 1e30
BEST_LOSSY = 100
DEFAULT_LOSSY = 75
"""The quality that `lossy=True` and a bare `--lossy` stand for."""


@dataclass(frozen=True)
class Fidelity:
    """What was asked for one channel. The default of every field means exact.

    Code that only needs to know whether samples may change asks `is_exact`, so a new kind of loss is a new
    field here and a change to the coder that applies it.

    Attributes:
        max_error: Each finite sample may differ by this fraction of itself.
        floor: Or by this much, if that is more.
        lossy: The quality of the lossy coder, 1 to 100. It bounds no sample's error.
        size: The most bytes that the whole file may take. The lossy coder finds the quality for it.
    """

    max_error: float = 0.0
    floor: float = 0.0
    lossy: float | None = None
    size: int | None = None

    @property
    def is_lossy(self) -> bool:
        """Whether the lossy coder is asked for, by quality or by size."""
        return self.lossy is not None or self.size is not None

    @property
    def bound(self) -> Bound:
        """What a channel that is coded so declares. A size stands for the lowest quality that it may need."""
        quality = int(min(self.lossy or 1, BEST_LOSSY))
        return Bound(quality=quality) if self.is_lossy else Bound(self.max_error, self.floor)

    @property
    def option(self) -> str:
        """The name of the option that allows the loss, for messages. It is empty if there is none."""
        return next((name for name, value in vars(self).items() if value), "")

    @property
    def is_exact(self) -> bool:
        return self == EXACT


EXACT = Fidelity()

Fidelities: TypeAlias = Sequence[Mapping[str, Fidelity]]
"""For each part of a picture, the fidelity of its channels by name. A channel that is not named is exact."""
