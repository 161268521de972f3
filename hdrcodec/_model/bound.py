"""How far a file says that its samples may be from their source's. `--help` imports this, so it is light."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple, TypeAlias


class Bound(NamedTuple):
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
