"""The bytes of one version of one file, for any number of threads."""

import errno
import hashlib
import io
import os
import tempfile
import threading
import weakref
from bisect import bisect_right
from collections.abc import Callable, Hashable
from enum import Enum, auto
from functools import partial
from typing import NamedTuple

import hdrcodec
from hdrcodec._api.info import describe
from hdrcodec._api.samples import decode_master
from hdrcodec._files.facts import original_format
from hdrcodec._formats.catalog import FORMATS
from hdrcodec._formats.convert import convert
from hdrcodec._model.errors import DamagedError, UnsupportedError
from hdrcodec._mount.cache import Block, Cache
from hdrcodec._mount.exr import UncompressedExr
from hdrcodec._reader.access import Descriptor
from hdrcodec._reader.master import Master

_CHANGED = "it was overwritten while it was open; close it and open it again"
_NOT_LISTED = "it is not the file that the manifest lists; run hdrcodec verify on the vault"
_MOST_HASHED_BYTES = 16 << 20  # Checking a larger copy would hold up each open for too long.
_MOST_THREADS, _BYTES_PER_THREAD = 8, 6 << 20  # For one decode. Each thread has scratch memory.

Version = tuple[int, ...]


class Form(Enum):
    """How a stored file appears."""

    AS_STORED = auto()
    ORIGINAL = auto()
    UNCOMPRESSED = auto()
    REWRITTEN = auto()
    """In its own format, from a master that has only samples."""


class Source(NamedTuple):
    """Where a file's bytes come from.

    Attributes:
        path: Of the stored file.
        sha256: Of the original, if a manifest gives it.
    """

    path: str
    version: Version
    form: Form
    sha256: bytes = b""


class Resources(NamedTuple):
    """What all files of a mount share."""

    cache: Cache
    threads: int
    max_bytes: int


class Span(NamedTuple):
    """The place in a file of a block that is decoded as a whole, and the master's part that it comes from."""

    start: int
    stop: int
    part: int = 0


class Replaced(OSError):
    """The stored file is no longer the version that was asked for. On ESTALE, the kernel looks again."""

    def __init__(self) -> None:
        super().__init__(errno.ESTALE, os.strerror(errno.ESTALE))


class NoOriginal(UnsupportedError):
    """A JPEG cannot give its original's bytes."""

    def __init__(self) -> None:
        super().__init__(
            "it was encoded without --exact, so it holds its original's samples but not its bytes; "
            "mount without --exact to read it"
        )


def version_of(status: os.stat_result) -> Version:
    """What changes when a file is written to or replaced."""
    return status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns


class StoredFile(Descriptor):
    """An open file in the vault. It closes with its last user, who may be a thread that reads ahead."""

    def __init__(self, path: str, version: Version) -> None:
        descriptor = os.open(path, os.O_RDONLY | os.O_NONBLOCK)  # It may have become a pipe.
        weakref.finalize(self, os.close, descriptor)
        self._status = os.fstat(descriptor)
        if version_of(self._status) != version:
            raise Replaced
        super().__init__(descriptor, self._status.st_size)

    def check(self) -> None:
        """Raise if it was written to. Losing its name to another file, or a new mode, does no harm."""
        old, new = self._status, os.fstat(self._descriptor)
        is_explained = any(
            getattr(old, f"st_{x}") != getattr(new, f"st_{x}") for x in ("nlink", "mode", "uid", "gid")
        )
        if (old.st_size, old.st_mtime_ns) != (new.st_size, new.st_mtime_ns) or (
            old.st_ctime_ns != new.st_ctime_ns and not is_explained
        ):
            raise DamagedError(_CHANGED)


class Content:
    """A file that is stored as it is. Subclasses decode theirs, in `spans`."""

    def __init__(self, source: Source, resources: Resources) -> None:
        self.source, self._resources = source, resources
        self._file = StoredFile(source.path, source.version)
        self.size, self.spans = self._file.size, list[Span]()

    def read(self, start: int, stop: int) -> bytes:
        """All of a range that lies within the file.

        Raises:
            HdrCodecError: Some of its bytes cannot be vouched for.
        """
        data = self._file.read(start, stop)
        self._file.check()
        return data

    def spans_in(self, start: int, stop: int) -> range:
        """The indices of the spans that a range touches."""
        first = bisect_right(self.spans, start, key=lambda span: span.stop)
        return range(first, bisect_right(self.spans, stop - 1, key=lambda span: span.start))

    def prefetch(self, index: int) -> None:
        """Put a span in the cache, with one thread."""

    def check_listed(self, size: int) -> None:
        """Raise unless this is the file that the tree describes."""
        if self.size != size or (self.source.sha256 and not self._has_hash(self.source.sha256)):
            raise DamagedError(_NOT_LISTED)

    def _has_hash(self, sha256: bytes) -> bool:
        if self.size > _MOST_HASHED_BYTES:
            return True
        digest, step = hashlib.sha256(), 1 << 20
        for start in range(0, self.size, step):
            digest.update(self.read(start, start + step))
        return digest.digest() == sha256


