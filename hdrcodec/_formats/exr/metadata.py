"""Header attributes as a part's metadata, in file order.

An attribute is `exr/<name>`: its type, a null and its value. One that has a meaning in every format goes
under the shared key instead.
"""

from __future__ import annotations

import struct
from collections.abc import Callable
from typing import NamedTuple

from hdrcodec._formats.exr.header import SCANLINES, TILES, Attribute, Attributes, Header
from hdrcodec._formats.exr.layout import METHODS, ZIP

_PREFIX = "exr/"
_STORAGE = _PREFIX
"""The key, which no attribute can have, for scan lines or tiles when the attributes suggest the other."""

_COMPRESSION = _PREFIX + "compression"
_LOSSY_VALUES = frozenset(
    b"compression\0" + bytes([number]) for number, method in enumerate(METHODS) if method.lossy
)


class _Shared(NamedTuple):
    """How a shared key's data is kept in an attribute."""

    name: str
    type: bytes
    wrap: Callable[[bytes], bytes]
    unwrap: Callable[[bytes], bytes]
    valid: Callable[[bytes], bool] = bool


def _blob(name: str, valid: Callable[[bytes], bool] = bool) -> _Shared:
    """Data after its length, which is how darktable stores Exif."""
    return _Shared(
        name, b"blob", lambda data: struct.pack("<I", len(data)) + data, lambda value: value[4:], valid
    )


_SHARED = {
    "chromaticities": _Shared(
        "chromaticities", b"chromaticities", bytes, bytes, lambda data: len(data) == 32
    ),
    "icc": _blob("icc"),
    "cicp": _blob("cicp", lambda data: len(data) == 4),
    "exif": _blob("exif", lambda data: data.startswith((b"II", b"MM"))),
    "xmp": _Shared("xmp", b"string", bytes, bytes),
    "orientation": _Shared(
        "Orientation",
        b"int",
        lambda data: data + bytes(3),
        lambda value: value[:1],
        lambda data: b"\1" <= data <= b"\x08",
    ),
}
_SHARED_KEYS = {shared.name: key for key, shared in _SHARED.items()}


def to_metadata(header: Header) -> dict[str, bytes]:
    """The metadata from which `to_header` restores this header."""
    metadata = dict(_entry(name, attribute) for name, attribute in header.attributes.items())
    if header.storage != _implied_storage(header.attributes):
        metadata[_STORAGE] = header.storage
    return metadata


def _entry(name: str, attribute: Attribute) -> tuple[str, bytes]:
    if key := _SHARED_KEYS.get(name):
        shared = _SHARED[key]
        data = shared.unwrap(attribute.value)
        if shared.valid(data) and attribute == (shared.type, shared.wrap(data)):
            return key, data
    return _PREFIX + name, b"\0".join(attribute)


def to_header(metadata: dict[str, bytes]) -> Header:
    """The attributes in a part's metadata. Keys that belong to other formats have none."""
    attributes: Attributes = {}
    for key, data in metadata.items():
        if shared := _SHARED.get(key):
            attributes[shared.name] = Attribute(shared.type, shared.wrap(data))
        elif key.startswith(_PREFIX) and key != _STORAGE:
            kind, _, value = data.partition(b"\0")
            attributes[key.removeprefix(_PREFIX)] = Attribute(kind, value)
    return Header(attributes, metadata.get(_STORAGE) or _implied_storage(attributes))


def _implied_storage(attributes: Attributes) -> bytes:
    if "tiles" in attributes and attributes.get("type") != (b"string", SCANLINES):
        return TILES
    return SCANLINES


def without_loss(metadata: dict[str, bytes]) -> dict[str, bytes]:
    """The metadata with ZIP in place of a lossy compression, which would change the samples again."""
    if metadata.get(_COMPRESSION) in _LOSSY_VALUES:
        return {**metadata, _COMPRESSION: b"compression\0" + bytes([ZIP])}
    return metadata
