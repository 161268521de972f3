"""Radiance pictures: text lines, a blank line, a resolution line, then RGBE or XYZE scanlines.

The header is kept byte for byte. `EXPOSURE`, `COLORCORR` and `GAMMA` lines are not applied to the pixels.
"""

from __future__ import annotations

import io
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, BinaryIO, NamedTuple

import numpy as np

from hdrcodec._core import codec as core
from hdrcodec._formats import chromaticities, raster
from hdrcodec._formats.catalog import MAX_RADIANCE_HEADER, sniff
from hdrcodec._formats.interface import Losses, Rules, check_key
from hdrcodec._model.errors import DamagedError, UnsupportedError
from hdrcodec._model.limits import check_sides
from hdrcodec._model.picture import Array, Part, Picture, bands
from hdrcodec._model.recipe import (
    FLIP_COLUMNS,
    FLIP_ROWS,
    RADIANCE,
    TRANSPOSE,
    Arrangement,
    Block,
    Box,
    Coder,
    Finding,
    Method,
    Piece,
    first_channels,
    padded,
)

if TYPE_CHECKING:
    from hdrcodec._colour.space import Space


_RESOLUTION = re.compile(rb"[ \t]*([-+][XY])[ \t]*(\d{1,18})[ \t]*([-+][XY])[ \t]*(\d{1,18})[ \t\r]*\n")
_RGBE, _XYZE = b"32-bit_rle_rgbe", b"32-bit_rle_xyze"
_ANY_RESOLUTION = b"-Y 1 +X 1\n"
_LINE_START = rb"(?m)(?:^|(?<=\A\xef\xbb\xbf))"
"""The first line may follow a byte-order mark."""
_READ_SIZE = 1 << 20


def read(file: BinaryIO, max_bytes: int) -> Picture:
    """Read a picture of any orientation as upright R, G, B, E planes."""
    header, resolution = _read_header(file)
    _check_pixel_format(header)
    slow, count, fast, length = resolution.groups()
    if slow[1] == fast[1]:
        raise DamagedError(f"the resolution line names the {slow[1:].decode()} axis twice")
    shape = (int(count), int(length))
    raster.check_shape(shape if slow.endswith(b"Y") else shape[::-1], 4, max_bytes)
    raster.require(file, 4 * shape[0], "scanlines or more")
    scanlines = np.empty((shape[0], 4, shape[1]), np.uint8)
    _read_scanlines(file, scanlines)
    planes = (scanlines[:, index] if slow.endswith(b"Y") else scanlines[:, index].T for index in range(4))
    channels = {name: _flipped(plane, slow + fast) for name, plane in zip("RGBE", planes, strict=True)}
    metadata = {"hdr/header": header, "hdr/resolution": resolution[0]} | raster.trailer(file, "hdr/trailer")
    if primaries := _primaries(header):
        metadata["chromaticities"] = primaries
    return Picture([Part(channels, rgbe=True, metadata=metadata)], "hdr")


def _read_header(file: BinaryIO) -> tuple[bytes, re.Match[bytes]]:
    """Everything before the resolution line, which is the first of its kind after a blank line."""
    header = bytearray()
    seen_blank = False
    while line := file.readline(MAX_RADIANCE_HEADER - len(header)):
        if seen_blank and (resolution := _RESOLUTION.fullmatch(line)):
            return bytes(header), resolution
        seen_blank = seen_blank or line.isspace()
        header += line
    raise DamagedError("the Radiance header does not end in a blank line and a size like '-Y 512 +X 1024'")


def _setting(header: bytes, name: bytes) -> bytes | None:
    """The last value of a variable. Indented lines are the history of other files and do not count."""
    values = re.findall(_LINE_START + rb"%b[ \t]*=(.*)" % name, header)
    return values[-1].strip() if values else None


def _pixel_format(header: bytes) -> bytes:
    return (_setting(header, b"FORMAT") or _RGBE).lower()


def _check_pixel_format(header: bytes) -> None:
    if _pixel_format(header) not in (_RGBE, _XYZE):
        found = _pixel_format(header)[:40].decode("latin-1")
        raise UnsupportedError(f"the Radiance FORMAT is {found!r}; only 32-bit RGBE and XYZE are supported")


def _primaries(header: bytes) -> bytes | None:
    if _pixel_format(header) == _XYZE:
        return chromaticities.XYZ
    try:
        return chromaticities.pack([float(word) for word in (_setting(header, b"PRIMARIES") or b"").split()])
    except ValueError:
        return None


