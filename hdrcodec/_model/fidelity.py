"""How closely decoded samples must match the source's."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

LARGEST_ERROR = 0.5
LARGEST_FLOOR = 1e30
DEFAULT_LOSSY = 75
"""The quality that `lossy=True` and a bare `--lossy` stand for."""


@dataclass(frozen=True)
class Bound:
    """What a file declares of a channel: each sample is within `max(max_error * |original|, floor)`.

    It is false if the channel is exact.

    Attributes:
        quality: If not 0, the lossy coder has changed the channel at this quality, and nothing bounds that.
    """

    max_error: float = 0.0
    floor: float = 0.0
    quality: int = 0

    @classmethod
    def loosest(cls, bounds: Iterable["Bound"]) -> "Bound":
        """The tightest bound that all of these keep."""
        found = [cls(), *bounds]
        if qualities := [each.quality for each in found if each.is_lossy]:
            return cls(quality=min(qualities))
        return cls(max(each.max_error for each in found), max(each.floor for each in found))

    @property
    def is_lossy(self) -> bool:
        return self.quality > 0

    def keeps(self, other: "Bound") -> bool:
        """Whether it is at least as tight as the other, for every sample. Qualities are not compared."""
        is_tighter = self.max_error <= other.max_error and self.floor <= other.floor
        return other.is_lossy or (is_tighter and not self.is_lossy)

    def facts(self) -> dict[str, float | None]:
        """The keys of `info`. A lossy channel's `max_error` is 1, so that no script takes it for exact."""
        max_error = 1.0 if self.is_lossy else self.max_error
        return {"max_error": max_error, "floor": self.floor, "lossy": self.quality or None}

    def __bool__(self) -> bool:
        return bool(self.max_error or self.floor or self.quality)

    def __str__(self) -> str:
        """Such as `within 2% or 0.001`, or `lossy`, or nothing if it is exact."""
        if self.is_lossy:
            return "lossy"
        return f"within {100 * self.max_error:.3g}%" * bool(self) + f" or {self.floor:.3g}" * bool(self.floor)


Bounds: TypeAlias = Sequence[Mapping[str, Bound]]
"""For each part of a picture, the bound of its channels by name. A channel that is not named is exact."""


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
        return Bound(quality=int(self.lossy or 1)) if self.is_lossy else Bound(self.max_error, self.floor)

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
