"""Random access to a file that is given as a path, a file object or a buffer."""

import mmap
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any, Protocol, TypeAlias

from hdrcodec._model.errors import DamagedError, OptionError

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
    def __init__(self, file: IO[bytes]) -> None:
        self._file, self._lock, self.origin = file, threading.Lock(), file.tell()
        file.seek(0, os.SEEK_END)
        self.size = max(file.tell() - self.origin, 0)

    def read(self, start: int, stop: int) -> memoryview:
        pieces, left = [], min(stop, self.size) - start
        with self._lock:
            if left > 0:
                self._file.seek(self.origin + start)
            while left > 0:
                pieces.append(self._file.read(left))
                if not pieces[-1]:
                    raise DamagedError("the file was truncated while it was being read")
                left -= len(pieces[-1])
        return memoryview(b"".join(pieces))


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
    if not isinstance(file.read(0), bytes | bytearray):
        raise OptionError("the file must be opened in binary mode")
    if not (file.seekable() if hasattr(file, "seekable") else hasattr(file, "seek")):
        yield Buffer(memoryview(file.read()))
        return
    access = _File(file)
    try:
        yield access
    finally:
        file.seek(access.origin)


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
