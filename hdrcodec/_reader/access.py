"""Random access to a file that is given as a path, a file object or a buffer."""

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


class _Descriptor:
    """A regular file that we opened. The core reads it without the GIL."""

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
        self._window, self._lock, self.size = window, threading.Lock(), window.size

    @property
    def input(self) -> Input:
        return self.read, self.size

    def read(self, start: int, stop: int) -> bytes:
        with self._lock:
            return self._window.read_range(start, stop)


@contextmanager
def opened(data: Data) -> Iterator[Access]:
    """A file object is read from its position, which is kept. One that cannot seek is read to its end."""
    if isinstance(data, str | os.PathLike):
        with Path(data).open("rb", buffering=0) as file:
            status = os.fstat(file.fileno())
            if hasattr(os, "pread") and stat.S_ISREG(status.st_mode) and status.st_size:
                yield _Descriptor(file.fileno(), status.st_size)
            else:
                yield from _opened_stream(file)
    elif isinstance(data, mmap.mmap):
        with memoryview(data) as view:  # A map cannot be closed until its views are released.
            yield Buffer(view)
    elif hasattr(data, "read"):
        yield from _opened_stream(data)
    else:
        yield Buffer(_as_bytes(data))


def _opened_stream(file: Any) -> Iterator[Access]:
    rest = random_access(file)
    if isinstance(rest, bytes):
        yield Buffer(memoryview(rest))
        return
    try:
        yield _Stream(rest)
    finally:
        file.seek(rest.origin)


def _as_bytes(data: Any) -> memoryview:
    try:
        view = memoryview(data)
    except TypeError:
        raise OptionError(
            f"expected a JPEG file's path, its bytes or a binary file, not {type(data).__name__}"
        ) from None
    return view.cast("B") if view.c_contiguous and view.nbytes else memoryview(view.tobytes())
