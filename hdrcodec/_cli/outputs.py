"""Choosing an output's name, and refusing a bad one before any work is done."""

from __future__ import annotations

import os
from contextlib import AbstractContextManager
from pathlib import Path
from typing import BinaryIO, NamedTuple

from hdrcodec._atomic import atomic_output
from hdrcodec._cli.failure import Failure, blame
from hdrcodec._cli.job import Job
from hdrcodec._cli.streams import (
    STANDARD_INPUT,
    STANDARD_OUTPUT,
    check_standard_output,
    status_of,
    whole_standard_output,
)


class Target(NamedTuple):
    """Where to write, and whether something that is already there may be written over."""

    path: Path
    overwrite: bool

    def open(self) -> AbstractContextManager[BinaryIO]:
        """A file that reaches its place whole or not at all."""
        if self.path is STANDARD_OUTPUT:
            return whole_standard_output()
        return atomic_output(self.path, overwrite=self.overwrite)


def choose_target(job: Job, suffix: str) -> Target:
    """The named file, or else the source's name with `suffix`, in the named folder or the source's own.

    What comes from standard input goes to standard output by default.
    """
    is_piped = job.source is STANDARD_INPUT
    if not is_piped:
        job.source.stat()  # A missing source is the first thing to report.
        if job.source.is_dir():
            raise Failure(job.source, "is a folder, not a file")
    if job.output in ("-", "/dev/stdout") or (is_piped and job.output is None):
        check_standard_output(job.source)
        return Target(STANDARD_OUTPUT, overwrite=True)
    path = job.source.with_suffix(suffix)
    if job.output is not None:
        with blame(job.output):
            is_folder = job.output.endswith(("/", os.sep)) or Path(job.output).is_dir()
        if is_folder and is_piped:
            raise Failure(job.output, "is a folder, and standard input has no name to take there")
        path = Path(job.output, path.name) if is_folder else Path(job.output)
    with blame(path):
        return _checked(path, job)


def _checked(path: Path, job: Job) -> Target:
    if path.exists() and os.path.samestat(path.stat(), status_of(job.source)):
        raise Failure(path, "the output would replace the source; give it another name")
    if path.is_char_device() or path.is_fifo():
        return Target(path, overwrite=True)
    if path.is_dir():
        raise Failure(path, "is a folder, not a file")
    if os.path.lexists(path) and not job.options.force:
        raise Failure(path, "the file exists; --force replaces it")
    folder = Path(os.path.realpath(path)).parent
    if not folder.is_dir():
        raise Failure(path, "its folder does not exist")
    if not os.access(folder, os.W_OK):
        raise Failure(path, "its folder cannot be written to")
    return Target(path, job.options.force)
