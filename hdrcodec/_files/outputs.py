"""Choosing an output's name, and refusing a bad one before any work is done."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, NamedTuple

from hdrcodec._files.failure import Failure, blame
from hdrcodec._files.job import FileJob
from hdrcodec._files.permissions import make_folder, widest_mode
from hdrcodec._files.streams import (
    STANDARD_INPUT,
    STANDARD_OUTPUT,
    check_standard_output,
    status_of,
    whole_standard_output,
)
from hdrcodec._files.vaults import check_outside_vaults
from hdrcodec._model.errors import OptionError
from hdrcodec._system.atomic import atomic_output

HOW_TO_REPLACE = "it is replaced only if you name it as the output, with --force"


class Target(NamedTuple):
    """Where to write.

    Attributes:
        overwrite: Something that is already there may be written over.
        is_typed: The user typed the file's name, and not just its folder.
        sources: The files that it is made from, whose permissions limit its own.
        withheld_bits: Further permissions that it must not have.
    """

    path: Path
    overwrite: bool
    is_typed: bool = True
    sources: tuple[Path, ...] = ()
    withheld_bits: int = 0

    @contextmanager
    def open(self, loss: Callable[[], str] = str) -> Iterator[BinaryIO]:
        """A file that reaches its place whole or not at all, as do the folders that are made for it.

        `loss` says why the result may be worse than the file that it would replace, if it may.
        """
        if self.path is STANDARD_OUTPUT:
            with whole_standard_output() as buffer:
                yield buffer
            return
        missing = [folder for folder in self.path.parents if not folder.exists()]
        try:
            make_folder(self.path.parent, (source.parent for source in self.sources))
            mode = widest_mode(self.sources, self.path) & ~self.withheld_bits
            with atomic_output(self.path, overwrite=self.overwrite, widest_mode=mode) as file:
                yield file
                self._keep_better_copy(file, loss)
        except BaseException:
            for folder in missing:
                with suppress(OSError):
                    folder.rmdir()
            raise

    def _keep_better_copy(self, result: BinaryIO, loss: Callable[[], str]) -> None:
        """A result that may be worse than an existing file replaces it only if the user typed its name.

        `--force` is not enough, as it does not say which file the user had in mind. Nothing is lost with a
        file that is the same as the result, or only its start.
        """
        if self.is_typed or not self.path.is_file() or starts_with(result, self.path):
            return
        if reason := loss():
            raise Failure(self.path, f"{reason}; {HOW_TO_REPLACE}")


def starts_with(whole: BinaryIO, start: Path) -> bool:
    """Whether all the bytes of the file `start` are the first of `whole`."""
    whole.seek(0)
    with start.open("rb") as file:
        return all(whole.read(len(block)) == block for block in iter(lambda: file.read(1 << 20), b""))


def choose_target(
    job: FileJob, suffix: str, new_format: str | Callable[[Path], str] | None = None, *, archive: bool = False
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
    is_typed = not (job.output is None or is_folder or job.in_batch)
    with blame(path):
        check_outside_vaults(path)
        if path.exists():
            from hdrcodec._files.masters import REPLACES_SOURCE, check_in_place, check_replaceable

            if os.path.samestat(path.stat(), status_of(job.source)):
                if is_piped or not archive:
                    raise Failure(path, REPLACES_SOURCE)
                check_in_place(path, job.settings)
                is_typed = True
            from hdrcodec._formats.catalog import SUFFIXES

            name = _found(new_format, path) if callable(new_format) else new_format
            check_replaceable(path, name or SUFFIXES.get(path.suffix.lower()), archive=archive)
        target = _checked(path, force=job.settings.force, makes_folder=is_folder)
    return target._replace(is_typed=is_typed, sources=(job.source,), withheld_bits=job.settings.exposed_bits)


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
