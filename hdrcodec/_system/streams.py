"""Adapters for the caller's file objects, which may read or write short, not block, append, or fail to seek.

The rest of the package reads and writes as if every file were a regular one.
"""

import io
import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, BinaryIO, cast

from hdrcodec._model.errors import DamagedError, OptionError

_BLOCK = 1 << 20
_TIMEOUT = 10.0
"""Seconds to wait for a non-blocking stream that makes no progress."""
_DECOMPRESSORS = ("gzip", "bz2", "lzma", "compression.zstd._zstdfile")
"""Their streams seek by decompressing again from the start, which is slow and fails on a pipe."""
SEEK_ERRORS = (OSError, ValueError, AttributeError, TypeError, NotImplementedError)
"""What streams raise from `seekable`, `seek` or `tell` when they cannot seek."""


class Window(io.RawIOBase):
    """`size` bytes of a seekable stream, from `origin`. A read is short only at their end."""

    def __init__(self, stream: Any, origin: int, size: int) -> None:
        self.stream, self.origin, self.size, self._position = stream, origin, size, 0
        self.name = getattr(stream, "name", None)

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        position = offset + (0, self._position, self.size)[whence]
        if position < 0:
            raise ValueError(f"negative seek position {position}")
        self._position = position
        return position

    def read_range(self, start: int, stop: int) -> bytes:
        """As a slice, which leaves out what lies past the end."""
        count = min(stop, self.size) - start
        if count <= 0:
            return b""
        self.stream.seek(self.origin + start)
        data = read_fully(self.stream, count)
        if len(data) < count:
            raise DamagedError("the file was truncated while it was being read")
        return data

    def readinto(self, buffer: Any) -> int:
        data = self.read_range(self._position, self._position + len(buffer))
        buffer[: len(data)] = data
        self._position += len(data)
        return len(data)

    def readall(self) -> bytes:
        data = self.read_range(self._position, self.size)
        self._position += len(data)
        return data


def random_access(stream: Any) -> Window | bytes:
    """The rest of a stream: a window that reads on demand if it really can seek, or else its bytes.

    A stream that can go back is left at its position.
    """
    if isinstance(stream, io.TextIOBase):
        raise OptionError("the file must be opened in binary mode")
    origin = _position(stream)
    if origin is None:
        return read_fully(stream)
    if _is_decompressor(stream):
        data = read_fully(stream)
        _seek(stream, origin)
        return data
    # `seekable` may be wrong. Going back over one byte finds that out while nothing is lost yet.
    first = b"" if _is_regular(stream) else read_fully(stream, 1)
    if not _seek(stream, origin):
        return first + read_fully(stream)
    end = origin
    with suppress(*SEEK_ERRORS):
        stream.seek(0, os.SEEK_END)
        end = stream.tell()
    if end != origin and not _seek(stream, origin):
        raise OptionError("the stream seeks to its end but not back; read it and pass its bytes")
    if end > origin:
        return Window(stream, origin, end - origin)
    data = read_fully(stream)  # It does not know its size.
    _seek(stream, origin)
    return data


def seekable_input(stream: Any) -> BinaryIO:
    """The rest of a stream as a buffered, seekable file whose position is 0."""
    if _is_regular(stream) and isinstance(stream, io.BufferedIOBase) and _position(stream) == 0:
        return cast(BinaryIO, stream)
    rest = random_access(stream)
    if isinstance(rest, Window):
        return io.BufferedReader(rest)
    file = io.BytesIO(rest)
    file.name = getattr(stream, "name", None)  # A texture is known by its suffix.
    return file


@contextmanager
def seekable_output(stream: Any) -> Iterator[BinaryIO]:
    """A file at position 0 in which a writer can go back to fill in offsets. Its bytes reach `stream`."""
    if isinstance(stream, io.TextIOBase) or not hasattr(stream, "write"):
        raise OptionError(f"the target is a path or a binary file, not {type(stream).__name__}")
    is_buffered = _is_regular(stream) and isinstance(stream, io.BufferedIOBase)
    if is_buffered and _position(stream) == 0 and not _appends(stream):
        yield cast(BinaryIO, stream)
    else:
        buffer = io.BytesIO()
        yield buffer
        write_fully(stream, buffer.getvalue())