class _Decoded(Content):
    """What comes from one of our JPEGs."""

    def __init__(self, source: Source, resources: Resources) -> None:
        super().__init__(source, resources)
        self._master = Master(self._file, resources.max_bytes)

    def prefetch(self, index: int) -> None:
        if not self._resources.cache.has(self._key(index)):
            self._block(index, 1)

    def _block(self, index: int, threads: int) -> Block:
        raise NotImplementedError

    def _key(self, index: int) -> Hashable:
        return self.source.version, self.source.form, index

    def _cached(self, index: int, decode: Callable[[int], Block], working: int, threads: int) -> Block:
        threads = min(threads, _MOST_THREADS)

        def checked() -> Block:
            try:
                return decode(threads)
            finally:
                self._file.check()  # A file that is being written also looks damaged.

        return self._resources.cache.get(self._key(index), checked, working + threads * _BYTES_PER_THREAD)

    def _has_hash(self, sha256: bytes) -> bool:
        return self._master.source is not None and self._master.source.sha256 == sha256


class _Uncompressed(_Decoded):
    """An OpenEXR file, of which a read decodes only the bands that it touches."""

    def __init__(self, source: Source, resources: Resources) -> None:
        super().__init__(source, resources)
        if self._master.is_carried:
            raise DamagedError(_NOT_LISTED)
        self._exr = UncompressedExr(self._master)
        self.size = self._exr.size
        self.spans = [Span(band.start, band.start + band.size, band.part) for band in self._exr.bands]
        self._served = [0] * len(self.spans)  # Bytes. If threads lose a count, a band only stays longer.

    def read(self, start: int, stop: int) -> bytes:
        pieces: list[bytes | memoryview] = [self._exr.head[start:stop]]
        position = start + len(pieces[0])
        for index in self.spans_in(start, stop):
            span, block = self.spans[index], self._block(index, self._resources.threads)
            first, end = max(start - span.start, 0), min(stop, span.stop) - span.start
            for damage in block.damage:
                if damage.start < end and first < damage.stop:
                    raise DamagedError(damage.cause)
            pieces += [bytes(span.start + first - position), block.data[first:end]]
            position = span.start + end
            self._served[index] += end - first
            if self._served[index] == len(block.data):  # The kernel's cache now has all of it.
                self._resources.cache.drop(self._key(index))
        return b"".join([*pieces, bytes(stop - position)])

    def _block(self, index: int, threads: int) -> Block:
        span = self.spans[index]
        working = 2 * (span.stop - span.start)  # With the base, and any planes that are copied from.
        return self._cached(index, partial(self._exr.decode, self._exr.bands[index]), working, threads)


class _Whole(_Decoded):
    """A file that can only be made whole. One that the cache would not keep waits in a temporary file."""

    def __init__(self, source: Source, resources: Resources) -> None:
        super().__init__(source, resources)
        self._lock, self._failure, self._spilled = threading.Lock(), "", -1
        if source.form is Form.REWRITTEN:
            self.size = len(self._load().data)
        elif self._master.source:
            self.size = self._master.source.size
        else:
            raise NoOriginal
        self.spans = [Span(0, self.size)]

    def read(self, start: int, stop: int) -> bytes:
        with self._lock:
            block = None if self._spilled >= 0 else self._load()
        return bytes(block.data[start:stop]) if block else os.pread(self._spilled, stop - start, start)

    def _load(self) -> Block:
        if self._failure:  # The kernel tries each page of a failed read again.
            raise DamagedError(self._failure)
        try:
            block = self._block(0, self._resources.threads)
        except DamagedError as error:
            self._failure = str(error)
            raise
        if not self._resources.cache.keeps(len(block.data)):
            with tempfile.TemporaryFile() as file:
                file.write(block.data)
                file.flush()
                self._spilled = os.dup(file.fileno())
            weakref.finalize(self, os.close, self._spilled)
        return block

    def _block(self, index: int, threads: int) -> Block:
        make = self._master.restore if self.source.form is Form.ORIGINAL else self._rewrite
        working = 2 * self._master.head.sample_bytes + self.size
        return self._cached(index, lambda count: Block(memoryview(make(count))), working, threads)

    def _rewrite(self, threads: int) -> bytes:
        """What `hdrcodec decode` writes."""
        name = original_format(describe(self._master))
        picture, _ = convert(decode_master(self._master, threads), FORMATS[name], allow_loss=False)
        hdrcodec.write(file := io.BytesIO(), picture, format=name, threads=threads)
        return file.getvalue()


def open_content(source: Source, resources: Resources) -> Content:
    """Open a stored file. Only a rewritten one is decoded at once, since nothing else gives its size.

    Raises:
        Replaced: It is not the source's version.
        HdrCodecError: It cannot give this form.
    """
    kinds: dict[Form, type[Content]] = {Form.AS_STORED: Content, Form.UNCOMPRESSED: _Uncompressed}
    return kinds.get(source.form, _Whole)(source, resources)
