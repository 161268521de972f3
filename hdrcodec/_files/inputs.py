"""Reads JPEGs and other image files, and tells which damage can be salvaged."""

from __future__ import annotations

import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO, NamedTuple

import hdrcodec
from hdrcodec._files.facts import declared_bounds, largest
from hdrcodec._files.failure import Failure, blame
from hdrcodec._files.job import FileJob
from hdrcodec._files.streams import STANDARD_INPUT, open_input, status_of
from hdrcodec._model.bound import Bound
from hdrcodec._model.errors import DamagedError, HdrCodecError, UnsupportedError

if TYPE_CHECKING:
    from hdrcodec._model.picture import Picture


_JPEG_START = b"\xff\xd8"
_BLOCK = 1 << 20

Coded = Path | bytes
"""A JPEG: its path, or its bytes if it cannot be read twice."""


class Image(NamedTuple):
    """An image file as it was read.

    Attributes:
        size: Its length in bytes.
        is_master: hdrcodec wrote it.
        bound: If so, the loosest bound of its channels.
        left_behind: With `--strict`, what it holds beyond the picture, in words.
    """

    picture: Picture
    size: int
    is_master: bool
    bound: Bound = Bound()
    left_behind: str = ""


def read_coded(path: Path) -> bytes:
    """All the bytes of a JPEG."""
    with blame(path):
        data = locate_coded(path)
        return data.read_bytes() if isinstance(data, Path) else data


def locate_coded(path: Path, *, most_damaged: int = 0) -> Coded:
    """A JPEG, unread if possible. Any other file is refused by its start, as it may be huge or endless.

    One of no known format and up to `most_damaged` bytes is taken for a JPEG that has lost its start.
    """
    with blame(path), open_input(path) as file:
        head, is_regular = file.peek(), path is not STANDARD_INPUT and path.is_file()
        if _JPEG_START.startswith(head[:2]):
            return path if is_regular else file.read()
        from hdrcodec._formats.catalog import FORMATS, sniff

        name = sniff(head)
        if most_damaged and not name and not stat.S_ISCHR(status_of(path).st_mode):
            data = path if is_regular else _read_up_to(file, most_damaged + 1)
            if coded_size(data) <= most_damaged:
                return data
    hint = f" ({FORMATS[name].title}); `hdrcodec encode` turns it into one" if name else ""
    raise Failure(path, f"not a JPEG file{hint}")


def _read_up_to(file: BinaryIO, most: int) -> bytes:
    blocks = iter(lambda: file.read(_BLOCK), b"")
    return b"".join(islice(blocks, most // _BLOCK + 1))


def coded_size(data: Coded) -> int:
    """The JPEG's length in bytes."""
    return data.stat().st_size if isinstance(data, Path) else len(data)


def outline(data: Coded) -> dict[str, Any]:
    """What `hdrcodec.info` gives without reading the tiles."""
    from hdrcodec._api import info

    return info.outline(data)


def restore(data: Coded, job: FileJob, label: str = "decoding") -> Picture:
    """The master in a JPEG, with every checksum checked."""
    settings = job.settings
    progress = job.stage(label)
    return hdrcodec.decode_picture(data, settings.threads, max_bytes=settings.max_bytes, progress=progress)


def read_image(path: Path, job: FileJob) -> Image:
    """Any image file. A JPEG that carries a master gives the master, since its preview would lose it."""
    with open_image(path, job) as file:
        return image_in(file, job)


@contextmanager
def open_image(path: Path, job: FileJob) -> Iterator[BinaryIO]:
    """An input as a seekable file. Errors in the block are reported under its name."""
    from hdrcodec._formats import opened

    job.stage("reading")
    with blame(path), open_input(path) as stream, opened(stream) as file:
        yield file


def image_in(file: BinaryIO, job: FileJob) -> Image:
    """What `read_image` gives for an open file."""
    from hdrcodec._api.reading import if_master
    from hdrcodec._formats import left_behind

    size = file.seek(0, os.SEEK_END)
    image = if_master(file, lambda: _read_master(file.read(), job)) or Image(_read(file, job), size, False)
    return image._replace(left_behind=left_behind(file)) if job.settings.strict else image


def starts_as_jpeg(file: BinaryIO) -> bool:
    """Whether the file starts as a JPEG does. The position is left at its start."""
    file.seek(0)
    start = file.read(len(_JPEG_START))
    file.seek(0)
    return start == _JPEG_START


def _read_master(data: bytes, job: FileJob) -> Image:
    return Image(restore(data, job), len(data), True, largest(declared_bounds(outline(data))))


def _read(source: BinaryIO, job: FileJob) -> Picture:
    from hdrcodec._formats import read

    return read(source, max_bytes=job.settings.max_bytes, threads=job.settings.threads)


def restore_file(data: Path | bytes, job: FileJob, label: str = "decoding") -> bytes:
    """The original file in a JPEG, checked against its hash."""
    progress = job.stage(label)
    return hdrcodec.restore(data, job.settings.threads, max_bytes=job.settings.max_bytes, progress=progress)


SALVAGEABLE = (DamagedError, UnsupportedError)
"""Damage can also make a file look like a plain JPEG, a later release's, or no JPEG."""
_DELIBERATE = ("was rotated", "was resized")


@contextmanager
def suggesting_salvage(data: Coded) -> Iterator[None]:
    """Add a hint about `--salvage` to a `DamagedError`, if the file's head chunk is intact."""
    try:
        yield
    except DamagedError as error:
        if any(edit in str(error) for edit in _DELIBERATE) or not _has_head(data):
            raise
        raise DamagedError(f"{error}; decode --salvage saves what is left") from error


def _has_head(data: Coded) -> bool:
    from hdrcodec._container import layout
    from hdrcodec._salvage.recovery import recover

    with suppress(HdrCodecError, OSError, MemoryError):
        file = data.read_bytes() if isinstance(data, Path) else data
        return recover(memoryview(file)).sound(layout.HEAD) is not None
    return False
