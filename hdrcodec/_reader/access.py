"""Random access to a file that is given as a path, a file object or a buffer."""

import io
import mmap
import os
import stat
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any, Protocol, TypeAlias

from hdrcodec._model.errors import OptionError
from hdrcodec._system.streams import Window, random_access

Data: TypeAlias = bytes | bytearray | memoryview | mmap.mmap | str | os.PathLike[str] | IO[bytes]
Input: TypeAlias = memoryview | tuple[int | Callable[[int, int], bytes], int]
"""What the core reads from: a buffer, or a file descriptor or a `read` function with the file's size."""

_CAN_PREAD = hasattr(os, "pread")


class Access(Protocol):
    """Any number of threads may read. As with a slice, what lies past the end is left out."""

    size: int

    @property
    def input(self) -> Input: ...
    def read(self, start: int, stop: int) -> bytes: ...


class Buffer:
    """Bytes in memory, which the core reads where they lie."""

    def __init__(self, view: memoryview) -> None:
        self.input, self.size = view, len(view)

    def read(self, start: int, stop: int) -> bytes:
        return bytes(self.input[start:stop])


class Descriptor:
    """A regular file. The core reads it without the GIL, and with no position that a fork would share."""

    def __init__(self, descriptor: int, size: int) -> None:
        self.input, self.size, self._descriptor = (descriptor, size), size, descriptor

    def read(self, start: int, stop: int) -> bytes:
        blocks = []
        while start < min(stop, self.size):
            blocks.append(os.pread(self._descriptor, min(stop, self.size) - start, start))
            start += len(blocks[-1]) or self.size
        return b"".join(blocks)


class _Stream:
    def __init__(self, window: Window) -> None:
        self._window, self.size = window, window.size
        self._locks: dict[int, threading.Lock] = {}  # By process: a fork may inherit one that is held.

    @property
    def input(self) -> Input:
        return self.read, self.size

    def read(self, start: int, stop: int) -> bytes:
        with self._locks.setdefault(os.getpid(), threading.Lock()):
            return self._window.read_range(start, stop)


@contextmanager
def opened(data: Data) -> Iterator[Access]:
    """A file object is read from its position, which is kept. One that cannot seek is read to its end."""
    if isinstance(data, str | os.PathLike):
        with Path(data).open("rb", buffering=0) as file:
            yield from _opened_file(file)
    elif isinstance(data, mmap.mmap):
        with memoryview(data) as view:  # A map cannot be closed until its views are released.
            yield Buffer(view)
    elif hasattr(data, "read"):
        yield from _opened_file(data)
    else:
        yield Buffer(_as_bytes(data))


def _opened_file(file: Any) -> Iterator[Access]:
    if size := _size_for_pread(file):
        descriptor = os.dup(file.fileno())  # The caller may close the file first.
        try:
            yield Descriptor(descriptor, size)
        finally:
            os.close(descriptor)
    elif isinstance(rest := random_access(file), bytes):
        yield Buffer(memoryview(rest))
    else:
        try:
            yield _Stream(rest)
        finally:
            if not getattr(file, "closed", False):
                file.seek(rest.origin)


def _size_for_pread(file: Any) -> int:
    """The size of a plain file that is open for reading and stands at its start, or else 0."""
    raw = file.raw if type(file) is io.BufferedReader else file
    if not _CAN_PREAD or type(raw) is not io.FileIO or raw.closed or not raw.readable():
        return 0
    status = os.fstat(raw.fileno())
    return status.st_size if stat.S_ISREG(status.st_mode) and not file.tell() else 0


def _as_bytes(data: Any) -> memoryview:
    try:
        view = memoryview(data)
    except TypeError:
        raise OptionError(
            f"expected a JPEG file's path, its bytes or a binary file, not {type(data).__name__}"
        ) from None
    return view.cast("B") if view.c_contiguous and view.nbytes else memoryview(view.tobytes())
