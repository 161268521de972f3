"""The sizes that compressed pictures inside a TIFF file declare, read before a library allocates them.

Each codec's function takes one strip or tile, and raises `DamagedError` unless it can tell the size.
"""

from __future__ import annotations

import struct
from collections.abc import Iterator
from typing import Any, NamedTuple

import tifffile

from hdrcodec._jpeg import markers
from hdrcodec._model.errors import DamagedError

LERC_START = b"Lerc2 "

_JPEG_2000_START = b"\xff\x4f\xff\x51"
_SPARE_PIXELS = 1 << 20
_USUAL_CHANNELS = 4
_SMALLEST_JPEG_2000_TILE = 14
_JPEG_XL_RATIOS = ((1, 1), (12, 10), (4, 3), (3, 2), (16, 9), (5, 4), (2, 1))
_JPEG_XR_PLANES = (0xBCC0, 0xBCC2)


class Size(NamedTuple):
    """A number of pixels, and of channels if the codec allows more than a few."""

    pixels: int
    channels: int = 1
    has_frames: bool = False

    @property
    def room(self) -> int:
        """The most samples that a stream for a block of this size may declare. Writers pad blocks."""
        return (self.pixels + _SPARE_PIXELS) * max(self.channels, _USUAL_CHANNELS)

    def holds(self, stream: Size) -> bool:
        return stream.pixels * max(stream.channels, _USUAL_CHANNELS) <= self.room


def place(page: tifffile.TiffPage) -> Size:
    """The size of the page's strips or tiles."""
    pixels = page.tilewidth * page.tilelength if page.is_tiled else page.imagewidth * page.rowsperstrip
    return Size(pixels, page.shaped[4])


def _require(condition: object, codec: str) -> None:
    if not condition:
        raise DamagedError(f"a block of {codec} data has no valid header")


def _unpack(layout: str, data: bytes, offset: int, codec: str) -> tuple[Any, ...]:
    _require(offset + struct.calcsize(layout) <= len(data), codec)
    return struct.unpack_from(layout, data, offset)


def _boxes(data: bytes, codec: str) -> Iterator[tuple[bytes, bytes]]:
    """The kinds and contents of the boxes that wrap JPEG 2000 and JPEG XL."""
    start = 0
    while start + 8 <= len(data):
        (size, kind), head = struct.unpack_from(">I4s", data, start), 8
        if size == 1:
            (size,), head = _unpack(">Q", data, start + 8, codec), 16
        if size < head or kind == b"jp2c":  # OpenJPEG ignores the length of a codestream's box.
            size = len(data) - start
        yield kind, data[start + head : start + size]
        start += size


def jpeg(data: bytes) -> Size:
    found = markers.segments(memoryview(data)) if data.startswith(markers.SOI) else ()
    first = next((segment for segment in found if segment.marker in markers.FRAMES), None)
    frame = markers.frame_of([first] if first else [])
    return Size(frame.width * frame.height, frame.components)


def png(data: bytes) -> Size:
    kind, width, height = _unpack(">4sII", data, 12, "PNG")
    _require(kind == b"IHDR", "PNG")
    return Size(width * height)


def webp(data: bytes) -> Size:
    kind, body = _unpack("4s4x10s", data, 12, "WebP") if data.startswith(b"RIFF") else (b"", data)
    if kind == b"VP8X":  # The picture must have the size of this canvas.
        width, height = (int.from_bytes(side, "little") + 1 for side in (body[4:7], body[7:]))
        return Size(width * height, has_frames=bool(body[0] & 2))
    if body.startswith(b"\x2f"):
        (sides,) = _unpack("<I", body, 1, "WebP")
        return Size(((sides & 0x3FFF) + 1) * ((sides >> 14 & 0x3FFF) + 1))
    start, width, height = _unpack("<3sHH", body, 3, "WebP")
    _require(start == b"\x9d\x01\x2a", "WebP")
    return Size((width & 0x3FFF) * (height & 0x3FFF))


