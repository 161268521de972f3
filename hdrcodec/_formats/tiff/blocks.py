"""Checks on strips and tiles: their table, and the headers of those that are compressed pictures."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import BinaryIO

import tifffile

from hdrcodec._formats import raster
from hdrcodec._formats.tiff import lerc, streams
from hdrcodec._jpeg import markers
from hdrcodec._model.errors import DamagedError, UnsupportedError
from hdrcodec._model.limits import check_bytes

JPEG_COMPRESSIONS = (6, 7, 33007, 34892)

_OLD_JPEG = 6
_QUANTISATION_TABLES = b"\xff\xdb"
_CODECS = {
    compression: (name, measure)
    for name, measure, compressions in (
        ("JPEG", streams.jpeg, JPEG_COMPRESSIONS),
        ("JPEG 2000", streams.jpeg_2000, (33003, 33004, 33005, 34712)),
        ("JPEG XL", streams.jpeg_xl, (50002, 52546)),
        ("JPEG XR", streams.jpeg_xr, (22610, 34934)),
        ("LERC", streams.lerc, (lerc.COMPRESSION,)),
        ("PNG", streams.png, (34933,)),
        ("WebP", streams.webp, (34927, 50001)),
    )
    for compression in compressions
}


def check_table(page: tifffile.TiffPage, sample_size: int, file_size: int, max_bytes: int) -> None:
    """Refuse blocks that the libraries would fill with zeros, or would allocate without a limit."""
    if page.is_tiled:
        check_bytes(math.prod(page.chunks) * sample_size, max_bytes)
    if not len(page.dataoffsets) == len(page.databytecounts) == math.prod(page.chunked):
        raise DamagedError("the TIFF page does not list as many strips or tiles as its size needs")
    for offset, count in zip(page.dataoffsets, page.databytecounts, strict=True):
        if offset + count > file_size:
            raise DamagedError("the file is truncated: its samples reach past its end")
        if bool(offset) != bool(count):  # With both zero, the block is blank on purpose.
            raise DamagedError("a strip or tile of the TIFF page has no data")


def check_old_jpeg(file: BinaryIO, page: tifffile.TiffPage) -> None:
    """TIFF 6.0 let a JPEG be spread over tags and strips. Only blocks that are whole JPEGs can be read."""
    if page.compression != _OLD_JPEG:
        return
    whole = [
        data.startswith(markers.SOI) and bool(page.jpegtables or _QUANTISATION_TABLES in data)
        for data in stored(file, page)
    ]
    if not whole or not all(whole):
        raise UnsupportedError(
            "old-style JPEG compression in TIFF is not supported; save it with another compression"
        )


def check_sizes(file: BinaryIO, page: tifffile.TiffPage, sample_size: int) -> None:
    """Refuse a block that declares far more than its place holds, as its codec would allocate that."""
    if page.compression not in _CODECS:
        return
    name, measure = _CODECS[page.compression]
    place = streams.place(page)
    limit = place.room * sample_size
    for data in stored(file, page):
        stream = lerc.unwrapped(page, data, sample_size)[1] if page.compression == lerc.COMPRESSION else data
        size = measure(stream)
        if not place.holds(size) or (size.has_frames and not _frames_fit(page, data, limit)):
            raise DamagedError(f"a {name} strip or tile of the TIFF page declares far more pixels than fit")


def _frames_fit(page: tifffile.TiffPage, data: bytes, limit: int) -> bool:
    """No header counts an animation's frames, as which `tifffile` stores many channels. So try a buffer."""
    try:
        tifffile.TIFF.DECOMPRESSORS[page.compression](data, out=bytearray(limit))
    except ValueError:
        return False
    return True


def stored(file: BinaryIO, page: tifffile.TiffPage) -> Iterator[bytes]:
    """The bytes of each strip or tile that is not omitted."""
    file.seek(0)
    size = raster.remaining(file)
    for offset, count in zip(page.dataoffsets, page.databytecounts, strict=False):
        if count and offset < size:
            file.seek(offset)
            yield file.read(min(count, size))
