"""Random access to a file that is given as a path, a file object or a buffer."""

import mmap
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any, Protocol, TypeAlias

from hdrcodec._model.errors import OptionError
from hdrcodec._system.streams import Window, random_access

Data: TypeAlias = bytes | bytearray | memoryview | mmap.mmap | str | os.PathLike[str] | IO[bytes]


class Access(Protocol):
    """Any number of threads may read. As with a slice, what lies past the end is left out."""

    size: int

    def read(self, start: int, stop: int) -> memoryview: ...


class Buffer:
    """Bytes in memory, which are never copied."""

    def __init__(self, view: memoryview) -> None:
        self.view, self.size = view, len(view)

    def read(self, start: int, stop: int) -> memoryview:
        return self.view[start:stop]


class _File:
    def __init__(self, window: Window) -> None:
        self._window, self._lock, self.size = window, threading.Lock(), window.size

    def read(self, start: int, stop: int) -> memoryview:
        with self._lock:
            return memoryview(self._window.read_range(start, stop))


@contextmanager
def opened(data: Data) -> Iterator[Access]:
    """A file object is read from its position, which is kept. One that cannot seek is read to its end."""
    if isinstance(data, str | os.PathLike):
        with Path(data).open("rb", buffering=0) as file, _opened_file(file) as access:
            yield access
    elif isinstance(data, mmap.mmap):
        with _released_on_error(), memoryview(data) as view:
            yield Buffer(view)
    elif hasattr(data, "read"):
        with _opened_file(data) as access:
            yield access
    else:
        yield Buffer(_as_bytes(data))


@contextmanager
def _opened_file(file: Any) -> Iterator[Access]:
    rest = random_access(file)
    if isinstance(rest, bytes):
        yield Buffer(memoryview(rest))
        return
    try:
        yield _File(rest)
    finally:
        file.seek(rest.origin)


@contextmanager
def _released_on_error() -> Iterator[None]:
    """A map cannot be closed while a traceback holds views of it, so ours is cut off."""
    try:
        yield
    except Exception as error:
        cause: BaseException | None = error
        while cause:
            entry = cause.__traceback__
            while entry:
                entry.tb_next, entry = None, entry.tb_next
            cause.__traceback__, cause = None, cause.__context__
        raise


def _as_bytes(data: Any) -> memoryview:
    try:
        view = memoryview(data)
    except TypeError:
        raise OptionError(
            f"expected a JPEG file's path, its bytes or a binary file, not {type(data).__name__}"
        ) from None
    return view.cast("B") if view.c_contiguous and view.nbytes else memoryview(view.tobytes())