def _flipped(plane: Array, axes: bytes) -> Array:
    """Y points up and X to the right, so `-Y` and `+X` are the order of an upright array."""
    return plane[:: -1 if b"+Y" in axes else 1, :: -1 if b"-X" in axes else 1]


def _read_scanlines(file: BinaryIO, scanlines: Array) -> None:
    """Decode all scanlines, and leave the file just after them.

    In a flat file an unnormalised pixel can look like the start of a run. So data of exactly the flat
    size is taken as flat, unless it is also run-length data that ends on its last byte, or that starts
    with the four bytes which announce packets.
    """
    start, could_be_flat = file.tell(), raster.remaining(file) == scanlines.size
    has_packets = file.read(4) == b"\2\2" + scanlines.shape[2].to_bytes(2)
    file.seek(start)
    problem = _decode(file, scanlines, flat=False)
    if could_be_flat and (problem or (raster.remaining(file) and not has_packets)):
        file.seek(start)
        problem = _decode(file, scanlines, flat=True)
    if problem:
        raise DamagedError(problem)


def _decode(file: BinaryIO, scanlines: Array, *, flat: bool) -> str | None:
    """Fill `scanlines`, or say why not."""
    count, _, length = scanlines.shape
    row, pending = 0, b""
    while row < count:
        data = file.read(_READ_SIZE)
        if not data:
            return f"the file is truncated: it ends in scanline {row + 1:,} of {count:,}"
        pending += data
        row, used, corrupt = core.decode_scanlines(pending, raster.buffer(scanlines), length, row, flat)
        if corrupt:
            return f"the run-length data of scanline {row + 1:,} is corrupt"
        pending = pending[used:]
    file.seek(file.tell() - len(pending))
    return None


def write(file: BinaryIO, picture: Picture) -> None:
    """Write R, G, B, E planes in the orientation they came with, run-length coded where the width allows."""
    part = picture.parts[0]
    check_sides(*part.shape)
    line = _RESOLUTION.fullmatch(part.metadata.get("hdr/resolution", b""))
    slow, fast = (line[1], line[3]) if line else (b"-Y", b"+X")
    check_key(slow[1] != fast[1], "hdr/resolution")
    planes = [_flipped(plane, slow + fast) for plane in part.channels.values()]
    planes = [plane if slow.endswith(b"Y") else plane.T for plane in planes]
    count, length = planes[0].shape
    file.write(_header(part.metadata))
    if line and (int(line[2]), int(line[4])) == (count, length):
        file.write(line[0])
    else:
        file.write(b"%b %d %b %d\n" % (slow, count, fast, length))
    for rows in bands(count, length):
        band = np.stack([plane[rows] for plane in planes], axis=1)
        file.write(core.encode_scanlines(raster.buffer(band), length))
    file.write(part.metadata.get("hdr/trailer", b""))


def _is_header(header: bytes) -> bool:
    """Whether a reader would take exactly these bytes for the header of RGBE or XYZE pixels."""
    try:
        found, _ = _read_header(io.BytesIO(header + _ANY_RESOLUTION))
    except DamagedError:
        return False
    is_recognised = sniff(header + _ANY_RESOLUTION) == "hdr"
    return found == header and is_recognised and _pixel_format(header) in (_RGBE, _XYZE)


def _header(metadata: dict[str, bytes]) -> bytes:
    """The kept header, with its colour lines rewritten only if the `chromaticities` say otherwise."""
    header = metadata.get("hdr/header", b"#?RADIANCE\nFORMAT=%b\n\n" % _RGBE)
    check_key(_is_header(header), "hdr/header")
    primaries = metadata.get("chromaticities")
    if primaries is None or primaries == _primaries(header):
        return header
    header = re.sub(_LINE_START + rb"(FORMAT|PRIMARIES)[ \t]*=.*\n", b"", header).rstrip() or b"#?RADIANCE"
    if primaries == chromaticities.XYZ:
        return b"%b\nFORMAT=%b\n\n" % (header, _XYZE)
    numbers = " ".join(str(np.float32(value)) for value in chromaticities.unpack(primaries))
    return b"%b\nPRIMARIES= %b\nFORMAT=%b\n\n" % (header, numbers.encode(), _RGBE)


