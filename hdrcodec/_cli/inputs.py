"""Reading the files that commands are given."""

from __future__ import annotations

import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO, NamedTuple

import hdrcodec
from hdrcodec._cli.bounds import declared_bounds, within
from hdrcodec._cli.failure import Failure, blame
from hdrcodec._cli.job import Job
from hdrcodec._cli.streams import STANDARD_INPUT, open_input, status_of
from hdrcodec._model.errors import NoMasterError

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
        bound: If so, its error bound in words.
        left_behind: With `--strict`, what it holds beyond the picture, in words.
    """

    picture: Picture
    size: int
    is_master: bool
    bound: str = ""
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
    """Its length in bytes."""
    return data.stat().st_size if isinstance(data, Path) else len(data)


def outline(data: Coded) -> dict[str, Any]:
    """What `hdrcodec.info` gives without reading the tiles."""
    from hdrcodec._api import info

    return info.outline(data)


def restore(data: Coded, job: Job, label: str = "decoding") -> Picture:
    """The master in a JPEG, with every checksum checked."""
    options = job.options
    progress = job.progress.stage(label)
    return hdrcodec.decode_picture(data, options.threads, max_bytes=options.max_bytes, progress=progress)


def read_image(path: Path, job: Job) -> Image:
    """Any image file. A JPEG that carries a master gives the master, since its preview would lose it."""
    with open_image(path, job) as file:
        return image_in(file, job)


@contextmanager
def open_image(path: Path, job: Job) -> Iterator[BinaryIO]:
    """An input as a seekable file, which takes the blame for errors in the block."""
    from hdrcodec._formats import opened

    job.progress.stage("reading")
    with blame(path), open_input(path) as stream, opened(stream) as file:
        yield file


def image_in(file: BinaryIO, job: Job) -> Image:
    """What `read_image` gives for an open file."""
    from hdrcodec._formats.left_behind import left_behind

    size = file.seek(0, os.SEEK_END)
    is_jpeg = starts_as_jpeg(file)
    image = _read_jpeg(file.read(), job) if is_jpeg else Image(_read(file, job), size, False)
    return image._replace(left_behind=left_behind(file)) if job.options.strict else image


def starts_as_jpeg(file: BinaryIO) -> bool:
    """It leaves the file at its start."""
    file.seek(0)
    start = file.read(len(_JPEG_START))
    file.seek(0)
    return start == _JPEG_START


def _read_jpeg(data: bytes, job: Job) -> Image:
    try:
        return Image(restore(data, job), len(data), True, within(declared_bounds(outline(data))))
    except NoMasterError:
        return Image(_read(data, job), len(data), False)


def _read(source: bytes | BinaryIO, job: Job) -> Picture:
    from hdrcodec._formats import read

    return read(source, max_bytes=job.options.max_bytes, threads=job.options.threads)
