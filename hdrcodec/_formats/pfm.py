"""Portable float maps: a text header, then float32 rows from the bottom up.

The header's last number is a scale, whose sign gives the byte order. It is kept and not applied.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import BinaryIO, NamedTuple

import numpy as np

from hdrcodec._formats import raster
from hdrcodec._formats.interface import Rules, check_key
from hdrcodec._model.errors import DamagedError
from hdrcodec._model.picture import Part, Picture, split_channels
from hdrcodec._model.recipe import FLIP_ROWS, Block, Box, Finding, Method, Piece, first_channels

_GAP = rb"(?:\s|#[^\n]*\n)++"
_SCALE = rb"[-+]?(?:\d++\.?\d*+|\.\d++)(?:[eE][-+]?\d++)?"
_HEADER = re.compile(rb"P([Ff])%b(\d{1,18})%b(\d{1,18})%b(%b)\s" % (_GAP, _GAP, _GAP, _SCALE))
_MAX_HEADER = 1 << 16


def read(file: BinaryIO, max_bytes: int) -> Picture:
    """Read a grey (`Pf`) or colour (`PF`) file."""
    head = file.read(_MAX_HEADER)
    header = _read_header(head)
    kind, width, height, scale = header.groups()
    shape = (int(height), int(width), 3 if kind == b"F" else 1)
    raster.check_shape(shape, 4, max_bytes)
    size = 4 * shape[0] * shape[1] * shape[2]
    file.seek(header.end())
    raster.require(file, size, "samples")
    file.seek(header.end() + _line_end_size(head, header.end(), raster.remaining(file) - size))
    image = np.empty(shape, _sample_type(scale))
    raster.read_into(file, image[::-1])
    metadata = {"pfm/scale": scale} | raster.trailer(file, "pfm/trailer")
    if comments := b"".join(re.findall(rb"#[^\n]*\n", header[0])):
        metadata["pfm/comments"] = comments
    return Picture([Part(split_channels(image), metadata=metadata)], "pfm")


def _read_header(head: bytes) -> re.Match[bytes]:
    if not (header := _HEADER.match(head)):
        raise DamagedError("the PFM header does not give a width, a height and a scale")
    return header


def _line_end_size(head: bytes, start: int, spare: int) -> int:
    """How many bytes at `start` still belong to a header that ends in CRLF or in blanks and a line feed.

    Samples can look like white space too, so only bytes that the picture does not need are counted.
    """
    rest = re.match(rb"[ \t\r]*\n", head[start : start + spare])
    return rest.end() if rest and head[start - 1 : start] != b"\n" else 0


def _sample_type(scale: bytes) -> str:
    return "<f4" if scale.startswith(b"-") else ">f4"


def write(file: BinaryIO, picture: Picture) -> None:
    """Write one or three float32 channels."""
    part = picture.parts[0]
    height, width = part.shape
    scale, comments = part.metadata.get("pfm/scale", b"-1.0"), part.metadata.get("pfm/comments", b"")
    check_key(re.fullmatch(_SCALE, scale), "pfm/scale")
    check_key(re.fullmatch(rb"(?:#[^\n]*\n)*+", comments), "pfm/comments")
    file.write(b"PF\n" if len(part.channels) == 3 else b"Pf\n")
    file.write(comments + b"%d %d\n%b\n" % (width, height, scale))
    planes = (plane[::-1] for plane in part.channels.values())
    file.writelines(map(raster.buffer, raster.interleaved(planes, _sample_type(scale))))
    file.write(part.metadata.get("pfm/trailer", b""))


class Layout(NamedTuple):
    """How a file holds its samples. Readers differ on where they start unless a line feed ends the header."""

    channels: int
    dtype: str
    ends_in_line_feed: bool

    def __str__(self) -> str:
        ending = "" if self.ends_in_line_feed else ", a header that ends in a blank or CR"
        return f"{'RGB' if self.channels == 3 else 'grey'}, {self.dtype}{ending}"


PROVEN = frozenset(Layout(channels, dtype, True) for channels in (1, 3) for dtype in ("<f4", ">f4"))


def stored_layouts(file: BinaryIO) -> list[Layout]:
    """The file's one layout."""
    header = _read_header(file.read(_MAX_HEADER))
    return [Layout(3 if header[1] == b"F" else 1, _sample_type(header[4]), header[0].endswith(b"\n"))]


def left_behind(file: BinaryIO) -> str:
    """Nothing: comments and any bytes after the samples are kept as metadata."""
    return ""


def survey(source: memoryview, picture: Picture) -> Iterator[Finding]:
    """For recipes: the samples are one block, which ends where the trailer starts."""
    part = picture.parts[0]
    start = max(0, len(source) - len(part.metadata.get("pfm/trailer", b"")) - picture.nbytes)
    big_endian = not part.metadata.get("pfm/scale", b"").startswith(b"-")
    method = Method(0, first_channels(len(part.channels)), turn=FLIP_ROWS, big_endian=big_endian)
    yield Block(start, Piece(method, Box(0, 0, *part.shape)), source[start:])


class _Rules(Rules):
    def describe_loss(self, key: str, value: bytes, title: str) -> str:
        if key != "pfm/scale":
            return super().describe_loss(key, value, title)
        is_one = re.fullmatch(rb"[-+]?1(\.0*)?([eE][-+]?0+)?", value)
        return "" if is_one else f"the PFM scale {value.decode('latin-1').lstrip('-')}"


RULES = _Rules()
