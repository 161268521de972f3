"""Windows bitmaps, for the filters."""

from __future__ import annotations

import struct
from typing import BinaryIO

from PIL.BmpImagePlugin import BmpImageFile

from hdrcodec._formats import pillow, raster
from hdrcodec._model.errors import LimitError
from hdrcodec._model.picture import Part, Picture

_FILE_HEADER_SIZE = 14
_VERSION_5 = struct.Struct("<I52x4s52xII4x")
"""The header's size, colour space type, and the offset and size of a profile."""


def read(file: BinaryIO, max_bytes: int) -> Picture:
    """Read a bitmap of any depth as 8-bit channels."""
    with pillow.reading("BMP"):
        channels = pillow.to_channels(BmpImageFile(file), max_bytes)
    return Picture([Part(channels, metadata=_profile(file))], "bmp")


def _profile(file: BinaryIO) -> dict[str, bytes]:
    file.seek(_FILE_HEADER_SIZE)
    header_size, space, offset, size = _VERSION_5.unpack(file.read(_VERSION_5.size).ljust(_VERSION_5.size))
    if header_size < _VERSION_5.size or space != b"MBED"[::-1]:
        return {}
    file.seek(_FILE_HEADER_SIZE + offset)
    raster.require(file, size, "the ICC profile")
    return {"icc": file.read(size)}


def write(file: BinaryIO, picture: Picture) -> None:
    """Write an uncompressed grey or RGB bitmap."""
    if picture.nbytes > 2**32 - 2**20:
        raise LimitError("a BMP file holds at most 4 GiB")
    pillow.to_image(picture.parts[0]).save(file, "BMP")
