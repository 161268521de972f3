"""Shares tiles, and the strips within them, among threads."""

import threading
from collections.abc import Callable, Sequence
from itertools import chain
from typing import TypeVar

from hdrcodec._codec.kernels import Scratch
from hdrcodec._threads import Map, Progress, thread_map

Tile = TypeVar("Tile")
Result = TypeVar("Result")


class _Scratches(threading.local):
    def __init__(self) -> None:
        self.own = Scratch()


def share_tiles(
    work: Callable[[Tile, Map, Callable[[], Scratch]], Result],
    tiles: Sequence[Tile],
    threads: int,
    progress: Progress | None,
) -> list[Result]:
    """Call `work` with each tile, a `map` for its strips, and a way to the calling thread's scratch memory.

    Whole tiles keep threads busiest. Those left over after the last full round share out their strips.
    """
    scratches = _Scratches()
    whole = len(tiles) - len(tiles) % threads
    results = []
    with thread_map(threads) as shared:
        first = shared(lambda tile: work(tile, map, lambda: scratches.own), tiles[:whole])
        for result in chain(first, (work(tile, shared, lambda: scratches.own) for tile in tiles[whole:])):
            results.append(result)
            if progress:
                progress(len(results), len(tiles))
    return results
