"""Does one task, by running the command for a single file."""

from __future__ import annotations

import os
from argparse import Namespace
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import hdrcodec
from hdrcodec._cli.batch import kinds
from hdrcodec._cli.batch.task import Outcome, Task
from hdrcodec._cli.bounds import declared_bounds, largest
from hdrcodec._cli.commands import decode, encode, verify
from hdrcodec._cli.failure import Failure, blame
from hdrcodec._cli.inputs import read_coded
from hdrcodec._cli.job import Job, Result
from hdrcodec._cli.progress import Progress
from hdrcodec._errors import DamagedError, LimitError

_Command = Callable[[Job], Result]


def perform(task: Task, options: Namespace, share: int | None = None) -> Outcome:
    """Never raises. A picture with over `share` bytes of samples is deferred before they are allocated."""
    can_defer = share is not None and share < options.max_bytes
    if can_defer:
        options = _changed(options, max_bytes=share)
    output = task.partner if options.command == "encode" else None
    try:
        with blame(task.source):
            if can_defer and task.size > options.max_bytes:
                return Outcome("deferred", task.source)
            return {"encode": _encode, "decode": _decode, "verify": _verify}[options.command](task, options)
    except Failure as failure:
        if can_defer and isinstance(failure.__cause__, LimitError):
            return Outcome("deferred", task.source)
        return Outcome("failed", task.source, output, reason=str(failure))


def _encode(task: Task, options: Namespace) -> Outcome:
    if reason := kinds.why_no_master_file(task.source):
        return Outcome("ignored", task.source, reason=reason)
    assert task.partner
    source, output = task.source, task.partner

    def check() -> None:
        with blame(output):
            bound = largest(declared_bounds(hdrcodec.info(read_coded(output))))
        if bound > options.max_error:
            raise Failure(output, f"is within only {100 * bound:.3g}% of {source}")
        if options.verify or not _has_date_of(output, source):
            _compare(output, source, options)

    outcome = _produce(encode.run, source, output, _changed(options, base=task.base), check)
    if options.base and not task.base and outcome.status == "done":
        note = f"{source} has no JPEG in {options.base}, so its preview is tone-mapped"
        return outcome._replace(notes=(*outcome.notes, note))
    return outcome


def _decode(task: Task, options: Namespace) -> Outcome:
    if reason := kinds.why_no_coded_file(task.source):
        return Outcome("ignored", task.source, reason=reason)
    assert task.partner
    name = options.format or decode.original_format(read_coded(task.source))
    output = Path(f"{task.partner}{decode.missing_suffix(task.partner, name)}")

    def check() -> None:
        if not _has_date_of(output, task.source):
            _compare(task.source, output, options)

    return _produce(decode.run, task.source, output, _changed(options, format=name), check)


def _verify(task: Task, options: Namespace) -> Outcome:
    if reason := (kinds.why_no_master_file if task.partner else kinds.why_no_coded_file)(task.source):
        return Outcome("ignored", task.source, reason=reason)
    if task.partner and not task.partner.exists():
        raise Failure(task.source, f"has no JPEG: {task.partner} is missing")
    coded, original = (task.partner, task.source) if task.partner else (task.source, None)
    _compare(coded, original, options)
    if options.original and not original:
        raise Failure(coded, f"intact, but has no original in {options.original}")
    return Outcome("done", coded, source_bytes=coded.stat().st_size)


def _produce(
    command: _Command, source: Path, output: Path, options: Namespace, check: Callable[[], None]
) -> Outcome:
    """Write `output`, unless it exists and passes `check`."""
    status = source.stat()
    if os.path.lexists(output) and not options.force:
        try:
            check()
            return Outcome("skipped", source, output, status.st_size, output.stat().st_size)
        except Failure as failure:
            cause = failure.__cause__
            if isinstance(cause, LimitError) or (cause and failure.subject == source):
                raise
            if not (isinstance(cause, DamagedError) and _is_cut_short(command, source, output, options)):
                raise Failure(failure.subject, f"{failure.cause}; --force replaces {output}") from failure
            options = _changed(options, force=True)
    with blame(output.parent):
        output.parent.mkdir(parents=True, exist_ok=True)
    result = _run(command, source, output, options)
    with suppress(OSError):  # Without the date, a second run compares the contents.
        os.utime(output, ns=(status.st_atime_ns, status.st_mtime_ns))
    return Outcome("done", source, output, status.st_size, output.stat().st_size, notes=tuple(result.notes))


def _is_cut_short(command: _Command, source: Path, output: Path, options: Namespace) -> bool:
    """Whether `output` is only the start of what would be written, so that replacing it loses nothing."""
    with TemporaryDirectory() as folder:
        whole = Path(folder, output.name)
        _run(command, source, whole, options)
        with whole.open("rb") as file:
            return file.read(output.stat().st_size) == output.read_bytes()


def _has_date_of(output: Path, source: Path) -> bool:
    with blame(output):
        return output.stat().st_mtime_ns == source.stat().st_mtime_ns


def _compare(coded: Path, original: Path | None, options: Namespace) -> None:
    result = _run(verify.run, coded, None, _changed(options, original=original))
    if result.failure:
        raise Failure(coded, f"does not match {original}: {result.lines[0]}")


def _run(command: _Command, source: Path, output: Path | None, options: Namespace) -> Result:
    with blame(source):
        return command(Job(source, str(output) if output else None, options, Progress(wanted=False)))


def _changed(options: Namespace, **changes: object) -> Namespace:
    return Namespace(**vars(options) | changes)
