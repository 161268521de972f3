"""The payload: a version byte, then checksummed chunks."""

import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import construct as c
from zlib_ng.zlib_ng import crc32

from hdrcodec._container import layout
from hdrcodec._container.carrier import Piece
from hdrcodec._container.fields import Rationed, Viewed, inflate
from hdrcodec._model import structs
from hdrcodec._model.errors import DamagedError, LimitError, UnsupportedError, require
from hdrcodec._model.limits import check_bytes

HEAD, META, TILE, FAST, SIGN, NOTE = b"HEAD", b"META", b"TILE", b"FAST", b"SIGN", b"note"
SRCE = b"SRCE"
_HEADER_SIZE: int = layout.ChunkHeader.sizeof()
_MAX_DEFLATED = {HEAD: (layout.MAX_HEAD_BYTES, "parts and channels"), META: (2**32 - 2**24, "metadata")}
"""The most that a writer puts in each deflated chunk. Noise grows a little, and must fit a chunk's length."""
_SPARE_ITEMS = 1000  # So that a small file that lacks tiles is told just that.
_NEWER = "update hdrcodec to read it"


@dataclass(frozen=True)
class Chunk:
    """A chunk whose checksum is tested only when it is read, so that a region costs only its share."""

    tag: bytes
    checksum: int
    unchecked: memoryview

    def body(self) -> memoryview:
        """The bytes, which match their checksum."""
        if crc32(self.unchecked, crc32(self.tag)) != self.checksum:
            raise DamagedError(f"the HDR master is damaged: a {_name(self.tag)} chunk fails its checksum")
        return self.unchecked


@dataclass(frozen=True)
class Chunks:
    """The chunks that this version knows."""

    head: Chunk
    meta: Chunk
    tiles: list[Chunk]
    note: Chunk | None
    source: Chunk | None
    allows_fast: bool
    allows_signed: bool


def build_chunk(tag: bytes, pieces: Sequence[Piece]) -> list[Piece]:
    """A chunk header, then the pieces of its body."""
    checksum = crc32(tag)
    for piece in pieces:
        checksum = crc32(piece, checksum)
    return [layout.ChunkHeader.build(structs.ChunkHeader(tag, sum(map(len, pieces)), checksum)), *pieces]


def build_deflated(tag: bytes, struct: Any, fields: Any) -> list[Piece]:
    """A chunk that holds one deflated struct."""
    plain = struct.build(fields)
    limit, what = _MAX_DEFLATED[tag]
    if len(plain) > limit:
        raise LimitError(
            f"listing the {what} takes {len(plain):,} bytes, past the format's limit of {limit:,}"
        )
    deflated = zlib.compress(plain, 9 if len(plain) < 1 << 20 else 6, wbits=-15)
    return build_chunk(tag, [layout.Deflated.build(structs.Deflated(len(plain), deflated))])


def split_chunks(payload: memoryview) -> Chunks:
    """Find the chunks. An unknown one is skipped if its tag starts in lower case, and refused otherwise."""
    if not len(payload):
        raise DamagedError("the HDR master is empty")
    if payload[0] != layout.VERSION:
        raise UnsupportedError(f"the file is damaged, or of format version {payload[0]}: {_NEWER}")
    found: dict[bytes, list[Chunk]] = {HEAD: [], META: [], TILE: [], FAST: [], SIGN: [], NOTE: [], SRCE: []}
    for chunk in _walk(payload[1:]):
        if chunk.tag in found:
            found[chunk.tag].append(chunk)
            continue
        chunk.body()
        if not chunk.tag[:1].islower():
            raise UnsupportedError(f"the file needs a newer feature ({_name(chunk.tag)} chunk): {_NEWER}")
    if (
        len(found[HEAD]) != 1
        or len(found[META]) != 1
        or max(len(found[tag]) for tag in (NOTE, FAST, SIGN)) > 1
    ):
        raise DamagedError("the HDR master is damaged: a chunk is missing or repeated")
    require(len(found[SRCE]) <= 1, "number of SRCE chunks")
    for tag in FAST, SIGN:
        require(not any(chunk.body() for chunk in found[tag]), f"{tag.decode()} chunk")
    return Chunks(
        found[HEAD][0],
        found[META][0],
        found[TILE],
        next(iter(found[NOTE]), None),
        next(iter(found[SRCE]), None),
        bool(found[FAST]),
        bool(found[SIGN]),
    )


def _walk(rest: memoryview) -> Iterator[Chunk]:
    while len(rest):
        header = layout.ChunkHeader.parse(rest[:_HEADER_SIZE]) if len(rest) >= _HEADER_SIZE else None
        if header is None or len(rest) < _HEADER_SIZE + header.length:
            raise DamagedError("the HDR master is damaged: a chunk runs past its end")
        yield Chunk(header.tag, header.checksum, rest[_HEADER_SIZE : _HEADER_SIZE + header.length])
        rest = rest[_HEADER_SIZE + header.length :]


def parse_start(chunk: Chunk, struct: Any) -> tuple[Any, memoryview]:
    """The struct that a chunk starts with, and the bytes after it."""
    stream = Viewed(chunk.body())
    with parsing(chunk.tag):
        return struct.parse_stream(stream), stream.rest


def parse_tile(chunk: Chunk) -> tuple[structs.Tile, memoryview]:
    """A tile's fields, and its streams."""
    return parse_start(chunk, layout.Tile)


def parse_head(found: Chunks) -> structs.Head:
    """A tile accounts for at most a group, its part, and its channels in both of those.

    A carried file has no tiles, and there each byte of the chunk counts as one.
    """
    outer, _ = parse_start(found.head, layout.Deflated)
    if outer.size > layout.MAX_HEAD_BYTES:
        raise DamagedError("the HDR master is invalid: a HEAD chunk is malformed at size")
    tiles = len(found.tiles) or (len(outer.deflated) if found.source else 0)
    items = tiles * (2 + 2 * structs.MAX_GROUP_CHANNELS)
    head: structs.Head = _parse_deflated(found.head, outer, layout.Head, items)
    if head.is_signed and not found.allows_signed:
        raise DamagedError("the HDR master is invalid: a HEAD chunk is malformed at type")
    return head


def parse_meta(found: Chunks, max_bytes: int) -> structs.Meta:
    """Entries differ from each other, so each takes a deflated bit at the least."""
    outer, _ = parse_start(found.meta, layout.Deflated)
    check_bytes(outer.size, max_bytes)
    meta: structs.Meta = _parse_deflated(found.meta, outer, layout.Meta, 8 * len(outer.deflated))
    return meta


def _parse_deflated(chunk: Chunk, outer: structs.Deflated, struct: Any, items: int) -> Any:
    with parsing(chunk.tag):
        stream = Rationed(inflate(outer.deflated, outer.size), items + _SPARE_ITEMS)
        fields = struct.parse_stream(stream)
        c.Terminated.parse_stream(stream)
        return fields


@contextmanager
def parsing(tag: bytes) -> Iterator[None]:
    """Turns construct's errors into ours."""
    try:
        yield
    except c.ConstructError as error:
        field = (error.path or "").rpartition("> ")[2]
        where = f" at {field}" if field.isidentifier() else ""
        raise DamagedError(f"the HDR master is invalid: a {_name(tag)} chunk is malformed{where}") from error


def _name(tag: bytes) -> str:
    return tag.decode() if tag.isalnum() else f"0x{tag.hex()}"
