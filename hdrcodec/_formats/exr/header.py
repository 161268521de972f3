"""The bytes of OpenEXR headers: lists of named, typed byte strings."""

from __future__ import annotations

import io
import struct
from collections.abc import Iterable, Sequence
from typing import Any, BinaryIO, NamedTuple, TypeAlias

from hdrcodec._model.errors import DamagedError, OptionError, UnsupportedError

SCANLINES = b"scanlineimage"
TILES = b"tiledimage"

_MAGIC = b"\x76\x2f\x31\x01"
VERSION = 2
TILED, LONG_NAMES, DEEP, MULTIPART = 0x200, 0x400, 0x800, 0x1000
_SHORT_NAME, _LONG_NAME = 31, 255
_LATIN_1_MARK = "\ufffd"
_PIXEL_TYPES = ("uint32", "float16", "float32")
_CHANNEL = struct.Struct("<iB3xii")


class Attribute(NamedTuple):
    """A header entry without its name."""

    type: bytes
    value: bytes


Attributes: TypeAlias = dict[str, Attribute]


class Header(NamedTuple):
    """A part's attributes in file order, and whether it holds `SCANLINES` or `TILES`."""

    attributes: Attributes
    storage: bytes


class Channel(NamedTuple):
    """An entry of the `channels` attribute."""

    name: str
    dtype: str
    linear: int = 0
    x_sampling: int = 1
    y_sampling: int = 1


class Source:
    """A seekable file whose reads are complete or raise, however large a size the file declares."""

    def __init__(self, file: BinaryIO) -> None:
        self.file = file
        self.size = file.seek(0, io.SEEK_END)
        file.seek(0)

    def take(self, count: int, what: str) -> bytes:
        """The next `count` bytes, which belong to `what`."""
        if count < 0:
            raise damaged(f"{what} has a negative size")
        data = self.file.read(count) if count <= self.size else b""
        if len(data) < count:
            raise truncated(what)
        return data

    def take_name(self) -> bytes:
        """The next null-terminated string."""
        start = self.file.tell()
        name, end, _ = self.file.read(_LONG_NAME + 1).partition(b"\0")
        if not end:
            raise damaged("a name is too long") if len(name) > _LONG_NAME else truncated("the header")
        self.file.seek(start + len(name) + 1)
        return name


def damaged(cause: str) -> DamagedError:
    """The error for a file that breaks the format's rules."""
    return DamagedError(f"the OpenEXR file is damaged: {cause}")


def truncated(what: str) -> DamagedError:
    """The error for a file that ends early."""
    return DamagedError(f"the OpenEXR file is truncated: {what} is cut short")


def decode_name(name: bytes) -> str:
    """A name as text. One that is not UTF-8 is read as Latin-1 and marked, so that its bytes can return."""
    try:
        if not (text := name.decode()).startswith(_LATIN_1_MARK):
            return text
    except UnicodeDecodeError:
        pass
    return _LATIN_1_MARK + name.decode("latin-1")


def encode_name(text: str) -> bytes:
    """The inverse of `decode_name`."""
    try:
        return text[1:].encode("latin-1") if text.startswith(_LATIN_1_MARK) else text.encode()
    except UnicodeEncodeError:
        raise OptionError(f"OpenEXR cannot store the name {text!a}") from None


def read_headers(source: Source) -> tuple[list[Header], bool]:
    """Every part's header, and whether chunks carry part numbers. Leaves the file at the chunk tables."""
    magic, flags = struct.unpack("<4sI", source.take(8, "the header"))
    if magic != _MAGIC:
        raise DamagedError("the file is not an OpenEXR file")
    if flags & ~(TILED | LONG_NAMES | DEEP | MULTIPART) != VERSION:
        raise UnsupportedError(f"the OpenEXR version field {flags:#x} is unknown to this release")
    if flags & DEEP:
        raise UnsupportedError(
            "deep OpenEXR data (several samples per pixel) is not supported; "
            "flatten it first, as with oiiotool --flatten"
        )
    if not flags & MULTIPART:
        return [Header(read_attributes(source), TILES if flags & TILED else SCANLINES)], False
    headers = []
    while attributes := read_attributes(source):
        storage = required(attributes, "type", b"string")
        if storage not in (SCANLINES, TILES):
            raise UnsupportedError(f"OpenEXR parts of type {decode_name(storage[:40])!r} are not supported")
        headers.append(Header(attributes, storage))
    if not headers:
        raise damaged("it has no parts")
    return headers, True


