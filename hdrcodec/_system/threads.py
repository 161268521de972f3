"""Shares work among threads. What is computed never depends on how it is shared."""

import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, TypeAlias

from hdrcodec._model import options

Map: TypeAlias = Callable[[Callable[[Any], Any], Iterable[Any]], Iterable[Any]]
Progress: TypeAlias = Callable[[int, int], None]

# Past this the threads mostly wait for the interpreter, and each holds scratch memory.
_MAX_DEFAULT_THREADS = 16


def usable_cores() -> int:
    """The cores that this process may run on."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def thread_count(threads: int | None) -> int:
    """The number asked for, or the cores that this process may use."""
    if threads is None:
        return min(usable_cores(), _MAX_DEFAULT_THREADS)
    return options.whole_number("threads", threads, 1)


@contextmanager
def thread_map(threads: int) -> Iterator[Map]:
    """An ordered `map` on that many threads. On an error or an interrupt, work not yet begun is dropped."""
    if threads == 1:
        yield map
        return
    from concurrent.futures import ThreadPoolExecutor

    pool = ThreadPoolExecutor(threads)
    try:
        yield pool.map
    finally:
        pool.shutdown(cancel_futures=True)