def jpeg_2000(data: bytes) -> Size:
    palette_channels = 0
    if not data.startswith(_JPEG_2000_START):
        for kind, body in _boxes(data, "JPEG 2000"):
            for inner, content in _boxes(body, "JPEG 2000") if kind == b"jp2h" else [(kind, body)]:
                if inner == b"pclr":
                    palette_channels = max(palette_channels, *_unpack("2xB", content, 0, "JPEG 2000"))
            if kind == b"jp2c":
                data = body
    _require(data.startswith(_JPEG_2000_START), "JPEG 2000")
    right, bottom, left, top, tile_width, tile_height, channels = _unpack(">6I8xH", data, 8, "JPEG 2000")
    width, height = right - left, bottom - top
    _require(min(width, height, tile_width, tile_height) > 0, "JPEG 2000")
    # Decoders set up every tile, at kilobytes each, before they read any.
    if -(-width // tile_width) * -(-height // tile_height) * _SMALLEST_JPEG_2000_TILE > len(data):
        raise DamagedError("a block of JPEG 2000 data is too short for the tiles that it declares")
    return Size(width * height, max(channels, palette_channels))


class _Bits:
    """The fields of a JPEG XL header, lowest bit first."""

    def __init__(self, data: bytes) -> None:
        self._rest = int.from_bytes(data[:64], "little")

    def take(self, count: int) -> int:
        self._rest, value = divmod(self._rest, 1 << count)
        return value

    def choice(self, *forms: tuple[int, int]) -> int:
        """A number in one of four forms, each an offset and a count of bits."""
        offset, count = forms[self.take(2)]
        return offset + self.take(count)

    def pixels(self, *, is_preview: bool = False) -> int:
        in_eighths = self.take(1)

        def side() -> int:
            if is_preview and in_eighths:
                return 8 * self.choice((16, 0), (32, 0), (1, 5), (33, 9))
            if is_preview:
                return self.choice((1, 6), (65, 8), (321, 10), (1345, 12))
            return 8 * (1 + self.take(5)) if in_eighths else self.choice((1, 9), (1, 13), (1, 18), (1, 30))

        height = side()
        if ratio := self.take(3):
            across, down = _JPEG_XL_RATIOS[ratio - 1]
            return height * (height * across // down)
        return height * side()


def jpeg_xl(data: bytes) -> Size:
    if not data.startswith(b"\xff\x0a"):
        boxes = _boxes(data, "JPEG XL")
        data = b"".join(body[4 * (kind == b"jxlp") :] for kind, body in boxes if kind in (b"jxlc", b"jxlp"))
    _require(data.startswith(b"\xff\x0a"), "JPEG XL")
    bits = _Bits(data[2:])
    pixels = bits.pixels()
    if bits.take(1):  # All else is the default.
        return Size(pixels)
    has_frames = False
    if bits.take(1):
        bits.take(3)  # The orientation.
        if bits.take(1):
            bits.pixels()  # The size to show it at.
        if bits.take(1):
            bits.pixels(is_preview=True)
        if has_frames := bool(bits.take(1)):  # The frame rate, the loops, and whether it has time codes.
            bits.choice((100, 0), (1000, 0), (1, 10), (1, 30))
            bits.choice((1, 0), (1001, 0), (1, 8), (1, 10))
            bits.choice((0, 0), (0, 3), (0, 16), (0, 32))
            bits.take(1)
    if bits.take(1):  # The bits of a float, and of its exponent.
        bits.choice((32, 0), (16, 0), (24, 0), (1, 6))
        bits.take(4)
    else:
        bits.choice((8, 0), (10, 0), (12, 0), (1, 6))
    bits.take(1)  # Whether 16-bit buffers do.
    return Size(pixels, 1 + bits.choice((0, 0), (1, 0), (2, 4), (1, 12)), has_frames)


def jpeg_xr(data: bytes) -> Size:
    (directory,) = _unpack("<I", data, 4, "JPEG XR")
    (count,) = _unpack("<H", data, directory, "JPEG XR")
    sizes = []
    for index in range(count):
        tag, start = _unpack("<H6xI", data, directory + 2 + 12 * index, "JPEG XR")
        if tag in _JPEG_XR_PLANES and start:
            signature, flags = _unpack("7s3xB", data, start, "JPEG XR")
            _require(signature == b"WMPHOTO", "JPEG XR")
            right, bottom = _unpack(">HH" if flags & 0x80 else ">II", data, start + 12, "JPEG XR")
            sizes.append(Size((right + 1) * (bottom + 1)))
    _require(sizes, "JPEG XR")
    return max(sizes)


class LercBand(NamedTuple):
    """The header of one band of LERC data: its size, its samples per pixel and its unmasked pixels."""

    height: int
    width: int
    depth: int
    valid: int


def lerc_bands(data: bytes) -> list[LercBand]:
    """The headers of all the bands, which follow one another."""
    start, bands = 0, []
    while data.startswith(LERC_START, start):
        (version,) = _unpack("<I", data, start + 6, "LERC")
        layout = "<" + "4x" * (version >= 3) + "II" + "I" * (version >= 4) + "I4xI"
        height, width, *depth, valid, size = _unpack(layout, data, start + 10, "LERC")
        _require(size, "LERC")
        bands.append(LercBand(height, width, max([1, *depth]), valid))
        start += size
    _require(bands, "LERC")
    return bands


def lerc(data: bytes) -> Size:
    bands = lerc_bands(data)
    return Size(max(band.width * band.height for band in bands), sum(band.depth for band in bands))