def read_attributes(source: Source) -> Attributes:
    attributes: Attributes = {}
    while name := decode_name(source.take_name()):
        kind = source.take_name()
        (size,) = struct.unpack("<i", source.take(4, "the header"))
        attribute = Attribute(kind, source.take(size, f"the attribute {name!r}"))
        if not kind:
            raise damaged(f"the attribute {name!r} has no type")
        if attributes.setdefault(name, attribute) != attribute:
            raise damaged(f"the attribute {name!r} has two different values")
    return attributes


def pack_headers(headers: Sequence[Header]) -> bytes:
    """A file's bytes up to its chunk tables."""
    packed, names = [], []
    for attributes, _ in headers:
        for name, (kind, value) in attributes.items():
            packed += [
                _terminated(encode_name(name)),
                _terminated(kind),
                struct.pack("<i", len(value)),
                value,
            ]
            names += [encode_name(name), kind]
        names += [encode_name(channel.name) for channel in parse_channels(attributes["channels"].value)]
        packed.append(b"\0")
    flags = VERSION | (LONG_NAMES if max(map(len, names)) > _SHORT_NAME else 0)
    if len(headers) > 1:
        flags |= MULTIPART
        packed.append(b"\0")
    elif headers[0].storage == TILES:
        flags |= TILED
    return b"".join([_MAGIC, struct.pack("<I", flags), *packed])


def _terminated(name: bytes) -> bytes:
    if not 0 < len(name) <= _LONG_NAME or b"\0" in name:
        raise OptionError(f"an OpenEXR name has 1 to {_LONG_NAME} bytes and no null, unlike {name[:40]!r}")
    return name + b"\0"


def required(attributes: Attributes, name: str, kind: bytes) -> bytes:
    """The value of an attribute without which the pixels cannot be found."""
    if name not in attributes or attributes[name].type != kind:
        raise damaged(f"the {name} attribute is missing or of the wrong type")
    return attributes[name].value


def fields(attributes: Attributes, name: str, kind: bytes, layout: str) -> tuple[Any, ...]:
    """The numbers in a required attribute, given their `struct` layout."""
    value = required(attributes, name, kind)
    if len(value) != struct.calcsize(layout):
        raise damaged(f"the {name} attribute has the wrong size")
    return struct.unpack(layout, value)


def parse_channels(value: bytes) -> list[Channel]:
    """The entries of a `channels` attribute."""
    source = Source(io.BytesIO(value))
    channels = []
    while name := decode_name(source.take_name()):
        kind, linear, x_sampling, y_sampling = _CHANNEL.unpack(source.take(_CHANNEL.size, "the channel list"))
        if not 0 <= kind < len(_PIXEL_TYPES) or linear > 1 or min(x_sampling, y_sampling) < 1:
            raise damaged(f"the channel {name!r} has an invalid type, linearity flag or sampling")
        channels.append(Channel(name, _PIXEL_TYPES[kind], linear, x_sampling, y_sampling))
    if not channels or len({channel.name for channel in channels}) < len(channels):
        raise damaged("the channel list is empty or repeats a name")
    return channels


def pack_channels(channels: Iterable[Channel]) -> Attribute:
    """A `channels` attribute, sorted as the format demands."""
    entries = []
    for name, dtype, *rest in channels:
        if dtype not in _PIXEL_TYPES:
            raise OptionError(f"OpenEXR holds {', '.join(_PIXEL_TYPES)}, and the channel {name!r} is {dtype}")
        entries.append(_terminated(encode_name(name)) + _CHANNEL.pack(_PIXEL_TYPES.index(dtype), *rest))
    return Attribute(b"chlist", b"".join(sorted(entries)) + b"\0")
