"""What a coder is given, and what it returns. coders.py lists the coders."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from hdrcodec._core import codec as core
from hdrcodec._core.calls import Scratch
from hdrcodec._model.fidelity import Fidelity
from hdrcodec._model.picture import Array
from hdrcodec._model.structs import MAX_STRIP_ROWS, Plane
from hdrcodec._residual.effort import Effort
from hdrcodec._residual.words import WordType
from hdrcodec._system.threads import Map

_MARGIN = 8  # As in _core/lib/residual/waves.h, which explains the shear.
_SAMPLED_ROWS = 24
_PROBE_SAMPLES = 3000
_RECURRING_SHARE = 0.2
_SMALL_STREAMS = 1 << 14  # Bytes. Beside more, a plane's fields hardly count.


@dataclass(frozen=True)
class Guidance:
    """The component of the decoded base that shows a plane.

    Attributes:
        pixels: All components of the base under the tile.
        inverse: The sample value of each base value by the inverse tone curve, to use in place of NBC.
    """

    component: int
    pixels: Array
    inverse: Array | None

    @property
    def shown(self) -> Array:
        return self.pixels[..., self.component]


@dataclass(eq=False)
class WordPlane:
    """A plane of a tile that is to be coded.

    Attributes:
        words: Its unsigned words, row by row.
        dtype: The type of the samples that they come from.
        fidelity: What was asked for its channel. A bound on the error has been applied to `words` already.
        guidance: Set if the base shows the plane.
        is_too_varied: Set once it is known to have too many values for a palette, so that none counts again.
    """

    words: Array
    kind: WordType
    dtype: np.dtype[Any]
    fidelity: Fidelity
    guidance: Guidance | None
    is_too_varied: bool = False

    @cached_property
    def busy_share(self) -> float:
        """An estimate of the share of samples in no run: they differ from W or N, or N does from NW."""
        step = len(self.words) // _SAMPLED_ROWS + 1
        return core.busy_share(self.words, self.words.shape, self.words.itemsize, step)

    @cached_property
    def probe(self) -> Array:
        """A few rows from three places."""
        height, width = self.words.shape
        rows = max(1, _PROBE_SAMPLES // 3 // width)
        return np.concatenate([self.words[height * third // 4 :][:rows] for third in (1, 2, 3)])

    @cached_property
    def repeats_itself(self) -> bool:
        """Whether sequences of differences recur, which no linear predictor sees."""
        probe = self.probe.ravel()
        steps = (probe[1:] - probe[:-1]).astype(np.uint32)
        runs = np.sort(steps[:-2] * np.uint32(0x9E3779B1) + steps[1:-1] * np.uint32(0x85EBCA6B) + steps[2:])
        return bool(np.count_nonzero(runs[1:] == runs[:-1]) > _RECURRING_SHARE * len(runs))


class Workplace:
    """A tile's strips, and the effort, memory and threads to code them with.

    Attributes:
        shares: For each thread, the index of its first strip and of the one after its last.
    """

    def __init__(
        self,
        height: int,
        strip_rows: int,
        effort: Effort,
        scratch: Scratch,
        map: Map,
        threads: int,
        fields_size: Callable[[Plane], int],
    ) -> None:
        self.fields_size = fields_size
        self.strip_rows, self.effort, self.scratch, self.map = strip_rows, effort, scratch, map
        self.strips = [slice(top, min(top + strip_rows, height)) for top in range(0, height, strip_rows)]
        count = min(threads, len(self.strips))
        self.shares = [
            (len(self.strips) * index // count, len(self.strips) * (index + 1) // count)
            for index in range(count)
        ]

    def size_of(self, coded: "Coded") -> int:
        """About the bytes that a result takes. Fields are slow to measure, so only if they count."""
        size = coded.stream_bytes
        return size + sum(map(self.fields_size, coded.planes)) if size < _SMALL_STREAMS else size


@dataclass(frozen=True)
class Coded:
    """One plane, or several consecutive ones, as a coder would store them.

    Attributes:
        planes: The fields of each.
        streams: For each of them that has streams, one for every strip.
        keep: Called if this is what the tile stores, so that the coder may predict later planes from it.
        has_references: Whether it is predicted from earlier planes.
        retires_rival: Whether the coder whose result this beats is to be skipped for the rest of the tile.
        is_final: Whether the coders after this one are not to be asked.
    """

    planes: list[Plane]
    streams: list[list[bytes]]
    keep: Callable[[], None] = lambda: None
    has_references: bool = False
    retires_rival: bool = False
    is_final: bool = False

    @property
    def stream_bytes(self) -> int:
        return sum(len(stream) for plane in self.streams for stream in plane)


class Coder(Protocol):
    """One is made for each tile, and sees all of the tile's planes."""

    def __init__(self, planes: Sequence[WordPlane], place: Workplace) -> None: ...

    def encode(self, index: int, rival: Coded | None) -> Coded | None:
        """Code the plane at `index`, and any after it that the coder takes together with it.

        `rival` is the best result of the coders before this one. None declines, and leaves that standing.
        """


def sheared_size(rows: int, width: int) -> int:
    """The elements of one sheared plane of a strip."""
    return (width + 2 * (rows - 1) + 2 * _MARGIN) * (MAX_STRIP_ROWS + 2 * _MARGIN)
