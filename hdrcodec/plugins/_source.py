"""A file that is read on demand, and stays readable whatever its owner does with it."""

from __future__ import annotations

import io
import os
import sys
import threading
import weakref
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import IO, Any, cast

from hdrcodec._model.errors import DamagedError
from hdrcodec._reader.access import opened
from hdrcodec._system.streams import read_fully

_READ_WHOLE = 1 << 17
_MOST_DESCRIPTORS = 64  # macOS allows a process 256.
_FINGERPRINT = 1 << 12
_UNPACKERS = ("tarfile", "zipfile", "gzip", "bz2", "lzma")  # They seek slowly, or end with another file.
_WRITING = os.O_WRONLY | os.O_RDWR
_CHANGES = {"open": 1, "os.truncate": 1} | ({"os.remove": 1, "os.rename": 2} if os.name == "nt" else {})
"""The audit events after which an open descriptor is of no use, and how many of their arguments are paths."""

_on_disk: weakref.WeakKeyDictionary[Source, os.stat_result] = weakref.WeakKeyDictionary()


class Source:
    """The bytes of a seekable file from its position on. That position is never disturbed.

    They are taken into memory just before the file is closed or overwritten, where that can be foreseen.
    """

    def __init__(self, file: Any) -> None:
        self._lock, self._file, self._origin = threading.RLock(), file, file.tell()
        self._data: bytes | None = None
        self._release: Callable[[], object] = lambda: None
        self._is_own = False
        self._address: tuple[Any, str] | None = None
        with opened(file) as access:
            self.size = access.size
        if isinstance(file, io.BytesIO):
            self._data, self._file = file.getvalue()[self._origin :], None  # Shared until one is written.
        elif self.size <= _READ_WHOLE or not self._hold(file):
            self._data, self._file = self._fetch(0, self.size), None
        self._fingerprint = self._ends()

    def open(self) -> IO[bytes]:
        """A file with a position of its own.

        Raises:
            DamagedError: Another program has written over the file.
        """
        with self._lock:
            if self._data is not None:
                return io.BytesIO(self._data)
            if self._address and self._file.closed:
                system, path = self._address
                self._file = system.open(path, "rb", cache_type="none")
            if self._ends() != self._fingerprint:
                raise DamagedError("the file has changed since it was opened; open it again")
        return cast(IO[bytes], _Reader(self))

    def whole(self) -> bytes:
        """All the bytes."""
        data = self.open().read()
        if len(data) != self.size:
            raise DamagedError("the file was truncated while it was being read")
        return data

    def detach(self) -> None:
        """Read everything into memory, and release the file."""
        with self._lock:
            if self._data is None:
                self._data, self._file = self.whole(), None
                _on_disk.pop(self, None)
                self._release()

    def _hold(self, file: Any) -> bool:
        """Arrange to read the file later, even after its owner closes it. False if that is not possible."""
        if type(file).__module__ in _UNPACKERS or (hasattr(file, "writable") and file.writable()):
            return False
        is_fsspec = hasattr(file, "fs") and hasattr(file, "path")
        inner = getattr(file, "f", file) if is_fsspec else file
        if type(inner) in (io.BufferedReader, io.FileIO) and type(getattr(inner, "raw", inner)) is io.FileIO:
            return len(_on_disk) < _MOST_DESCRIPTORS and self._open_again(inner)
        if is_fsspec:
            self._address = file.fs, file.path
            return True
        try:
            file.close = closer = file.close if isinstance(file.close, _Closer) else _Closer(file)
        except AttributeError:
            return False
        closer.sources.add(self)
        self._release = weakref.finalize(self, closer.retire)
        return True

    def _open_again(self, file: Any) -> bool:
        if isinstance(file.name, int):
            return False
        try:
            own = io.FileIO(file.name)
        except OSError:
            return False
        status = os.fstat(own.fileno())
        if not os.path.samestat(status, os.fstat(file.fileno())):
            own.close()
            return False
        self._file, self._is_own, self._release = own, True, weakref.finalize(self, own.close)
        _on_disk[self] = status
        _watch_writes()
        return True

    def _ends(self) -> bytes:
        """A fingerprint: the file's first and last bytes, and one more if it has grown."""
        last = self._fetch(max(self.size - _FINGERPRINT, 0), self.size + 1)
        return self._fetch(0, _FINGERPRINT) + last

    def _fetch(self, start: int, stop: int) -> bytes:
        with self._lock:
            if self._data is not None:
                return self._data[start:stop]
            pieces, start, stop = [], self._origin + start, self._origin + stop
            while start < stop and (piece := self._read_at(start, stop - start)):
                pieces.append(piece)
                start += len(piece)
            return b"".join(pieces)

    def _read_at(self, start: int, count: int) -> bytes:
        if self._is_own and hasattr(os, "pread"):  # Forked processes share a descriptor's position.
            return os.pread(self._file.fileno(), min(count, 1 << 30), start)
        position = self._file.tell()
        try:
            self._file.seek(start)
            return read_fully(self._file, count)
        finally:
            self._file.seek(position)


class _Reader(io.RawIOBase):
    def __init__(self, source: Source) -> None:
        self._source, self._position = source, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self._source.size)[whence]
        return self._position

    def read(self, size: int = -1) -> bytes:
        stop = self._source.size if size < 0 else min(self._position + size, self._source.size)
        data = self._source._fetch(self._position, stop)
        self._position += len(data)
        return data


class _Closer:
    """Stands in for a file's `close` for as long as sources depend on the file."""

    def __init__(self, file: Any) -> None:
        self.sources: weakref.WeakSet[Source] = weakref.WeakSet()
        self._file, self._close, self._was_set = file, file.close, "close" in getattr(file, "__dict__", ())

    def __call__(self) -> object:
        try:
            for source in list(self.sources):
                with suppress(OSError, ValueError, DamagedError):  # Reading the master will say so.
                    source.detach()
        finally:
            result = self._close()
        return result

    def retire(self) -> None:
        if self._file.close is self and all(source._data is not None for source in self.sources):
            if self._was_set:
                self._file.close = self._close
            else:
                del self._file.close


@cache
def _watch_writes() -> None:
    """`image.save(open(path, "wb"))` empties the file before `save` is called. An audit hook runs first."""
    sys.addaudithook(_before_change)


def _before_change(event: str, arguments: tuple[Any, ...]) -> None:
    if event not in _CHANGES or not _on_disk or (event == "open" and not arguments[2] & _WRITING):
        return
    for path in arguments[: _CHANGES[event]]:
        with suppress(OSError, ValueError, TypeError, DamagedError):
            status = os.stat(path)  # noqa: PTH116, as it may be bytes or a descriptor.
            for reference in _on_disk.keyrefs():
                if (source := reference()) and os.path.samestat(status, _on_disk.get(source, status)):
                    source.detach()
