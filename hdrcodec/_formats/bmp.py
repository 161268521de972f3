"""Windows bitmaps, for the filters."""

from __future__ import annotations

import struct
from collections.abc import Iterator
from typing import BinaryIO, NamedTuple

from PIL.BmpImagePlugin import BmpImageFile

from hdrcodec._formats import pillow, raster
from hdrcodec._model.errors import LimitError
from hdrcodec._model.picture import Part, Picture
from hdrcodec._model.recipe import FLIP_ROWS, Block, Box, Channel, Finding, Method, Piece

_FILE_HEADER_SIZE = 14
_INFO = struct.Struct("<I4xi2xHI")
"""The header's size, the height, the bits per pixel and the compression."""
_VERSION_5 = struct.Struct("<I52x4s52xII4x")
"""The header's size, colour space type, and the offset and size of a profile."""

_START_AND_HEIGHT = struct.Struct("<10xI8xi")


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


class Layout(NamedTuple):
    """How a file holds its samples. Compression 0 is none."""

    header_size: int
    bits: int
    compression: int
    top_down: bool

    def __str__(self) -> str:
        words = f"{self.header_size}-byte header, {self.bits} bits, compression {self.compression}"
        return words + ", top down" * self.top_down


PROVEN = frozenset(
    Layout(header_size, bits, 0, top_down)
    for header_size in (40, 108, 124)
    for bits in (1, 4, 8, 24)
    for top_down in (False, True)
)


def stored_layouts(file: BinaryIO) -> list[object]:
    """The file's one layout."""
    file.seek(_FILE_HEADER_SIZE)
    header_size, height, bits, compression = _INFO.unpack(file.read(_INFO.size).ljust(_INFO.size))
    return ["OS/2 header" if header_size < _INFO.size else Layout(header_size, bits, compression, height < 0)]


def survey(source: memoryview, picture: Picture) -> Iterator[Finding]:
    """For recipes: pixels start with blue, and rows go upwards unless the height is negative."""
    part = picture.parts[0]
    start, height = _START_AND_HEIGHT.unpack_from(source)
    order = (2, 1, 0, 3)[: len(part.channels)] if len(part.channels) > 2 else (0,)
    method = Method(0, tuple(map(Channel, order)), turn=FLIP_ROWS * (height > 0), row_unit=4)
    yield Block(start, Piece(method, Box(0, 0, *part.shape)), source[start:])
