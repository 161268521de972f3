"""Detects that another program has changed a file while it was being read."""

from __future__ import annotations

import os
import stat
from contextlib import suppress

from hdrcodec._model.errors import DamagedError

Fingerprint = tuple[int, ...] | None


def fingerprint(source: object) -> Fingerprint:
    """The inode, size and times of a path or an open file. None unless it is a regular file.

    The change time is part of it, since a program can set the modification time back.
    """
    with suppress(OSError, ValueError, AttributeError, TypeError):
        is_path = isinstance(source, str | os.PathLike)
        status = os.stat(source if is_path else source.fileno())  # type: ignore[arg-type, attr-defined]  # noqa: PTH116
        if stat.S_ISREG(status.st_mode):
            return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
    return None


class Watch:
    """Remembers a file as it is. Each `with` block fails at its end if the file has changed since.

    That error takes the place of any other, as a file that is being written also looks damaged.
    """

    def __init__(self, source: object) -> None:
        self._source = source
        self._first = fingerprint(source)

    def check(self) -> None:
        """Raises DamagedError if the file was written to, replaced or removed."""
        if self._first and fingerprint(self._source) != self._first:
            raise DamagedError("the file changed while it was being read; try again once it is complete")

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        if kind is None or issubclass(kind, Exception):
            self.check()
