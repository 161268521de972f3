"""A file of one frame: a header that is kept as metadata, lines of samples, and perhaps a trailer."""

from __future__ import annotations

import io
import struct
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import BinaryIO, NamedTuple

import numpy as np

from hdrcodec._formats import raster
from hdrcodec._formats.film.packing import Filling, Packing, describe, interleave, pack, unpack
from hdrcodec._formats.interface import Losses, Metadata, Rules, check_key
from hdrcodec._model.errors import DamagedError, HdrCodecError, UnsupportedError
from hdrcodec._model.orientation import upright
from hdrcodec._model.picture import DEPTH_KEYS, LOG_KEY, Array, Part, Picture, narrow_bits, split_channels
from hdrcodec._model.recipe import Block, Box, Finding, Piece

HEAD_SIZE = 2048
"""The fields of both formats end here."""
UNDEFINED = 0xFFFFFFFF
ORIENTATIONS = (1, 2, 4, 3, 5, 6, 8, 7)
"""Exif's number for each orientation code."""
_LAST_BY_ROWS = 4
"""Later orientations exchange rows and columns. OpenImageIO then gives the lines another length."""


class Frame(NamedTuple):
    """What a header says.

    Attributes:
        offset: Where the samples start.
        channels: A letter for each sample of a pixel, in the file's order.
        orientation: By Exif's numbers.
        oddity: Something that readers may take in different ways, in words.
        foreign: What the file is, if a picture cannot stand for it. The rest then says what can be shown.
    """

    offset: int
    height: int
    width: int
    channels: str
    packing: Packing
    orientation: int = 1
    is_log: bool = False
    oddity: str = ""
    foreign: str = ""

    @property
    def row_samples(self) -> int:
        return self.width * len(self.channels)

    @property
    def size(self) -> int:
        """The bytes of the samples, with their padding."""
        return self.packing.size(self.height, self.row_samples)

    def unpadded(self) -> Frame:
        """As from a writer that does not start each row at a multiple of 4 bytes."""
        if self.packing.cell.itemsize == 4:
            return self._replace(packing=self.packing._replace(run_on=not self.packing.gap))
        return self._replace(packing=self.packing._replace(row_unit=1))


class Layout(NamedTuple):
    """How a file holds its samples. `rows` is `whole` if a row needs no padding."""

    channels: str
    bits: int
    filling: int
    big_endian: bool
    rows: str
    oddity: str = ""

    def __str__(self) -> str:
        filling = (
            ("packed", "filled by method A", "filled by method B")[self.filling] if self.bits % 8 else ""
        )
        order = "big-endian" if self.big_endian else "little-endian"
        words = (f"{self.bits}-bit {self.channels}", filling, order, f"{self.rows} rows", self.oddity)
        return ", ".join(filter(None, words))


class Fields:
    """The numbers in a header of one byte order, by `struct` code and position."""

    def __init__(self, header: bytes, *, big_endian: bool) -> None:
        self.data = bytearray(header)
        self.big_endian = big_endian
        self._order = ">" if big_endian else "<"

    def get(self, codes: str, at: int) -> tuple[int, ...]:
        return struct.unpack_from(self._order + codes, self.data, at)

    def put(self, codes: str, at: int, *values: float | bytes) -> None:
        struct.pack_into(self._order + codes, self.data, at, *values)