def can_rewind(stream: Any) -> bool:
    """Whether a stream that has been read from can go back to its start, and not just within a buffer."""
    if isinstance(stream, io.BufferedReader):
        return can_rewind(stream.raw)
    if _is_decompressor(stream) and (inner := getattr(stream, "fileobj", getattr(stream, "_fp", None))):
        return can_rewind(inner)
    position = _position(stream)
    return position is not None and _seek(stream, 0) and _seek(stream, position)


def read_fully(stream: Any, count: int | None = None) -> bytes:
    """`count` bytes, or all by default. There are fewer only at the end of the stream."""
    if count is None:
        whole = io.BytesIO()
        while piece := _read_some(stream, _BLOCK):
            whole.write(piece)
        return whole.getvalue()
    pieces = []
    while count > 0 and (piece := _read_some(stream, count)):
        pieces.append(piece)
        count -= len(piece)
    return b"".join(pieces)


def write_fully(stream: Any, data: bytes) -> None:
    """Write every byte, or raise."""
    for start in range(0, len(data), _BLOCK):
        piece: bytes | memoryview = data[start : start + _BLOCK]
        while piece:
            piece = memoryview(piece)[_write_some(stream, piece) :]


def _read_some(stream: Any, count: int) -> bytes:
    """At least one byte, unless the stream has ended."""
    for _ in _attempts():
        with suppress(BlockingIOError):
            if (piece := stream.read(count)) is not None:
                break
    if not isinstance(piece, bytes | bytearray | memoryview):
        raise OptionError("the file must be opened in binary mode")
    return bytes(piece)


def _write_some(stream: Any, piece: bytes | memoryview) -> int:
    """Write at least one byte, and say how many."""
    for _ in _attempts():
        try:
            count = stream.write(piece)
        except BlockingIOError as error:
            count = getattr(error, "characters_written", 0)
        if count is None and not isinstance(stream, io.RawIOBase):  # Only there does None mean "not now".
            count = len(piece)
        if count:
            break
    return int(count)


def _attempts() -> Iterator[None]:
    """A retry loop with exponential back-off, which raises at the timeout."""
    yield
    deadline, pause = time.monotonic() + _TIMEOUT, 1e-4
    while time.monotonic() < deadline:
        time.sleep(pause)
        pause = min(2 * pause, 0.05)
        yield
    raise BlockingIOError(f"the non-blocking stream was not ready for {_TIMEOUT:g} seconds")


def _position(stream: Any) -> int | None:
    """The stream's position, or None if it says that it cannot seek."""
    with suppress(*SEEK_ERRORS):
        if stream.seekable() if hasattr(stream, "seekable") else hasattr(stream, "seek"):
            return int(stream.tell())
    return None


def _seek(stream: Any, position: int) -> bool:
    with suppress(*SEEK_ERRORS):
        stream.seek(position)
        return bool(stream.tell() == position)
    return False


def _is_regular(stream: Any) -> bool:
    """Whether it is a standard file type or a `Window`, whose methods can be trusted. Subclasses are not."""
    if type(stream) in (io.BufferedReader, io.BufferedWriter, io.BufferedRandom):
        stream = stream.raw
    return type(stream) in (io.FileIO, io.BytesIO, Window)


def _is_decompressor(stream: Any) -> bool:
    return any(kind.__module__ in _DECOMPRESSORS for kind in type(stream).__mro__)


def _appends(stream: Any) -> bool:
    """Whether writes go to the end wherever the position is. After a shell's `>>` the mode does not say."""
    if not isinstance(getattr(stream, "raw", None), io.FileIO):
        return False
    if sys.platform == "win32":
        return "a" in stream.mode or isinstance(stream.name, int)
    import fcntl

    return bool(fcntl.fcntl(stream, fcntl.F_GETFL) & os.O_APPEND)
