"""Writes an output, unless an earlier run has, so that a batch can be resumed."""

from __future__ import annotations

import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from hdrcodec._batch.task import Outcome
from hdrcodec._files.failure import Failure, blame
from hdrcodec._files.job import FileJob, Result, Settings, run_job
from hdrcodec._files.outputs import HOW_TO_REPLACE, starts_with
from hdrcodec._files.permissions import mirror_folders
from hdrcodec._files.vaults import check_outside_vaults
from hdrcodec._model.errors import LimitError

Command = Callable[[FileJob], Result]


def produce(
    command: Command,
    source: Path,
    output: Path,
    settings: Settings,
    compare: Callable[[], object],
    *,
    is_whole: bool = True,
    advice: str = "",
) -> Outcome:
    """`compare` raises a `Failure` if an existing output does not stand for the source.

    Only a whole master takes its source's date, since `trust_dates` skips an output that has it.
    `advice` says what to do about a different output, if `--force` is enough to replace it.
    """
    status = source.stat()
    if os.path.lexists(output) and not settings.force:
        with blame(output):
            has_date = output.stat().st_mtime_ns == status.st_mtime_ns
        is_trusted = settings.trust_dates and has_date
        if is_trusted or _is_finished(command, source, output, settings, compare, advice):
            return Outcome("skipped", source, output, status.st_size, output.stat().st_size)
        settings = settings._replace(force=True)
    with blame(output.parent):
        check_outside_vaults(output)  # Before any folder is made for it.
        mirror_folders(output.parent, source.parent)
    result = _run(command, source, output, settings)
    if is_whole:
        with suppress(OSError):  # Some file systems keep no dates.
            os.utime(output, ns=(status.st_atime_ns, status.st_mtime_ns))
    sizes = status.st_size, output.stat().st_size
    outcome = Outcome("done", source, output, *sizes, result.bound, notes=tuple(result.notes))
    return outcome._replace(carried=result.carried, hint=result.hint)


def produce_partial(command: Command, source: Path, output: Path, settings: Settings) -> Outcome:
    """The same for an output that holds less than the archive: a cut, salvaged samples or no original."""

    def compare() -> None:
        raise Failure(output, f"is not what would be written from {source}")

    return produce(command, source, output, settings._replace(trust_dates=False), compare, is_whole=False)


def _is_finished(
    command: Command,
    source: Path,
    output: Path,
    settings: Settings,
    compare: Callable[[], object],
    advice: str,
) -> bool:
    """False if `output` is only the start of the right file, so that replacing it loses nothing.

    A conversion to another format can fail `compare` and still be just what would be written.
    """
    try:
        compare()
    except Failure as failure:
        if isinstance(failure.__cause__, LimitError | OSError):
            raise
        with TemporaryDirectory() as folder:
            whole = Path(folder, output.name)
            _run(command, source, whole, settings)
            with whole.open("rb") as file:
                if starts_with(file, output):
                    return whole.stat().st_size == output.stat().st_size
        advice = advice or f"{output} may be the better copy, so {HOW_TO_REPLACE}"
        raise Failure(failure.subject, f"{failure.cause}; {advice}") from failure
    return True


def _run(command: Command, source: Path, output: Path, settings: Settings) -> Result:
    return run_job(command, FileJob(source, str(output), settings, in_batch=True))