class Dialect(Rules, ABC):
    """All that DPX and Cineon have in common. A subclass knows the header."""

    has_narrow_samples = True
    name: str
    title: str
    magic: int
    """The first field, whose bytes give the byte order."""
    size_field: int
    """Where the header has the size of the file."""
    shortest_header: int
    """Where the last field that is needed ends."""
    twelve_bit_filling = Filling.METHOD_A
    """How 12-bit samples are written, unless their header says otherwise."""
    pads_byte_rows = True
    """Rows of 8- and 16-bit samples are written with padding, unless their keys say otherwise."""

    def __init__(self) -> None:
        self.header_key, self.trailer_key, self.bits_key, self.unpadded_key = (
            f"{self.name}/{key}" for key in ("header", "trailer", "bits", "unpadded")
        )
        self.layout_keys = (self.bits_key, self.unpadded_key)

    @abstractmethod
    def parse(self, fields: Fields) -> Frame:
        """What a header says."""

    @abstractmethod
    def blank(self) -> Fields:
        """A header that `store` completes."""

    @abstractmethod
    def store(self, fields: Fields, frame: Frame, earlier: Frame | None) -> None:
        """Make a header that said `earlier` say `frame`."""

    def _fields(self, header: bytes) -> Fields:
        if len(header) < self.shortest_header:
            raise DamagedError(f"the file is truncated: it ends within the {self.title} header")
        return Fields(header, big_endian=int.from_bytes(header[:4]) == self.magic)

    # Reading

    def locate(self, file: BinaryIO) -> Frame:
        """The file's frame. No field says whether rows are padded, so they are if the file is long enough."""
        file.seek(0)
        frame = self.parse(self._fields(file.read(HEAD_SIZE)))
        if frame.offset < self.shortest_header:
            raise DamagedError(f"the {self.title} header puts the samples inside itself")
        room = file.seek(0, io.SEEK_END) - frame.offset
        return frame.unpadded() if frame.unpadded().size <= room < frame.size else frame

    def require_whole(self, file: BinaryIO, frame: Frame, max_bytes: int) -> Fields:
        """The header of a file that can only be carried, which must be as long as that says."""
        raster.check_shape((frame.height, frame.width), 1, max_bytes)
        file.seek(0)
        fields = self._fields(file.read(HEAD_SIZE))
        (declared,) = fields.get("I", self.size_field)
        require_samples(file, 0, max(frame.offset + 1, 0 if declared == UNDEFINED else declared))
        return fields

    def read(self, file: BinaryIO, max_bytes: int) -> Picture:
        """Read a file of one element of luma, RGB or RGBA."""
        frame = self.locate(file)
        if frame.foreign:
            raise UnsupportedError(f"{frame.foreign} cannot be read as a picture")
        image = read_samples(file, frame, max_bytes)
        metadata = raster.trailer(file, self.trailer_key)
        file.seek(0)
        metadata = {self.header_key: file.read(frame.offset)} | self.tags(frame) | metadata
        if frame.packing.run_on or frame.packing.row_unit == 1:
            metadata[self.unpadded_key] = b""
        channels = split_channels(image[..., ::-1] if frame.channels == "ABGR" else image)
        return Picture([Part(channels, metadata=metadata)], self.name)

    def tags(self, frame: Frame) -> Metadata:
        """The keys that say how to show the samples."""
        found = {self.bits_key: bytes([frame.packing.bits])} if frame.packing.bits % 8 else {}
        found |= {"orientation": bytes([frame.orientation])} if frame.orientation != 1 else {}
        return found | ({LOG_KEY: b""} if frame.is_log else {})

    def stored_layouts(self, file: BinaryIO) -> list[Layout]:
        """The file's one layout. Readers drop padding, so none can vouch for any that is not zero."""
        frame = self.locate(file)
        packing, oddity = frame.packing, frame.oddity
        rows = "whole" if packing.is_whole(frame.row_samples) else "padded"
        if packing.run_on or packing.row_unit == 1:
            rows = "unpadded"
        if packing.gap:
            oddity = oddity or "end-of-line padding"
        if frame.orientation > _LAST_BY_ROWS:
            oddity = "lines that are columns"
        if _has_padding_set(file, frame):
            oddity = "padding that is not zero"
        return [Layout(frame.channels, packing.bits, packing.filling, packing.big_endian, rows, oddity)]

    def left_behind(self, file: BinaryIO) -> str:
        """Padding, unless it is zero. The header and any trailer are kept as metadata."""
        return "its padding bits would return as zeros" if _has_padding_set(file, self.locate(file)) else ""

    def survey(self, source: memoryview, picture: Picture) -> Iterator[Finding]:
        """For recipes: the samples are one block."""
        frame = self._recorded(picture.parts[0].metadata)
        frame = frame.unpadded() if self.unpadded_key in picture.parts[0].metadata else frame
        count, samples = frame.packing.lines(frame.height, frame.row_samples)
        stream = source[frame.offset : frame.offset + frame.size]
        if len(stream) == frame.size:
            cells = frame.packing.cells(np.frombuffer(stream, np.uint8).reshape(count, -1), samples)
            names = list(picture.parts[0].channels)
            method, padding = describe(frame.packing, cells, list(map(names.index, frame.channels)))
            yield Block(
                frame.offset, Piece(method, Box(0, 0, frame.height, frame.width), filters=padding), stream
            )

    # Writing

    def _recorded(self, metadata: Metadata) -> Frame:
        """The frame that the kept header describes."""
        header = metadata.get(self.header_key, b"")
        try:
            frame = self.parse(self._fields(header))
        except HdrCodecError:
            frame = None
        is_signed = self.magic in (int.from_bytes(header[:4]), int.from_bytes(header[:4], "little"))
        check_key(is_signed and frame and not frame.foreign and frame.offset == len(header), self.header_key)
        assert frame
        return frame

    def write(self, file: BinaryIO, picture: Picture) -> None:
        """Write a picture under its own header, which changes only if it no longer describes the picture."""
        part = picture.parts[0]
        earlier = self._recorded(part.metadata) if self.header_key in part.metadata else None
        fields = self._fields(part.metadata[self.header_key]) if earlier else self.blank()
        frame, trailer = self._frame_of(part, fields, earlier), part.metadata.get(self.trailer_key, b"")
        is_new = frame != earlier
        is_tight = (
            not (self.pads_byte_rows or frame.packing.bits % 8)
            if is_new
            else self.unpadded_key in part.metadata
        )
        if is_new:
            self.store(fields, frame, earlier)
            frame = self.parse(fields)
        if is_tight and frame.unpadded().size + len(trailer) < frame.size:  # Else `locate` could not tell.
            frame = frame.unpadded()
        if is_new:
            fields.put("I", self.size_field, min(frame.offset + frame.size + len(trailer), UNDEFINED))
        file.write(fields.data)
        for band in interleave(frame.packing, [part.channels[name] for name in frame.channels]):
            file.write(raster.buffer(pack(frame.packing, band)))
        file.write(trailer)

    def _frame_of(self, part: Part, fields: Fields, earlier: Frame | None) -> Frame:
        """The frame for a part, which is `earlier` if that still describes it."""
        first = next(iter(part.channels.values()))
        bits, channels = narrow_bits(part, first) or 8 * first.itemsize, "".join(part.channels)
        packing = Packing(
            bits, self.twelve_bit_filling if bits == 12 else Filling.METHOD_A, fields.big_endian
        )
        frame = earlier or Frame(len(fields.data), 0, 0, "", packing)
        return frame._replace(
            height=part.shape[0],
            width=part.shape[1],
            channels=frame.channels if sorted(frame.channels) == sorted(channels) else channels,
            packing=frame.packing if frame.packing.bits == bits else packing,
            orientation=part.metadata.get("orientation", b"\1")[0],
            is_log=LOG_KEY in part.metadata,
        )

    def fit_samples(self, part: Part, depth: int | None, losses: Losses) -> Part:
        """Samples keep a depth that the format has, if they still fit it. Luma with alpha becomes RGBA."""
        channels = part.channels
        if list(channels) == ["Y", "A"]:
            channels = dict.fromkeys("RGB", channels["Y"]) | {"A": channels["A"]}
        metadata = {key: value for key, value in part.metadata.items() if key not in DEPTH_KEYS}
        if depth in (10, 12) and not any(int(plane.max()) >> depth for plane in channels.values()):
            metadata[self.bits_key] = bytes([depth])
        elif depth:
            losses.notes.append(f"the {depth}-bit samples keep their values, and are written with more bits")
        orientation = int.from_bytes(metadata.get("orientation", b""))
        if _LAST_BY_ROWS < orientation <= 8 and self.header_key not in metadata:
            losses.notes.append(
                f"the pixels are turned upright, as {self.title} readers differ on this orientation"
            )
            channels = {name: upright(plane, orientation) for name, plane in channels.items()}
            del metadata["orientation"]
        return replace(part, channels=channels, metadata=metadata)

    def describe_loss(self, key: str, value: bytes, title: str) -> str:
        return f"the {title} header" if key == self.header_key else super().describe_loss(key, value, title)


