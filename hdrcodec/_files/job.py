"""What work on one file is given and what it returns."""

from __future__ import annotations

import threading
import warnings
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from hdrcodec._files.failure import Failure, blame, blamed
from hdrcodec._model.bound import Bound
from hdrcodec._model.errors import HdrCodecWarning
from hdrcodec._model.limits import DEFAULT_MAX_BYTES

Advance = Callable[[float, float], None]
"""Takes the work done and its total. Any thread may call it."""
Stage = Callable[[str], Advance]
"""Begins a stage of the work, under this label."""


def no_progress(label: str) -> Advance:
    """A `Stage` that reports to no one."""
    return lambda done, total: None


class Settings(NamedTuple):
    """How files are read, checked and replaced. Each field means what the command's flag of its name means.

    Attributes:
        original: For verifying, the file or folder to compare with.
        loss_flag: For encoding, the flag that allows loss, if one does.
        exposed_bits: Permissions that an output must not have, as its folder is more open than the source's.
        in_process: Start no workers, since each would import the calling program again.
        sample_copies: How many times the size of its samples a picture takes while it is worked on.
    """

    threads: int | None = None
    max_bytes: int = DEFAULT_MAX_BYTES
    force: bool = False
    strict: bool = False
    exposed_bits: int = 0
    # Encoding and verifying
    verify: bool = False
    loss_flag: str = ""
    base: str | Path | None = None
    original: str | Path | None = None
    # Decoding
    layer: str | None = None
    region: tuple[int, int, int, int] | None = None
    format: str | None = None
    allow_loss: bool = False
    salvage: bool = False
    samples: bool = False
    # Batches
    trust_dates: bool = False
    max_memory: int | None = None
    scheduler: str | None = None
    in_process: bool = False
    sample_copies: int = 3


class FileJob(NamedTuple):
    """One file to work on, or the folder of a batch.

    Attributes:
        output: A file or folder as the user typed it, or None for the default.
        stage: Where to announce each stage of the work.
        in_batch: It is one of many, so the user did not choose the name in `output`.
    """

    source: Path
    output: str | None = None
    settings: Settings = Settings()
    stage: Stage = no_progress
    in_batch: bool = False


class Result(NamedTuple):
    """The outcome of a job.

    Attributes:
        summary: One line on what was done, which `--quiet` drops.
        lines: What the user asked to see.
        notes: Things that the user should know although the job succeeded.
        written: The output file.
        bound: The loosest bound in the JPEG that was written or checked.
        carried: That JPEG carries its source whole.
        hint: A flag that the user may want. A run gives it once, and `--quiet` drops it.
        growth: How much larger than their sources the outputs are, in words. `--quiet` drops it.
        failure: Why the job counts as failed although it ran to its end.
    """

    summary: str = ""
    lines: Sequence[str] = ()
    notes: Sequence[str] = ()
    written: Path | None = None
    bound: Bound = Bound()
    failure: Failure | None = None
    carried: bool = False
    hint: str = ""
    growth: str = ""


_running: dict[int, tuple[Path, list[str]]] = {}
"""Each job's source and notes by its thread, as a cluster's worker runs several at once."""


def run_job(command: Callable[[FileJob], Result], job: FileJob) -> Result:
    """The command's result, with a note for each warning. Errors are raised as a `Failure` of the source."""
    # The hook stays, since threads that each restored it would undo one another's.
    warnings.simplefilter("always", HdrCodecWarning)
    if getattr(warnings.showwarning, "func", None) is not _collect:
        warnings.showwarning = partial(_collect, warnings.showwarning)
    notes: list[str] = []
    outer = _running.get(threading.get_ident())
    _running[threading.get_ident()] = job.source, notes
    try:
        with blame(job.source):
            result = command(job)
    finally:
        if outer:
            _running[threading.get_ident()] = outer
        else:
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
