"""A file as plain fields, written out with no check of any rule. Bytes stand for a field's own encoding."""

import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from hdrcodec._container import fields, layout
from hdrcodec._jpeg import markers
from hdrcodec._model.picture import Array

Fields = dict[str, Any]
Chunk = tuple[bytes, bytes]


def leaves(struct: Any, value: Any, name: str = "") -> Iterator[tuple[str, Any, Any]]:
    """The name, type and value of each plain field, in the order of their bytes."""
    if isinstance(struct, fields.Record):
        given = value if isinstance(value, dict) else vars(value)
        for key, member in struct.fields.items():
            is_absent = (
                given is not value
                and isinstance(member, fields.When)
                and given[member.field] not in member.values
            )
            if given.get(key) is not None and not is_absent:
                yield from leaves(member, given[key], key)
    elif isinstance(struct, fields.When):
        yield from leaves(struct.subcon, value, name)
    elif isinstance(struct, fields.List):
        yield name, struct.count, len(value)
        for item in value:
            yield from leaves(struct.subcon, item, name)
    else:
        yield name, struct, value


def pack(struct: Any, value: Fields) -> bytes:
    return b"".join(_pack_leaf(kind, item) for _, kind, item in leaves(struct, value))


def _pack_leaf(kind: Any, value: Any) -> bytes:
    if isinstance(value, bytes) and not isinstance(kind, fields.Blob):
        return value
    return count(value) if isinstance(kind, fields.Count) else bytes(kind.build(value))


def count(value: int, size: int = 0) -> bytes:
    """A `count`, padded to `size` bytes."""
    digits = [int(value) >> 7 * i & 127 for i in range(max(size, 1, -(-int(value).bit_length() // 7)))]
    return bytes([digit | 128 for digit in digits[:-1]] + digits[-1:])


def deflate(data: bytes, level: int = 9) -> bytes:
    return zlib.compress(data, level, wbits=-15)


def byte_planes(values: Any, planes: int) -> bytes:
    signed = np.asarray(values, np.int64)
    folded = (signed << 1 ^ signed >> 63).astype("<u8")
    return folded.view(np.uint8).reshape(-1, 8).T[:planes].tobytes()


def numbers(length: int, planes: int, deflated: bytes) -> bytes:
    return count(length) + count(planes) + count(len(deflated)) + deflated


def deflated_body(plain: bytes, level: int = 9) -> bytes:
    return count(len(plain)) + deflate(plain, level)


def payload(chunks: Sequence[Chunk], version: int = 1) -> bytes:
    return bytes([version]) + b"".join(
        tag + len(body).to_bytes(4) + zlib.crc32(tag + body).to_bytes(4) + body for tag, body in chunks
    )


def segment(marker: int, body: bytes) -> bytes:
    return markers.header(marker, len(body)) + body


def piece(index: int, total: int, data: bytes) -> bytes:
    """A payload segment."""
    return segment(markers.APP9, layout.IDENTIFIER + index.to_bytes(4) + total.to_bytes(4) + data)


def cut(data: bytes, size: int = markers.MAX_BODY - 17) -> list[bytes]:
    return [data[start : start + size] for start in range(0, len(data), size)]


def pieces(parts: Sequence[bytes]) -> list[bytes]:
    return [piece(index, len(parts), part) for index, part in enumerate(parts)]


def split(jpeg: bytes) -> list[bytes]:
    """A JPEG's segments from SOI to EOI. A scan has its coded data."""
    return [markers.SOI, *(bytes(found.whole) for found in markers.segments(memoryview(jpeg)))]


def places(segments: Sequence[bytes], marker: int) -> list[int]:
    return [index for index, found in enumerate(segments) if found[1] == marker]


@dataclass
class Draft:
    """A tile's fields also have its `streams`, which give its `stream_lengths` unless it has those too.

    `additions` are the chunks that announce additions to the format.
    """

    jpeg: list[bytes]
    head: Fields
    tiles: list[Fields]
    channels: list[Array]
    entries: list[Fields] = field(default_factory=list)
    additions: list[Chunk] = field(default_factory=list)

    def chunks(self) -> list[Chunk]:
        tiles = [{"stream_lengths": list(map(len, tile["streams"])), **tile} for tile in self.tiles]
        return [
            (b"HEAD", deflated_body(pack(layout.Head, self.head))),
            (b"META", deflated_body(pack(layout.Meta, {"entries": self.entries}))),
            *self.additions,
            *((b"TILE", pack(layout.Tile, tile) + b"".join(tile["streams"])) for tile in tiles),
        ]

    def with_segments(self, segments: Sequence[bytes]) -> bytes:
        """The JPEG with these before its first scan, or before its end if it has none."""
        place = min(places(self.jpeg, markers.SOS), default=len(self.jpeg) - 1)
        return b"".join([*self.jpeg[:place], *segments, *self.jpeg[place:]])

    def with_payload(self, data: bytes) -> bytes:
        return self.with_segments(pieces(cut(data)))

    def with_chunks(self, chunks: Sequence[Chunk]) -> bytes:
        return self.with_payload(payload(chunks))

    def data(self) -> bytes:
        return self.with_chunks(self.chunks())