class Layout(NamedTuple):
    """How a file holds its pixels. `axes` are those of the resolution line."""

    pixels: str
    axes: str
    scanlines: str

    def __str__(self) -> str:
        return f"{self.pixels}, {self.axes}, {self.scanlines} scanlines"


PROVEN = frozenset(
    Layout("RGBE", axes, scanlines)
    for axes in ("-Y +X", "-Y -X", "+Y +X", "+Y -X")
    for scanlines in ("flat", "run-length")
)


def stored_layouts(file: BinaryIO) -> list[Layout]:
    """The file's one layout."""
    header, resolution = _read_header(file)
    slow, count, fast, length = resolution.groups()
    pixels = "XYZE" if _pixel_format(header) == _XYZE else "RGBE"
    return [Layout(pixels, f"{slow.decode()} {fast.decode()}", _scanline_kind(file, int(count), int(length)))]


def _scanline_kind(file: BinaryIO, count: int, length: int) -> str:
    """Told by the markers: four bytes start each run-length scanline, and a pixel 1, 1, 1 is an old run."""
    start, marker = file.tell(), b"\2\2" + length.to_bytes(2)
    if file.read(4) == marker:
        markers, tail = 1, b""
        while data := file.read(_READ_SIZE):
            markers, tail = markers + (tail + data).count(marker), data[-3:]
        return "run-length" if markers >= count else "mixed"
    file.seek(start)
    for rows in bands(count, length):
        size = 4 * length * (rows.stop - rows.start)
        data = file.read(size)
        if len(data) < size or (np.frombuffer(data, "<u4") & 0xFFFFFF == 0x010101).any():
            return "old run-length"
        if (np.frombuffer(data, "<u4")[::length] == int.from_bytes(marker, "little")).any():
            return "mixed"
    return "flat"


def left_behind(file: BinaryIO) -> str:
    """Nothing: the header and any bytes after the scanlines are kept as metadata."""
    return ""


def survey(source: memoryview, picture: Picture) -> Iterator[Finding]:
    """For recipes: one block for a flat file, or one for each scanline. Old-style runs become literals."""
    part = picture.parts[0]
    line = part.metadata.get("hdr/resolution", b"")
    start = len(part.metadata.get("hdr/header", b"")) + len(line)
    is_turned = line.find(b"X") < line.find(b"Y")
    turn = TRANSPOSE * is_turned | FLIP_ROWS * (b"+Y" in line) | FLIP_COLUMNS * (b"-X" in line)
    height, width = part.shape[::-1] if is_turned else part.shape
    head = b"\2\2" + (width & 0xFFFF).to_bytes(2)
    flat = Method(0, first_channels(4), turn=turn)
    if len(source) - start == picture.nbytes and source[start : start + 4] != head:
        yield Block(start, Piece(flat, Box(0, 0, height, width)), source[start:])
        return
    packed = flat._replace(arrangement=Arrangement.ROWS, coder=Coder.RUNS, settings=padded(RADIANCE, width))
    two_lines = np.zeros(8 * width, np.uint8)
    for row in range(height):
        _, size, _ = core.decode_scanlines(source[start:], two_lines.data, width, 1, False)
        box, data = Box(row, 0, 1, width), source[start : start + size]
        yield (
            Block(start, Piece(packed, box, head), data[4:])
            if data[:4] == head
            else Block(start, Piece(flat, box), data)
        )
        start += size


class _Rules(Rules):
    is_linear = True
    is_rgbe = True
    layout_keys = ("hdr/resolution",)

    def fit_xyz(self, part: Part, space: Space, *, in_candelas: bool) -> Part:
        """XYZE is in cd/m2, so samples on the scale of RGBE need an exposure that says so."""
        from hdrcodec._colour.tags import WHITE_EFFICACY

        header = b"#?RADIANCE\nEXPOSURE=%.6e\nFORMAT=%b\n\n" % (1 / WHITE_EFFICACY, _XYZE)
        return part if in_candelas else replace(part, metadata=part.metadata | {"hdr/header": header})

    def fit_samples(self, part: Part, depth: int | None, losses: Losses) -> Part:
        from hdrcodec._formats.samples import to_rgbe

        channels, exact = to_rgbe(list(part.channels.values()))
        if not exact:
            losses.lose("precision in rounding to 8-bit mantissas with a shared exponent")
        return replace(part, channels=channels, rgbe=True)


RULES = _Rules()
