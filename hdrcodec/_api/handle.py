"""The public `open`, and the `File` that it returns."""

import os
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, Self

from numpy.typing import DTypeLike

from hdrcodec._api.samples import Request, decode_array, decode_master
from hdrcodec._model.errors import OptionError
from hdrcodec._model.limits import DEFAULT_MAX_BYTES
from hdrcodec._model.picture import Array, Picture, Region
from hdrcodec._reader.access import Data, opened
from hdrcodec._reader.master import Master
from hdrcodec._system.threads import Progress, thread_count


class File:
    """A JPEG that was parsed once, for many reads. `hdrcodec.open` makes one.

    Its methods are the functions of the same names, without `data` and `max_bytes`.
    """

    def __init__(self, source: Data, max_bytes: int = DEFAULT_MAX_BYTES) -> None:
        self._path = Path(source).absolute() if isinstance(source, str | os.PathLike) else None
        with ExitStack() as stack:
            self._master = Master(stack.enter_context(opened(source)), max_bytes)
            self._unreleased = [stack.pop_all()]
        # There is no lock, since a fork could inherit one that is held. Each step on these is atomic.
        self._calls: set[object] = set()
        self._is_closed = False

    @property
    def shape(self) -> tuple[int, int]:
        """The height and width of the first part. `info` has those of the others."""
        channels = self._master.head.parts[0].channels
        return max(each.height for each in channels), max(each.width for each in channels)

    @property
    def closed(self) -> bool:
        return self._is_closed

    def decode(
        self,
        threads: int | None = None,
        *,
        region: Region | None = None,
        channels: Iterable[str] | None = None,
        layer: str | None = None,
        part: int | str | None = None,
        dtype: DTypeLike | None = None,
        out: Array | None = None,
    ) -> Array:
        """As `hdrcodec.decode`."""
        wanted = Request(region=region, channels=channels, layer=layer, part=part, dtype=dtype, out=out)
        with self._in_use() as master:
            return decode_array(master, thread_count(threads), wanted)

    def decode_picture(
        self,
        threads: int | None = None,
        *,
        region: Region | None = None,
        channels: Iterable[str] | None = None,
        parts: Iterable[int] | None = None,
        progress: Progress | None = None,
    ) -> Picture:
        """As `hdrcodec.decode_picture`."""
        with self._in_use() as master:
            return decode_master(master, thread_count(threads), region, channels, parts, progress)

    def restore(self, threads: int | None = None, *, progress: Progress | None = None) -> bytes:
        """As `hdrcodec.restore`."""
        with self._in_use() as master:
            return master.restore(thread_count(threads), progress)

    def info(self) -> dict[str, Any]:
        """As `hdrcodec.info`."""
        from hdrcodec._api.info import (
            with_tile_sizes,
        )  # It imports `construct`, which decoding does not need.

        with self._in_use() as master:
            return with_tile_sizes(master)

    def close(self) -> None:
        """Let the file go, as soon as calls that other threads have begun are done."""
        self._is_closed = True
        if not self._calls:
            with suppress(IndexError):
                self._unreleased.pop().close()
            self._master.carried_picture = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __reduce__(self) -> tuple[type["File"], tuple[Path, int]]:
        if not self._path:
            raise TypeError("only a file that was opened by its path can be pickled")
        with self._in_use() as master:
            return File, (self._path, master.max_bytes)

    def __repr__(self) -> str:
        facts = [repr(str(self._path))] * bool(self._path) + ["{1} x {0}".format(*self.shape)]
        return f"<hdrcodec.File {', '.join(facts + ['closed'] * self._is_closed)}>"

    @contextmanager
    def _in_use(self) -> Iterator[Master]:
        self._calls.add(call := object())
        try:
            if self._is_closed:
                raise OptionError("the file is closed")
            yield self._master
        finally:
            self._calls.discard(call)
            if self._is_closed:
                self.close()


def open(source: Data, *, max_bytes: int = DEFAULT_MAX_BYTES) -> File:
    """Parse a file once, to decode many regions or layers of it.

    Any number of threads may use the result at once, and it works after a fork. If it came from a path it can
    be pickled, and the copy opens that path again. A path's file stays open until `close`, so replacing it
    changes nothing. A buffer or a stream must stay as it is, and nothing else may move the stream's position.

    Args:
        source: As `data` of `decode`.
        max_bytes: The most bytes of samples that one call may allocate.

    Raises:
        HdrCodecError: As `decode` does, for what is wrong outside the picture and the tiles.
        OSError: The file cannot be read.

    Example:
        >>> with hdrcodec.open("panorama.jpg") as file:  # doctest: +SKIP
        ...     crop = file.decode(region=numpy.s_[512:768, 1024:1280], dtype="float32")
    """
    return File(source, max_bytes)
