"""Turns the library's warnings into a job's notes."""

from __future__ import annotations

import threading
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from hdrcodec._cli.failure import blamed
from hdrcodec._cli.job import Job, Result
from hdrcodec._model.errors import HdrCodecWarning

_running: dict[int, tuple[Path, list[str]]] = {}
"""Each job's source and notes by its thread, as a cluster's worker runs several at once."""


def run(command: Callable[[Job], Result], job: Job) -> Result:
    """The command's result, with a note for each warning that names the file being worked on."""
    # The hook stays, since threads that each restored it would undo one another's.
    warnings.simplefilter("always", HdrCodecWarning)
    if getattr(warnings.showwarning, "func", None) is not _collect:
        warnings.showwarning = partial(_collect, warnings.showwarning)
    notes: list[str] = []
    _running[threading.get_ident()] = job.source, notes
    try:
        result = command(job)
    finally:
        del _running[threading.get_ident()]
    return result._replace(notes=[*dict.fromkeys(notes), *result.notes])


def _collect(
    show: Callable[..., None], message: Warning | str, category: type[Warning], *rest: Any, **named: Any
) -> None:
    jobs = _running.copy()
    # A thread that the library started belongs to the only job.
    job = next(iter(jobs.values())) if len(jobs) == 1 else jobs.get(threading.get_ident())
    if job and issubclass(category, HdrCodecWarning):
        source, notes = job
        notes.append(f"{blamed.get(source)}: {message}")
    else:
        show(message, category, *rest, **named)
