"""Shares tasks among the workers of a Dask cluster, which see the same files under the same paths."""

from __future__ import annotations

import logging
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from itertools import islice
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any

from hdrcodec._batch.confirming import Claims, Sighting, witnessed
from hdrcodec._batch.task import Outcome, Results, Task, Work, failed, perform
from hdrcodec._files.failure import Failure
from hdrcodec._files.job import Settings

_CONNECT_SECONDS = 10
_POLL_SECONDS = 1
_IN_FLIGHT = 10_000
"""Enough to keep any cluster busy, and few enough for its scheduler."""


def run(
    work: Work, tasks: list[Task], settings: Settings, address: str, note: Callable[[str], None]
) -> Results:
    """Dask gives the tasks of a lost worker to another. Doing one twice does no harm."""
    settings = settings._replace(threads=settings.threads or 1)
    no_workers = f"{address} has no workers; waiting for one to join"
    with (
        warnings.catch_warnings(action="ignore"),
        _connect(address) as client,
        _watching(client, lambda: note(no_workers)),
    ):
        waiting = iter(tasks)
        running: dict[Any, Task] = {}
        finished: SimpleQueue[Any] = SimpleQueue()
        claims = Claims()

        def submit(count: int) -> None:
            for task in islice(waiting, count):
                future = client.submit(_Call(work, _absolute(task), settings), pure=False)
                running[future] = task
                future.add_done_callback(finished.put)

        submit(_IN_FLIGHT)
        while running or claims:
            with suppress(Empty):
                future = finished.get(timeout=_POLL_SECONDS)
                task = running.pop(future)
                result = _result(future, task)
                if future.cancelled():
                    raise Failure(address, "the scheduler dropped the work; run again to go on")
                claims.add(task, *result)
                future.release()
                submit(1)
            yield from claims.settled()


def _result(future: Any, task: Task) -> tuple[Outcome, list[Sighting]]:
    from distributed import KilledWorker

    try:
        outcome, sightings = future.result()
    except KilledWorker:
        return failed(task.source, "each worker that took it died; was memory short?"), []
    except Exception as error:
        return failed(task.source, f"the cluster could not run it: {error!r}"), []
    return outcome, sightings


@contextmanager
def _watching(client: Any, warn: Callable[[], None]) -> Iterator[None]:
    """Warn whenever the cluster is left without workers.

    That takes a thread: fetching a result that was lost with the last worker blocks until another joins.
    """
    ended = threading.Event()

    def watch() -> None:
        has_workers = True
        while not ended.wait(_POLL_SECONDS):
            with suppress(Exception):  # A lost scheduler is reported through the futures.
                had_workers, has_workers = has_workers, bool(client.nthreads())
                if had_workers and not has_workers and not ended.is_set():
                    warn()

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    finally:
        ended.set()


class _Call:
    """A task with its work and settings, in an object whose contents Dask does not traverse."""

    __name__ = "hdrcodec"

    def __init__(self, work: Work, task: Task, settings: Settings) -> None:
        self._arguments = work, task, settings

    def __call__(self) -> tuple[Outcome, list[Sighting]]:
        work, task, settings = self._arguments
        return witnessed(perform(work, task, settings), settings)


def _connect(address: str) -> Any:
    try:
        from distributed import Client
        from distributed.comm.addressing import resolve_address
    except ImportError as error:
        raise Failure("--scheduler (scheduler=)", "needs Dask: pip install 'dask[distributed]'") from error
    logging.disable(logging.CRITICAL)  # Dask logs tracebacks for what is reported here in a line.
    try:
        resolve_address(address)  # A client made with a malformed one hangs, and then prints a traceback.
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise Failure(address, "no Dask scheduler answers at this address") from error


def _absolute(task: Task) -> Task:
    def absolute(path: Path | None) -> Path | None:
        return path and path.absolute()

    return task._replace(
        source=task.source.absolute(), partner=absolute(task.partner), base=absolute(task.base)
    )
