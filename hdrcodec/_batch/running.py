"""Runs tasks over a tree, here or on a cluster, while holding a lock on the output folder."""

from __future__ import annotations

import hashlib
import os
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager, nullcontext, suppress
from pathlib import Path
from typing import NamedTuple

from hdrcodec._batch import cluster, local
from hdrcodec._batch.planning import Plan
from hdrcodec._batch.task import Outcome, Results, Task, Work, perform
from hdrcodec._batch.tree import Snapshot
from hdrcodec._files.job import Settings, Stage, no_progress
from hdrcodec._system.atomic import remove_temporaries

_RETRY_SECONDS = 0.1


def _ignore(_: object) -> None:
    pass


class Events(NamedTuple):
    """Callbacks through which a caller follows a batch.

    Attributes:
        stage: Progress, counted in the sources' bytes.
        note: A line on the batch as a whole, such as why it waits. Any thread may call it.
        finished: Each outcome, as soon as it is known.
    """

    stage: Stage = no_progress
    note: Callable[[str], None] = _ignore
    finished: Callable[[Outcome], None] = _ignore


def run_batch(
    work: Work,
    plan: Callable[[], Plan],
    settings: Settings,
    events: Events,
    *,
    label: str,
    inputs: Iterable[Path],
    output: Path | None,
    prepare: Callable[[list[Task]], list[Task]] = list,
) -> list[Outcome]:
    """Plan the tasks and do them. A task that fails stops no other.

    Args:
        label: What the work is called in progress reports.
        inputs: The files and folders that must stay unchanged for `settings.strict` to succeed.
        output: The folder to lock, if the work writes. `plan` must have made it.
        prepare: Changes the tasks once the lock is held.
    """
    snapshot = Snapshot(inputs) if settings.strict else None
    tasks, unlisted = plan()
    waiting = f"another run is writing to {output}; waiting for it to end"
    with locked(output, lambda: events.note(waiting)) if output else nullcontext():
        tasks = prepare(tasks)
        for outcome in unlisted:
            events.finished(outcome)
        with closing(run_tasks(work, tasks, settings, events, label)) as results:
            outcomes = [*unlisted, *(outcome for _, outcome in results)]
        _remove_leftovers(outcomes)
    if snapshot:
        outcomes, failures = snapshot.revised(outcomes)
        for outcome in failures:
            events.finished(outcome)
        outcomes += failures
    return outcomes


def run_tasks(work: Work, tasks: list[Task], settings: Settings, events: Events, label: str) -> Results:
    """Each task with its outcome, as it finishes."""
    # The largest go first, so that no core is left with a long one at the end.
    tasks = sorted(tasks, key=lambda task: -task.size)
    advance = events.stage(f"{label} {len(tasks):,} files")
    done, total = 0, sum(task.size + 1 for task in tasks)
    advance(done, total)
    with closing(distribute(work, tasks, settings, events)) as results:
        for task, outcome in results:
            events.finished(outcome)
            done += task.size + 1
            advance(done, total)
            yield task, outcome


def distribute(work: Work, tasks: list[Task], settings: Settings, events: Events) -> Results:
    """Start the tasks on the Dask cluster that the settings name, or else on this machine."""
    if settings.scheduler:
        return cluster.run(work, tasks, settings, settings.scheduler, events.note)
    if settings.in_process:
        return ((task, perform(work, task, settings)) for task in tasks)
    return local.run(work, tasks, settings)


def _remove_leftovers(outcomes: Iterable[Outcome]) -> None:
    """Delete what killed processes had written of these outputs."""
    names = defaultdict(list)
    for outcome in outcomes:
        if outcome.output:
            names[outcome.output.parent].append(outcome.output.name)
    for folder in names:
        remove_temporaries(folder, names[folder])


@contextmanager
def locked(folder: Path, on_wait: Callable[[], None]) -> Iterator[None]:
    """Let one run at a time write to a folder.

    The system holds the lock for the process, so it ends with a killed one, and puts no file in the folder.
    A file system without locks goes unguarded: each output is atomic anyway.
    """
    with ExitStack() as held:
        with suppress(OSError):
            if not _try_lock(folder, held):
                on_wait()
                while not _try_lock(folder, held):
                    time.sleep(_RETRY_SECONDS)
        yield


def _try_lock(folder: Path, held: ExitStack) -> bool:
    with ExitStack() as attempt, suppress(BlockingIOError, FileExistsError):
        if sys.platform == "win32":  # It cannot lock a folder, but deletes such a file when its process ends.
            name = hashlib.sha256(os.fsencode(os.path.normcase(folder.resolve()))).hexdigest()
            path = Path(tempfile.gettempdir(), f"hdrcodec-{name}.lock")
            attempt.callback(os.close, os.open(path, os.O_CREAT | os.O_EXCL | os.O_TEMPORARY))
        else:
            import fcntl

            descriptor = os.open(folder, os.O_RDONLY)
            attempt.callback(os.close, descriptor)
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        held.push(attempt.pop_all())
        return True
    return False
