"""Choosing an output's name, and refusing a bad one before any work is done."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, NamedTuple

from hdrcodec._cli.failure import Failure, blame
from hdrcodec._cli.job import Job
from hdrcodec._cli.streams import (
    STANDARD_INPUT,
    STANDARD_OUTPUT,
    check_standard_output,
    status_of,
    whole_standard_output,
)
from hdrcodec._model.errors import OptionError
from hdrcodec._system.atomic import atomic_output


class Target(NamedTuple):
    """Where to write, and whether something that is already there may be written over."""

    path: Path
    overwrite: bool

    @contextmanager
    def open(self) -> Iterator[BinaryIO]:
        """A file that reaches its place whole or not at all, as do the folders that are made for it."""
        if self.path is STANDARD_OUTPUT:
            with whole_standard_output() as buffer:
                yield buffer
            return
        missing = [folder for folder in self.path.parents if not folder.exists()]
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            with atomic_output(self.path, overwrite=self.overwrite) as file:
                yield file
        except BaseException:
            for folder in missing:
                with suppress(OSError):
                    folder.rmdir()
            raise


def choose_target(
    job: Job, suffix: str, new_format: str | Callable[[Path], str] | None = None, *, archive: bool = False
) -> Target:
    """The named file, or else the source's name with `suffix`, in the named folder or the source's own.

    `new_format` is what will be written, or finds that from the path, if the suffix does not decide it.
    `archive` says that it will hold a master. A folder that is named with a slash at its end need not exist.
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
    path, is_folder = job.source.with_suffix(suffix), False
    if job.output is not None:
        with blame(job.output):
            is_folder = job.output.endswith(("/", os.sep)) or Path(job.output).is_dir()
        if is_folder and is_piped:
            raise Failure(job.output, "is a folder, and standard input has no name to take there")
        path = Path(job.output, path.name) if is_folder else Path(job.output)
    with blame(path):
        if path.exists():
            from hdrcodec._cli.masters import REPLACES_SOURCE, check_in_place, check_replaceable

            if os.path.samestat(path.stat(), status_of(job.source)):
                if is_piped or not archive:
                    raise Failure(path, REPLACES_SOURCE)
                check_in_place(path, job.options)
            from hdrcodec._formats.catalog import SUFFIXES

            name = _found(new_format, path) if callable(new_format) else new_format
            check_replaceable(path, name or SUFFIXES.get(path.suffix.lower()), archive=archive)
        return _checked(path, force=job.options.force, makes_folder=is_folder)


def _found(find_format: Callable[[Path], str], path: Path) -> str | None:
    """A name that stands for no format is reported later, after what it would replace."""
    with suppress(OptionError):
        return find_format(path)
    return None


def _checked(path: Path, *, force: bool, makes_folder: bool) -> Target:
    if path.is_char_device() or path.is_fifo():
        return Target(path, overwrite=True)
    if path.is_dir():
        raise Failure(path, "is a folder, not a file")
    if os.path.lexists(path) and not force:
        raise Failure(path, "the file exists; --force replaces it")
    folder = Path(os.path.realpath(path)).parent
    if makes_folder and not os.path.lexists(path):
        folder = next(filter(os.path.lexists, path.absolute().parents))
        if not folder.is_dir():
            raise Failure(path, f"{folder.name} is not a folder")
    if not folder.is_dir():
        raise Failure(path, "its folder does not exist")
    if not os.access(folder, os.W_OK):
        raise Failure(path, "its folder cannot be written to")
    return Target(path, force)
