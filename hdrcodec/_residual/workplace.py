"""What the planes of a tile share while they are coded."""

from dataclasses import dataclass

from hdrcodec._core.calls import Scratch
from hdrcodec._model.picture import Array
from hdrcodec._model.structs import MAX_STRIP_ROWS
from hdrcodec._residual.fitting.effort import Effort
from hdrcodec._system.threads import Map

_MARGIN = 8  # As in _core/lib/residual/waves.h, which explains the shear.


@dataclass(frozen=True)
class Guidance:
    """The component of the decoded base that shows a plane.

    Attributes:
        inverse: The sample value of each base value by the inverse tone curve, to use in place of NBC.
    """

    component: int
    shown: Array
    inverse: Array | None


class Workplace:
    """A tile's strips, and the means to work on them.

    Attributes:
        shares: For each thread, the index of its first strip and of the one after its last.
    """

    def __init__(
        self, height: int, strip_rows: int, effort: Effort, scratch: Scratch, map: Map, threads: int
    ) -> None:
        self.strip_rows, self.effort, self.scratch, self.map = strip_rows, effort, scratch, map
        self.strips = [slice(top, min(top + strip_rows, height)) for top in range(0, height, strip_rows)]
        count = min(threads, len(self.strips))
        self.shares = [
            (len(self.strips) * index // count, len(self.strips) * (index + 1) // count)
            for index in range(count)
        ]


def sheared_size(rows: int, width: int) -> int:
    """The elements of one sheared plane of a strip."""
    return (width + 2 * (rows - 1) + 2 * _MARGIN) * (MAX_STRIP_ROWS + 2 * _MARGIN)
