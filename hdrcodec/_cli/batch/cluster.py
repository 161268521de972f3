"""Shares tasks among the workers of a Dask cluster, which see the same files under the same paths."""

from __future__ import annotations

import logging
import warnings
from argparse import Namespace
from collections.abc import Generator
from itertools import islice
from pathlib import Path
from typing import Any

from hdrcodec._cli.batch.single import changed
from hdrcodec._cli.batch.task import Outcome, Task, failed
from hdrcodec._cli.batch.work import perform
from hdrcodec._cli.failure import Failure

_CONNECT_SECONDS = 10
_IN_FLIGHT = 10_000
"""Enough to keep any cluster busy, and few enough for its scheduler."""


def run(tasks: list[Task], options: Namespace) -> Generator[tuple[Task, Outcome], None, None]:
    """Dask gives the tasks of a lost worker to another. Doing one twice does no harm."""
    settings = changed(options, threads=options.threads or 1)
    with warnings.catch_warnings(action="ignore"), _connect(options.scheduler) as client:
        from distributed import KilledWorker, as_completed

        waiting = iter(tasks)
        running: dict[Any, Task] = {}
        finished: Any = as_completed(loop=client.loop)

        def submit(count: int) -> None:
            for task in islice(waiting, count):
                future = client.submit(_Call(_absolute(task), settings), pure=False)
                running[future] = task
                finished.add(future)

        submit(_IN_FLIGHT)
        for future in finished:
            task = running.pop(future)
            if future.cancelled():
                raise Failure(options.scheduler, "the scheduler dropped the work; run again to go on")
            try:
                outcome = future.result()
            except KilledWorker:
                outcome = failed(task.source, "each worker that took it died; was memory short?")
            except Exception as error:
                outcome = failed(task.source, f"the cluster could not run it: {error!r}")
            future.release()
            yield task, outcome
            submit(1)


class _Call:
    """A task with its options, which Dask passes on unopened."""

    __name__ = "hdrcodec"

    def __init__(self, task: Task, options: Namespace) -> None:
        self._arguments = task, options

    def __call__(self) -> Outcome:
        return perform(*self._arguments)


def _connect(address: str) -> Any:
    try:
        from distributed import Client
        from distributed.comm.addressing import resolve_address
    except ImportError as error:
        raise Failure("--scheduler", "needs Dask: pip install 'dask[distributed]'") from error
    logging.disable(logging.CRITICAL)  # Dask logs tracebacks for what is reported here in a line.
    try:
        resolve_address(address)  # A client made with a malformed one hangs, and then prints a traceback.
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise Failure(address, "no Dask scheduler answers at this address") from error


def _absolute(task: Task) -> Task:
    def absolute(path: Path | None) -> Path | None:
        return path and path.absolute()

    return Task(task.source.absolute(), task.size, absolute(task.partner), absolute(task.base))
