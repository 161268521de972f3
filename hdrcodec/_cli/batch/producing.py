"""Writes an output, unless an earlier run has."""

from __future__ import annotations

import os
from argparse import Namespace
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from hdrcodec._cli.batch import single
from hdrcodec._cli.batch.task import Outcome
from hdrcodec._cli.failure import Failure, blame
from hdrcodec._cli.outputs import HOW_TO_REPLACE, starts_with
from hdrcodec._cli.permissions import mirror_folders
from hdrcodec._model.errors import LimitError


def produce(
    command: single.Command,
    source: Path,
    output: Path,
    options: Namespace,
    compare: Callable[[], object],
    *,
    is_whole: bool = True,
) -> Outcome:
    """`compare` raises a `Failure` if an existing output does not stand for the source.

    What is less than the master never takes its source's date, which would vouch for it.
    """
    status = source.stat()
    if os.path.lexists(output) and not options.force:
        with blame(output):
            has_date = output.stat().st_mtime_ns == status.st_mtime_ns
        if (options.trust_dates and has_date) or _is_finished(command, source, output, options, compare):
            return Outcome("skipped", source, output, status.st_size, output.stat().st_size)
        options = single.changed(options, force=True)
    with blame(output.parent):
        mirror_folders(output.parent, source.parent)
    result = single.run(command, source, output, options)
    if is_whole:
        with suppress(OSError):  # Some file systems keep no dates.
            os.utime(output, ns=(status.st_atime_ns, status.st_mtime_ns))
    sizes = status.st_size, output.stat().st_size
    outcome = Outcome("done", source, output, *sizes, result.max_error, notes=tuple(result.notes))
    return outcome._replace(carried=result.carried, hint=result.hint)


def produce_partial(command: single.Command, source: Path, output: Path, options: Namespace) -> Outcome:
    """For what is less than the master."""

    def compare() -> None:
        raise Failure(output, f"is not what would be written from {source}")

    return produce(
        command, source, output, single.changed(options, trust_dates=False), compare, is_whole=False
    )


def _is_finished(
    command: single.Command,
    source: Path,
    output: Path,
    options: Namespace,
    compare: Callable[[], object],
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
            single.run(command, source, whole, options)
            with whole.open("rb") as file:
                if starts_with(file, output):
                    return whole.stat().st_size == output.stat().st_size
        advice = f"{output} may be the better copy, so {HOW_TO_REPLACE}"
        raise Failure(failure.subject, f"{failure.cause}; {advice}") from failure
    return True
