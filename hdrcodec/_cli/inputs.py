"""Reading the files that commands are given."""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import hdrcodec
from hdrcodec._cli.bounds import declared_bounds, within
from hdrcodec._cli.failure import Failure, blame
from hdrcodec._cli.job import Job
from hdrcodec._cli.streams import open_input
from hdrcodec._errors import NoMasterError

if TYPE_CHECKING:
    from hdrcodec._picture import Picture

_JPEG_START = b"\xff\xd8"


class Image(NamedTuple):
    """An image file's picture, its size in bytes (0 for a pipe), whether hdrcodec wrote it, and if so its
    error bound in words."""

    picture: Picture
    size: int
    is_master: bool
    bound: str = ""


def read_coded(path: Path) -> bytes:
    """The bytes of a JPEG. Any other file is refused by its start, as it may be huge or endless."""
    with blame(path), open_input(path) as file:
        head = file.peek()
        if _JPEG_START.startswith(head[:2]):
            return file.read()
    from hdrcodec._formats.catalog import FORMATS, sniff

    name = sniff(head)
    hint = f" ({FORMATS[name].title}); `hdrcodec encode` turns it into one" if name else ""
    raise Failure(path, f"not a JPEG file{hint}")


def restore(data: bytes, job: Job, label: str = "decoding") -> Picture:
    """The master in a JPEG, with every checksum checked."""
    options = job.options
    progress = job.progress.stage(label)
    return hdrcodec.decode_picture(data, options.threads, max_bytes=options.max_bytes, progress=progress)


def read_image(path: Path, job: Job) -> Image:
    """Any image file. A JPEG that carries a master gives the master, since its preview would lose it."""
    from hdrcodec._formats import read

    job.progress.stage("reading")
    options = job.options
    with blame(path), open_input(path) as file:
        if not file.peek().startswith(_JPEG_START):
            picture = read(file, max_bytes=options.max_bytes, threads=options.threads)
            return Image(picture, os.fstat(file.fileno()).st_size if file.seekable() else 0, False)
        data = file.read()
        try:
            return Image(restore(data, job), len(data), True, within(declared_bounds(hdrcodec.info(data))))
        except NoMasterError:
            return Image(read(data, max_bytes=options.max_bytes), len(data), False)
