"""Runs a command on one file of a tree."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Callable
from pathlib import Path

from hdrcodec._cli import notices
from hdrcodec._cli.commands import verify
from hdrcodec._cli.failure import Failure, blame
from hdrcodec._cli.job import Job, Result
from hdrcodec._cli.progress import Progress

Command = Callable[[Job], Result]


def run(command: Command, source: Path, output: Path | None, options: Namespace) -> Result:
    """The command's result, with no progress bar."""
    with blame(source):
        job = Job(source, str(output) if output else None, options, Progress(wanted=False), in_batch=True)
        return notices.run(command, job)


def check(coded: Path, original: Path | None, options: Namespace) -> Result:
    """The result of `verify`, with a failure that needs no further lines."""
    result = run(verify.run, coded, None, changed(options, original=original))
    if result.lines:
        return result._replace(failure=Failure(coded, f"does not match {original}: {result.lines[0]}"))
    return result


def compare(coded: Path, original: Path | None, options: Namespace) -> Result:
    """The result of `verify`, if it succeeds."""
    result = check(coded, original, options)
    if result.failure:
        raise result.failure
    return result


def changed(options: Namespace, **changes: object) -> Namespace:
    """A copy of the options."""
    return Namespace(**vars(options) | changes)
