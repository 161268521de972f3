"""Filtering in a batch, where a file may be done already, and a tone-mapped sequence is kept steady.

Only filtering a source again shows whether an output is its result. To spare a resumed run that work, each
output gets a receipt: an extended attribute with the flags, and a hash of both files. Where the system keeps
no such attributes, resuming is as safe but slower.
"""

from __future__ import annotations

import hashlib
import json
import os
import sys
from contextlib import closing, suppress
from functools import partial
from pathlib import Path
from typing import Any

from hdrcodec._batch import kinds
from hdrcodec._batch.producing import produce
from hdrcodec._batch.running import Events, run_tasks
from hdrcodec._batch.sequences import numbered
from hdrcodec._batch.task import Outcome, Reading, Task
from hdrcodec._files import wording
from hdrcodec._files.failure import Failure, blame
from hdrcodec._files.job import FileJob, Result, Settings, run_job
from hdrcodec._files.masters import check_replaceable
from hdrcodec._filtering.operations import Filter, filter_file, measure
from hdrcodec._formats.catalog import FORMATS, format_of
from hdrcodec.filters.wavelet._steady import Values, steadied

_RECEIPT = "user.hdrcodec.filtered"
_FEWEST_PROBES = 12
_LONGEST_STRIDE = 8


def filter_task(chosen: Filter, task: Task, settings: Settings) -> Outcome:
    """With `chosen` bound, this is the batch's `Work`. A frame's `details` are what its sequence holds."""
    if not task.is_named and (reason := kinds.why_no_image(task.source)):
        return Outcome("ignored", task.source, reason=reason)
    assert task.partner
    source, output = task.source, task.partner
    with blame(output):
        check_replaceable(output, format_of(output))  # Before a comparison can advise replacing it.
    if task.details:
        chosen = chosen._replace(step=partial(chosen.step, held=task.details))
    receipt = _read_receipt(output)

    def compare() -> None:
        if not receipt or receipt.get("files") != _hash(_hash(b"", source), output).hex():
            raise Failure(output, f"is not what would be written from {source}")

    def write(job: FileJob) -> Result:
        of_source = _hash(b"", source)
        result = filter_file(chosen, job)
        assert result.written
        _write_receipt(result.written, {"files": _hash(of_source, result.written).hex(), **chosen.flags})
        receipt.clear()  # If the output is skipped after this, it is just what these flags give.
        return result

    outcome = produce(write, source, output, settings, compare, advice="--force replaces it")
    others = (flag for flag, value in chosen.flags.items() if receipt.get(flag, value) != value)
    return outcome._replace(other_options=tuple(sorted(others)))


def _hash(before: bytes, path: Path) -> bytes:
    if not path.is_file():  # A pipe can be read only once.
        return os.urandom(32)
    with blame(path), path.open("rb") as file:
        return hashlib.file_digest(file, partial(hashlib.sha256, before)).digest()


def _read_receipt(output: Path) -> dict[str, Any]:
    if sys.platform == "linux":
        with suppress(OSError, ValueError, TypeError):
            return dict(json.loads(os.getxattr(output, _RECEIPT)))
    return {}


def _write_receipt(output: Path, receipt: dict[str, Any]) -> None:
    if sys.platform == "linux":
        with suppress(OSError):
            os.setxattr(output, _RECEIPT, json.dumps(receipt).encode())


def with_steady_sequences(
    chosen: Filter, settings: Settings, events: Events, tasks: list[Task]
) -> tuple[list[Task], list[str]]:
    """The tasks, each frame's with the values that it must hold, and a line on each sequence.

    Finished frames are measured too, so that a resumed run gives what an unbroken one would.
    """
    sequences = numbered(tasks) if chosen.look else {}
    probes = [frames[place] for frames in sequences.values() for place in _places(len(frames))]
    if not probes:
        return tasks, []
    silent = events._replace(finished=lambda _: None)  # A bad frame is reported when its turn comes.
    with closing(run_tasks(partial(_meter, chosen), probes, settings, silent, "measure")) as results:
        readings = {task.source: outcome.reading for task, outcome in results if outcome.reading}
    held: dict[Path, Values] = {}
    lines = []
    for name, frames in sequences.items():
        own = {place: readings[task.source] for place, task in enumerate(frames) if task.source in readings}
        lit = {place: reading.fits for place, reading in own.items() if reading.fits}
        if lit and len({reading.frame for reading in own.values()}) == 1:
            values = steadied(list(lit), list(lit.values()), len(frames))
            held |= zip((task.source for task in frames), values, strict=True)
            count = wording.counted(len(frames), "frame")
            lines.append(f"{name}: {count} kept steady; --no-steady fits each alone")
    return [task._replace(details=held.get(task.source)) for task in tasks], lines


def _places(count: int) -> list[int]:
    """The frames to measure: all of a short sequence, and evenly spaced ones of a long one."""
    stride = min(max(count // _FEWEST_PROBES, 1), _LONGEST_STRIDE)
    return [*range(0, count - 1, stride), count - 1]


def _meter(chosen: Filter, task: Task, settings: Settings) -> Outcome:
    readings = []

    def read(job: FileJob) -> Result:
        assert chosen.look and task.partner
        frame, fits = measure(job, FORMATS[format_of(task.partner)], chosen.look)
        readings.append(Reading(frame, fits=fits))
        return Result()

    if task.source.is_file():
        run_job(read, FileJob(task.source, None, settings))  # It keeps warnings from being printed twice.
    return Outcome("ignored", task.source, reading=next(iter(readings), None))
