"""TIFF's image file directories, which are also the structure of Exif data.

Values are handled as bytes and never interpreted, so that tags of any meaning come back unchanged.
"""

from __future__ import annotations

import struct
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import BinaryIO, NamedTuple, TypeAlias

import numpy as np

from hdrcodec._formats import raster
from hdrcodec._model.errors import DamagedError

BYTE, SHORT, LONG, RATIONAL, UNDEFINED, LONG8 = 1, 3, 4, 5, 7, 16
SUB_IFDS, EXIF_IFD, GPS_IFD, INTEROPERABILITY_IFD = 330, 34665, 34853, 40965

_NUMBER_TYPES = {
    1: "u1", 2: "u1", 3: "u2", 4: "u4", 5: "u4", 6: "i1", 7: "u1", 8: "i2", 9: "i4", 10: "i4",
    11: "f4", 12: "f8", 13: "u4", 16: "u8", 17: "i8", 18: "u8", 129: "u1",
}  # fmt: skip
_FRACTION_TYPES = (5, 10)
_POINTER_TYPES = (13, 18)
_POINTER_TAGS = (SUB_IFDS, EXIF_IFD, GPS_IFD, INTEROPERABILITY_IFD)
_MAX_DEPTH = 8


class Value(NamedTuple):
    """A tag's field type and its numbers, little-endian."""

    type: int
    data: bytes

    @classmethod
    def of(cls, field_type: int, numbers: Sequence[int]) -> Value:
        """A value from integers; a fraction takes two."""
        return cls(field_type, np.array(numbers, "<" + _NUMBER_TYPES[field_type]).tobytes())

    @classmethod
    def from_bytes(cls, stored: bytes) -> Value:
        """The inverse of `to_bytes`."""
        if not stored or stored[0] not in _NUMBER_TYPES or (len(stored) - 1) % _item_size(stored[0]):
            raise DamagedError("a kept TIFF tag is not a field type followed by whole values")
        return cls(stored[0], stored[1:])

    def to_bytes(self) -> bytes:
        """The form that metadata keeps."""
        return bytes([self.type]) + self.data

    def numbers(self) -> list[int]:
        """The integers; a fraction gives two."""
        number_type = np.dtype("<" + _NUMBER_TYPES[self.type])
        return [] if number_type.kind == "f" else np.frombuffer(self.data, number_type).tolist()


@dataclass
class Directory:
    """Tags by number: those with values, and those that point to other directories."""

    values: dict[int, Value]
    children: Children
    offset: int = 0

    def numbers(self, tag: int) -> list[int]:
        """The integers of a tag, or none if it is absent."""
        return self.values[tag].numbers() if tag in self.values else []


Children: TypeAlias = dict[int, list[Directory]]


def is_pointer(tag: int, value: Value) -> bool:
    """Whether the value holds the offsets of other directories."""
    return tag in _POINTER_TAGS or value.type in _POINTER_TYPES


def _item_size(field_type: int) -> int:
    return int(_NUMBER_TYPES[field_type][1]) * (2 if field_type in _FRACTION_TYPES else 1)


@dataclass(frozen=True)
class Dialect:
    """The byte order (`<` or `>`), and whether offsets have BigTIFF's 64 bits."""

    order: str = "<"
    big: bool = False

    @property
    def offset(self) -> struct.Struct:
        return struct.Struct(self.order + ("Q" if self.big else "I"))

    @property
    def offset_type(self) -> int:
        return LONG8 if self.big else LONG

    @property
    def count(self) -> struct.Struct:
        return struct.Struct(self.order + ("Q" if self.big else "H"))

    @property
    def entry(self) -> struct.Struct:
        return struct.Struct(self.order + ("HHQ8s" if self.big else "HHI4s"))

    def header(self, first: int) -> bytes:
        """The start of a file whose first directory is at offset `first`."""
        version = struct.pack(self.order + "3H", 43, 8, 0) if self.big else struct.pack(self.order + "H", 42)
        return (b"II" if self.order == "<" else b"MM") + version + self.offset.pack(first)

    def swapped(self, field_type: int, data: bytes) -> bytes:
        """Numbers changed from little-endian to this byte order, or back."""
        if self.order == "<":
            return data
        return np.frombuffer(data, "u" + _NUMBER_TYPES[field_type][1]).byteswap().tobytes()


