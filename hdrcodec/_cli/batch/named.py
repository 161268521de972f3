"""The tasks for inputs that are named one by one. Each output has the name that it would have alone."""

from __future__ import annotations

import os
from contextlib import suppress
from pathlib import Path

from hdrcodec._cli.batch.task import Outcome, Task
from hdrcodec._cli.batch.tree import walk
from hdrcodec._cli.commands.preview import SUFFIX
from hdrcodec._cli.failure import Failure, UsageError, blame
from hdrcodec._cli.inputs import locate_coded, outline
from hdrcodec._cli.job import Job
from hdrcodec._cli.restored import decoded_path

_SUFFIXES = {"encode": ".jpg", "decode": "", "preview": SUFFIX}


def plan(job: Job, bases: dict[Path, Path]) -> tuple[list[Task], list[Outcome]]:
    """The tasks, and what could not be listed. Nothing is written before the names are known to differ."""
    tasks, unlisted = [], []
    for path in job.options.inputs:
        if os.path.isdir(path):  # noqa: PTH112, as Path.is_dir raises where access is denied.
            tree = walk(path)
            tasks += [Task(path / name, size) for name, size in tree.sizes.items()]
            unlisted += tree.unlisted
        else:
            partner = Path(job.output, path.stem + _SUFFIXES[job.options.command]) if job.output else None
            tasks.append(Task(path, _size(path), partner, bases.get(Path(path.stem)), is_named=True))
    if job.output:
        _check_names(job, tasks)
    return list(dict.fromkeys(tasks)), unlisted


def _check_names(job: Job, tasks: list[Task]) -> None:
    inputs = {_place(task.source) for task in tasks}
    writers: dict[str, Path] = {}
    for task in tasks:
        output = _output(job, task)
        if (place := _place(output)) in inputs:
            raise UsageError(task.source, f"its output would replace the input {output}")
        if place in writers:
            raise UsageError(output, f"would be written from both {writers[place]} and {task.source}")
        writers[place] = task.source


def _output(job: Job, task: Task) -> Path:
    assert task.partner
    if job.options.command == "decode":
        with suppress(Failure), blame(task.source):  # Its task will say so.
            if task.source.is_file():
                return decoded_path(task.partner, outline(locate_coded(task.source)), job.options)
    return task.partner


def _place(path: Path) -> str:
    return os.path.normcase(os.path.realpath(path))


def _size(path: Path) -> int:
    with suppress(OSError):  # The worker meets the same error, and reports it.
        return path.stat().st_size
    return 0
