"""Work on bands in several threads, with few of them in memory at once."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable
from typing import TypeVar

from hdrcodec._formats.exr._layout import Band
from hdrcodec._system.threads import thread_count

_Input = TypeVar("_Input")
_Output = TypeVar("_Output")

_PENDING_BYTES = 64 << 20


def pipeline(
    bands: Iterable[Band],
    fetch: Callable[[Band], _Input],
    convert: Callable[[Band, _Input], _Output],
    store: Callable[[Band, _Output], None],
    threads: int | None,
) -> None:
    """Pass each band through three steps. `fetch` and `store` run in order, on the calling thread."""
    from concurrent.futures import Future, ThreadPoolExecutor

    threads = thread_count(threads)
    if threads == 1:
        for band in bands:
            store(band, convert(band, fetch(band)))
        return
    pending: deque[tuple[Band, Future[_Output]]] = deque()
    with ThreadPoolExecutor(threads) as pool:
        for band in bands:
            pending.append((band, pool.submit(convert, band, fetch(band))))
            while len(pending) > min(2 * threads, max(1, _PENDING_BYTES // band.nbytes)):
                oldest, result = pending.popleft()
                store(oldest, result.result())
        for band, result in pending:
            store(band, result.result())