def _read_lines(file: BinaryIO, frame: Frame) -> Iterator[tuple[Array, int]]:
    """Bands of lines as bytes, each with the number of samples in a line."""
    count, samples = frame.packing.lines(frame.height, frame.row_samples)
    size = frame.size // count
    file.seek(frame.offset)
    step = max(1, (1 << 20) // size)
    for top in range(0, count, step):
        lines = np.empty((min(step, count - top), size), np.uint8)
        raster.read_into(file, lines)
        yield lines, samples


def require_samples(file: BinaryIO, offset: int, size: int) -> None:
    """Refuse a file that ends before its samples do."""
    file.seek(0)
    raster.require(file, offset + size, "samples")


def read_samples(file: BinaryIO, frame: Frame, max_bytes: int) -> Array:
    """The `(H, W, C)` samples, after which the file's position is left."""
    shape, sample_size = (frame.height, frame.width, len(frame.channels)), -(-frame.packing.bits // 8)
    raster.check_shape(shape, sample_size, max_bytes)
    require_samples(file, frame.offset, frame.size)
    image, done = np.empty(shape, f"u{sample_size}"), 0
    for lines, samples in _read_lines(file, frame):
        values = unpack(frame.packing, lines, samples).ravel()
        image.reshape(-1)[done : done + len(values)] = values
        done += len(values)
    return image


def _has_padding_set(file: BinaryIO, frame: Frame) -> bool:
    """Whether any bit among the samples belongs to none of them, and is not zero."""
    _, samples = frame.packing.lines(frame.height, frame.row_samples)
    unused = ~pack(frame.packing, np.full((1, samples), 0xFFFF, np.uint16))
    return bool(unused.any()) and any((lines & unused).any() for lines, _ in _read_lines(file, frame))


def first_reason(reasons: Mapping[str, object]) -> str:
    """The first key whose value is true, or nothing."""
    return next((reason for reason, holds in reasons.items() if holds), "")


def placeholder(frame: Frame) -> Array:
    """Plain grey in the frame's shape, at an eighth of its size, for samples that cannot be shown."""
    return np.full((-(-frame.height // 8), -(-frame.width // 8)), 128, np.uint8)
