"""Shares tasks among processes on this machine, within a budget of memory.

Each process has a pipe of its own. So, unlike in the standard pools, a crash costs only the file that caused
it, and no process outlives a killed parent.
"""

from __future__ import annotations

import multiprocessing
import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable
from contextlib import suppress
from multiprocessing.connection import Connection, wait
from typing import Any

from hdrcodec._batch.task import Outcome, Results, Task, Work, failed, perform
from hdrcodec._files.job import Settings
from hdrcodec._system.memory import release_freed_memory, usable_memory
from hdrcodec._system.threads import usable_cores

_PROCESS_BYTES = 200 << 20  # A process needs this much, besides its copies of a picture's samples.
_KILLED = -9


def run(work: Work, tasks: list[Task], settings: Settings) -> Results:
    """A process for each core, with an equal share of memory. Tasks that need more rerun on fewer."""
    cores = settings.threads or usable_cores()
    budget = settings.max_memory or usable_memory() // 2
    count = min(cores, budget // (2 * _PROCESS_BYTES))
    while tasks:
        count = max(1, min(count, len(tasks)))
        share = (budget // count - _PROCESS_BYTES) // settings.sample_copies if count > 1 else None
        each = settings._replace(threads=cores // count)
        pending, tasks = deque(tasks), []
        workers = [_Worker(work, each, share) for _ in range(count)]
        try:
            for task, outcome in _drain(pending, workers):
                if outcome.status == "deferred":
                    tasks.append(task)
                else:
                    yield task, outcome
        finally:
            for worker in workers:
                worker.stop()
        count //= 2


def _drain(pending: deque[Task], workers: Iterable[_Worker]) -> Iterable[tuple[Task, Outcome]]:
    idle = list(workers)
    busy: dict[Any, tuple[_Worker, Task]] = {}
    while pending or busy:
        while pending and idle:
            worker, task = idle.pop(), pending.popleft()
            busy[worker.send(task)] = worker, task
        for ready in wait(list(busy)):
            worker, task = busy.pop(ready)
            idle.append(worker)
            yield task, worker.receive(task)


class _Worker:
    """A process that starts with its first task, and again after a crash."""

    def __init__(self, work: Work, settings: Settings, share: int | None) -> None:
        self._settings = work, settings, share
        self._running: tuple[multiprocessing.process.BaseProcess, Connection] | None = None

    def send(self, task: Task) -> Connection:
        """Start a task. The result is ready when the connection is."""
        _, connection = self._running or self._start()
        with suppress(OSError):  # If it has died, `receive` says so.
            connection.send(task)
        return connection

    def receive(self, task: Task) -> Outcome:
        assert self._running
        process, connection = self._running
        try:
            outcome: Outcome = connection.recv()
        except (EOFError, OSError):
            process.join()
            self.stop()
            code = process.exitcode or 0
            how = f"signal {-code}" if code < 0 else f"status {code}"
            hint = "; was memory short?" if code == _KILLED else ""
            return failed(task.source, f"the process working on it ended with {how}{hint}")
        return outcome

    def stop(self) -> None:
        if self._running:
            process, connection = self._running
            self._running = None
            connection.close()
            process.terminate()
            process.join()

    def _start(self) -> tuple[multiprocessing.process.BaseProcess, Connection]:
        context = multiprocessing.get_context("spawn")
        ours, theirs = context.Pipe()
        process = context.Process(target=_serve, args=(theirs, *self._settings))
        # The child inherits this, so that Ctrl-C reaches only the parent, which then stops it.
        is_main = threading.current_thread() is threading.main_thread()
        handler = signal.signal(signal.SIGINT, signal.SIG_IGN) if is_main else None
        try:
            process.start()
            self._running = process, ours
        finally:
            if is_main:
                signal.signal(signal.SIGINT, handler)
        theirs.close()
        return self._running


def _serve(connection: Connection, work: Work, settings: Settings, share: int | None) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    unwind = _unwinding_once()
    for number in signal.Signals:
        if number.name in ("SIGTERM", "SIGHUP") and signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, unwind)
    threading.Thread(target=_follow_parent, daemon=True).start()
    with suppress(EOFError, OSError):
        while True:
            connection.send(perform(work, connection.recv(), settings, share))
            release_freed_memory()


def _unwinding_once() -> Callable[[int, object], None]:
    """A handler that raises `SystemExit`, so that unfinished output is removed, and ignores later signals.

    It stays installed: Python prints a traceback if a signal that has already arrived is set to be ignored.
    """
    is_leaving = False

    def unwind(number: int, _: object) -> None:
        nonlocal is_leaving
        if not is_leaving:
            is_leaving = True
            # The parent says what happened. Libraries would add reports of the work that was cut short.
            os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
            sys.exit(128 + number)

    return unwind


def _follow_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os.kill(os.getpid(), signal.SIGTERM)
