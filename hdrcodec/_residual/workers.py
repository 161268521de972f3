"""Shares tiles, and the strips within them, among threads."""

import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from itertools import chain
from typing import TypeVar

from hdrcodec._residual.levels.kernels import Scratch
from hdrcodec._system.threads import Map, Progress, thread_map

Tile = TypeVar("Tile")
Result = TypeVar("Result")


_spare: deque[Scratch] = deque(maxlen=1)
"""Kept from call to call, under 100 MB: fresh pages would cost a sixth of a small picture's time."""


class _Scratches(threading.local):
    """Scratch memory for each thread that asks. `taken` collects them."""

    def __init__(self, taken: list[Scratch]) -> None:
        self._taken = taken

    @cached_property
    def own(self) -> Scratch:
        try:
            scratch = _spare.pop()
        except IndexError:
            scratch = Scratch()
        self._taken.append(scratch)
        return scratch


@contextmanager
def thread_scratch() -> Iterator[Callable[[], Scratch]]:
    """A function that gives the calling thread's scratch memory."""
    taken: list[Scratch] = []
    scratches = _Scratches(taken)
    yield lambda: scratches.own
    _spare.extend(taken)


def share_tiles(
    work: Callable[[Tile, Map, Callable[[], Scratch]], Result],
    tiles: Sequence[Tile],
    threads: int,
    progress: Progress | None,
) -> Iterator[Result]:
    """Call `work` with each tile, a `map` for its strips, and a way to the calling thread's scratch memory.

    Whole tiles keep threads busiest. Those left over after the last full round share out their strips.
    """
    whole = len(tiles) - len(tiles) % threads
    with thread_scratch() as scratch, thread_map(threads) as shared:
        first = shared(lambda tile: work(tile, map, scratch), tiles[:whole])
        for done, result in enumerate(
            chain(first, (work(tile, shared, scratch) for tile in tiles[whole:])), 1
        ):
            if progress:
                progress(done, len(tiles))
            yield result
