"""Shares work among threads. What is computed never depends on how it is shared."""

import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from numbers import Integral
from typing import Any, TypeAlias

from hdrcodec._errors import OptionError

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
    if isinstance(threads, bool) or not isinstance(threads, Integral) or threads < 1:
        raise OptionError(f"threads must be a whole number from 1, not {threads!r}")
    return int(threads)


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
