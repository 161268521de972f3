"""Atomic output: a file is written under a temporary name, and appears whole or not at all."""

from __future__ import annotations

import contextlib
import errno
import os
import re
import stat
import sys
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import BinaryIO

_TEMPORARY = re.compile(r"\.hdrcodec-([0-9a-f]{8})-[0-9a-f]{12}\.tmp")
_UNSUPPORTED = (errno.ENOTSUP, errno.EOPNOTSUPP, errno.ENOTTY, errno.EINVAL, errno.ENOSYS)


@contextlib.contextmanager
def atomic_output(
    path: str | os.PathLike[str], *, overwrite: bool, widest_mode: int = 0o777
) -> Iterator[BinaryIO]:
    """A binary file that takes the name `path` once the block has succeeded and the data is on disk.

    Any exception, Ctrl-C included, leaves the folder as it was. A replaced file keeps its permissions,
    and a symbolic link keeps pointing at it. A device or pipe cannot be replaced and is written directly.
    The file never has a permission that `widest_mode` lacks, not even while it is written.

    Raises:
        FileExistsError: `path` exists, or appears meanwhile, and `overwrite` is false.
        OSError: The system refuses, as on a full disk. The error names `path`.
    """
    if not overwrite and os.path.lexists(path):
        raise _exists(path)
    if Path(path).exists() and not Path(path).is_file():
        with Path(path).open("wb") as file:
            yield file
        return
    final = Path(os.path.realpath(path))
    temporary = final.with_name(f".hdrcodec-{_tag(final.name)}-{os.urandom(6).hex()}.tmp")
    try:
        with _create(temporary, final, widest_mode) as file:
            yield file
            file.flush()
            _sync(file.fileno())
        if overwrite:
            temporary.replace(final)
        elif not _take_free_name(temporary, final):
            raise _exists(path)
        sync_folder(final.parent)
    except OSError as error:
        if error.errno and error.filename in (None, str(temporary)):
            raise OSError(error.errno, error.strerror, os.fspath(path)) from error
        raise
    finally:
        with contextlib.suppress(OSError):
            temporary.unlink()


def is_temporary(name: str) -> bool:
    """Whether a file name is that of an unfinished output."""
    return bool(_TEMPORARY.fullmatch(name))


def remove_temporaries(folder: Path, names: Iterable[str]) -> None:
    """Delete the temporary files that killed processes left for the outputs `names`. Others may be in use."""
    tags = set(map(_tag, names))
    with contextlib.suppress(OSError):
        for path in folder.iterdir():
            if (match := _TEMPORARY.fullmatch(path.name)) and match[1] in tags:
                path.unlink(missing_ok=True)


def _create(temporary: Path, final: Path, widest_mode: int) -> BinaryIO:
    kept = None
    with contextlib.suppress(OSError):  # There may be nothing to replace.
        kept = stat.S_IMODE(final.stat().st_mode) & widest_mode

    def opener(name: str, flags: int) -> int:
        descriptor = os.open(name, flags, 0o666 & widest_mode if kept is None else kept)
        if kept is not None:
            with contextlib.suppress(OSError):  # Undo the umask, if the file system has modes.
                temporary.chmod(kept)
        return descriptor

    return open(str(temporary), "x+b", opener=opener)


def _tag(name: str) -> str:
    return f"{zlib.crc32(os.fsencode(name)):08x}"


def _sync(descriptor: int) -> None:
    """Put a file on disk. The `fsync` of macOS leaves it in the drive's cache."""
    if sys.platform == "darwin":
        import fcntl

        try:
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
        except OSError as error:
            if error.errno not in _UNSUPPORTED:  # A failed write may be reported only once.
                raise
        else:
            return
    os.fsync(descriptor)


def sync_folder(folder: Path) -> None:
    """Put the new name on disk too, where the system allows it."""
    with contextlib.suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            _sync(descriptor)
        finally:
            os.close(descriptor)


def _take_free_name(temporary: Path, final: Path) -> bool:
    """Give the file the name `final` unless that is taken. A link, unlike a rename, never replaces."""
    try:
        os.link(temporary, final)
    except OSError:  # The name is taken, or the file system has no links (FAT, some network shares).
        if os.path.lexists(final):
            return False
        temporary.rename(final)
    return True


def _exists(path: str | os.PathLike[str]) -> FileExistsError:
    reason = "the file exists; --force (overwrite=True) replaces it"
    return FileExistsError(errno.EEXIST, reason, os.fspath(path))