class Reader:
    """Reads directories, and refuses any that lie outside the file or form a loop."""

    def __init__(self, file: BinaryIO) -> None:
        file.seek(0)
        self._file = file
        self._size = raster.remaining(file)
        # Tags can share a value, and pages a directory, but not without end.
        self._bytes_left = 8 * self._size + (1 << 26)
        self._steps_left = self._size + (1 << 12)
        self._seen: set[int] = set()
        signature = self._read(0, 4)
        if signature not in (b"II*\0", b"II+\0", b"MM\0*", b"MM\0+"):
            raise DamagedError("the data is not a TIFF structure")
        self.dialect = Dialect("<" if signature.startswith(b"II") else ">", b"+" in signature)
        self.first = self._number(self.dialect.offset.size, self.dialect.offset)

    def chain(self, offset: int, depth: int = 0) -> Iterator[Directory]:
        """The directory at `offset` and those linked after it, with the directories they point to."""
        while offset:
            if offset in self._seen or depth > _MAX_DEPTH:
                raise DamagedError("the TIFF directories form a loop")
            self._seen.add(offset)
            directory = self.directory(offset, depth)
            yield directory
            offset = self._number(self._entries(offset)[1], self.dialect.offset)

    def directory(self, offset: int, depth: int = 0) -> Directory:
        """The directory at `offset`, with the directories it points to."""
        if depth > _MAX_DEPTH:
            raise DamagedError("the TIFF directories form a loop")
        directory = Directory({}, {}, offset)
        for tag, value in self.values(offset):
            self._spend(steps=1 + is_pointer(tag, value) * len(value.data) // _item_size(value.type))
            if tag == SUB_IFDS:  # Writers list them, link them, or do both.
                starts = (start for start in value.numbers() if start not in self._seen)
                directory.children[tag] = [
                    child for start in starts for child in self.chain(start, depth + 1)
                ]
            elif is_pointer(tag, value):
                directory.children[tag] = [
                    self.directory(start, depth + 1) for start in value.numbers() if start
                ]
            elif tag in directory.values and directory.values[tag] != value:
                directory.values[tag] = _joined(tag, directory.values[tag], value)
                self._spend(size=len(directory.values[tag].data))
            else:
                directory.values[tag] = value
        directory.children = {tag: children for tag, children in directory.children.items() if children}
        return directory

    def values(self, offset: int) -> Iterator[tuple[int, Value]]:
        """The tags of the directory at `offset`, pointers not followed."""
        for tag, field_type, count, inline in self.dialect.entry.iter_unpack(self._entries(offset)[0]):
            if field_type not in _NUMBER_TYPES:
                raise DamagedError(f"TIFF tag {tag} has the field type {field_type}, which does not exist")
            size = count * _item_size(field_type)
            data = (
                inline[:size]
                if size <= len(inline)
                else self._read(self.dialect.offset.unpack(inline)[0], size)
            )
            yield tag, Value(field_type, self.dialect.swapped(field_type, data))

    def _entries(self, offset: int) -> tuple[bytes, int]:
        """A directory's entries and the offset of their end."""
        start = offset + self.dialect.count.size
        size = self._number(offset, self.dialect.count) * self.dialect.entry.size
        return self._read(start, size), start + size

    def _number(self, offset: int, layout: struct.Struct) -> int:
        return int(layout.unpack(self._read(offset, layout.size))[0])

    def _read(self, offset: int, size: int) -> bytes:
        if not 0 <= offset <= self._size - size:
            raise DamagedError("the file is truncated or corrupt: its TIFF tags reach past its end")
        self._spend(size=size)
        self._file.seek(offset)
        return self._file.read(size)

    def _spend(self, *, size: int = 0, steps: int = 0) -> None:
        """Count bytes that are copied, and tags or pointers that are visited."""
        self._bytes_left -= size
        self._steps_left -= steps
        if min(self._bytes_left, self._steps_left) < 0:
            raise DamagedError("the TIFF tags declare far more data than the file holds")


def _joined(tag: int, first: Value, second: Value) -> Value:
    """A repeated text tag as one with several strings, which is how TIFF is meant to hold them."""
    if not first.type == second.type == 2:
        raise DamagedError(f"TIFF tag {tag} occurs twice with different values")
    return Value(first.type, first.data + second.data)


def write_chain(file: BinaryIO, directories: Sequence[Directory], dialect: Dialect) -> None:
    """Append linked directories, and write the header that points to the first at the file's start."""
    following = 0
    links = []
    for directory in directories:
        links.append((_write(file, directory, dialect), file.tell() - dialect.offset.size))
    end = file.tell()
    for start, link in reversed(links):
        file.seek(link)
        file.write(dialect.offset.pack(following))
        following = start
    file.seek(0)
    file.write(dialect.header(following))
    file.seek(end)


def _write(file: BinaryIO, directory: Directory, dialect: Dialect) -> int:
    """Append children, long values and then the directory itself, and return its offset."""
    values = dict(directory.values)
    for tag, children in directory.children.items():
        values[tag] = Value.of(dialect.offset_type, [_write(file, child, dialect) for child in children])
    entries = [dialect.count.pack(len(values))]
    for tag, value in sorted(values.items()):
        data = dialect.swapped(*value)
        inline = data if len(data) <= dialect.offset.size else dialect.offset.pack(_append(file, data))
        entries.append(dialect.entry.pack(tag, value.type, len(data) // _item_size(value.type), inline))
    return _append(file, b"".join(entries) + dialect.offset.pack(0))


def _append(file: BinaryIO, data: bytes) -> int:
    """Write at the next even offset, and return that."""
    file.write(bytes(file.tell() % 2))
    offset = file.tell()
    file.write(data)
    return offset
