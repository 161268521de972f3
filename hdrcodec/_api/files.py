"""Reads the source file of an encoding."""

import io
from dataclasses import replace
from typing import BinaryIO

from hdrcodec import _formats
from hdrcodec._api.originals import Original
from hdrcodec._api.reading import if_master
from hdrcodec._api.samples import decode_master
from hdrcodec._formats.catalog import FORMATS
from hdrcodec._model.errors import UnsupportedError
from hdrcodec._reader.master import Master
from hdrcodec._system.threads import thread_count


def read_original(file: BinaryIO, name: str, max_bytes: int, threads: int | None) -> Original:
    """Read a seekable file as the source of an encoding."""
    master = if_master(file, lambda: _read_master(file.read(), name, max_bytes, threads))
    return master or _read(file, name, max_bytes, threads)


def _read_master(data: bytes, name: str, max_bytes: int, threads: int | None) -> Original:
    """The source file in one of our JPEGs if it holds that, or else its samples."""
    master, count = Master(data, max_bytes), thread_count(threads)
    if fields := master.source:
        inner = io.BytesIO(master.restore(count))
        original = _read(inner, fields.name, max_bytes, threads)
        return replace(original, exact=bool(fields.exact), carried=master.is_carried)
    picture = decode_master(master, count)
    return Original(None, name, picture, picture, bounds=master.bounds)


def _read(file: BinaryIO, name: str, max_bytes: int, threads: int | None) -> Original:
    file.seek(0)
    try:
        picture = _formats.read(file, max_bytes=max_bytes, threads=threads)
    except UnsupportedError:
        from hdrcodec._formats import read_foreign

        file.seek(0)
        if not (foreign := read_foreign(file, max_bytes=max_bytes, threads=threads)):
            raise
        described = replace(foreign.pixels or foreign.shown, format=foreign.format)
        return Original(file, name, described, foreign.shown, foreign.kind)
    return Original(file, name, picture, picture, unproven=FORMATS[picture.format].unproven(file))
