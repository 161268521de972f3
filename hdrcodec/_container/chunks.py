"""The payload: a version byte, then checksummed chunks."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import accumulate
from typing import Any

import construct as c
from zlib_ng.zlib_ng import crc32

from hdrcodec._container import layout
from hdrcodec._container.archive import Archive
from hdrcodec._container.fields import Rationed, Viewed, inflate
from hdrcodec._model import structs
from hdrcodec._model.errors import DamagedError, UnsupportedError, require
from hdrcodec._model.limits import check_bytes

HEAD, META, TILE, FAST, SIGN, NOTE, SRCE, LIST, COPY = TAGS = layout.CHUNK_TAGS
HEADER_SIZE: int = layout.ChunkHeader.sizeof()
_SPARE_ITEMS = 1000  # So that a small file that lacks tiles is told just that.
_NEWER = "update hdrcodec to read it"
_MISPLACED = "the HDR master is damaged: a tile is not the one that is listed for its place"


@dataclass(frozen=True)
class Chunk:
    """A chunk that is read and checked only when it is needed, so that a region costs only its share.

    Attributes:
        read: Gives a span of the bytes among which its header stands at `position`.
    """

    tag: bytes
    length: int
    checksum: int
    read: Callable[[int, int], memoryview]
    position: int = 0

    @property
    def header(self) -> bytes:
        return self.tag + self.length.to_bytes(4) + self.checksum.to_bytes(4)

    @property
    def end(self) -> int:
        return self.position + HEADER_SIZE + self.length

    def body(self) -> memoryview:
        """The bytes, which match their checksum."""
        whole = self.read(self.position, self.end)
        if whole[:HEADER_SIZE] != self.header:
            raise DamagedError(_MISPLACED)
        if crc32(whole[HEADER_SIZE:], crc32(self.tag)) != self.checksum:
            raise DamagedError(f"the HDR master is damaged: a {_name(self.tag)} chunk fails its checksum")
        return whole[HEADER_SIZE:]

    def unchecked(self, start: int, stop: int) -> memoryview:
        """Some of the body."""
        origin = self.position + HEADER_SIZE
        return self.read(origin + start, origin + min(stop, self.length))


@dataclass(frozen=True)
class Chunks:
    """The chunks that decoding uses. `listed` is empty, or describes each of the `tiles`."""

    head: Chunk
    meta: Chunk
    tiles: list[Chunk]
    listed: list[structs.ListedTile]
    note: Chunk | None
    source: Chunk | None
    allows_fast: bool
    allows_signed: bool


def split_chunks(archive: Archive) -> Chunks:
    """Find the chunks. An unknown one is skipped if its tag starts in lower case, and refused otherwise."""
    if not archive.payload_size:
        raise DamagedError("the HDR master is empty")
    if (version := archive.read(0, 1)[0]) != layout.VERSION:
        raise UnsupportedError(f"the file is damaged, or of format version {version}: {_NEWER}")
    found: dict[bytes, list[Chunk]] = {tag: [] for tag in TAGS if tag != COPY}
    position, listed = 1, list[structs.ListedTile]()
    while position < archive.payload_size:
        run = [chunk := chunk_at(archive, position)]
        if chunk.tag == LIST:
            listed = parse_list(chunk)
        elif chunk.tag == TILE and listed and not found[TILE]:
            run = _listed_run(archive, chunk, listed)
        elif chunk.tag not in found:
            chunk.body()
            if not chunk.tag[:1].islower():
                raise UnsupportedError(needs_newer(chunk.tag))
        found.get(chunk.tag, []).extend(run)
        position = run[-1].end
    _check_numbers(found, listed)
    note, source = (next(iter(found[tag]), None) for tag in (NOTE, SRCE))
    return Chunks(
        found[HEAD][0],
        found[META][0],
        found[TILE],
        listed,
        note,
        source,
        bool(found[FAST]),
        bool(found[SIGN]),
    )


def needs_newer(tag: bytes) -> str:
    return f"the file needs a newer feature ({_name(tag)} chunk): {_NEWER}"


def chunk_at(archive: Archive, position: int) -> Chunk:
    """The chunk whose header stands there in the payload."""
    if position + HEADER_SIZE <= archive.payload_size:
        header = layout.ChunkHeader.parse(archive.read(position, position + HEADER_SIZE))
        chunk = Chunk(header.tag, header.length, header.checksum, archive.read, position)
        if chunk.end <= archive.payload_size:
            return chunk
    raise DamagedError("the HDR master is damaged: a chunk runs past its end")


def _listed_run(archive: Archive, first: Chunk, listed: list[structs.ListedTile]) -> list[Chunk]:
    """All the tiles, unread, if the first and the last lie as they would with no other chunk between."""
    positions = accumulate((HEADER_SIZE + tile.length for tile in listed), initial=first.position)
    run = [
        Chunk(TILE, tile.length, tile.checksum, archive.read, position)
        for tile, position in zip(listed, positions, strict=False)
    ]
    last = run[-1]
    is_run = first.header == run[0].header and last.end <= archive.payload_size
    return (
        run if is_run and archive.read(last.position, last.position + HEADER_SIZE) == last.header else [first]
    )


def _check_numbers(found: dict[bytes, list[Chunk]], listed: list[structs.ListedTile]) -> None:
    if not found[HEAD] or not found[META] or any(len(found[tag]) > 1 for tag in found.keys() - {TILE, SRCE}):
        raise DamagedError("the HDR master is damaged: a chunk is missing or repeated")
    require(len(found[SRCE]) <= 1, "number of SRCE chunks")
    for tag in FAST, SIGN:
        require(not any(chunk.body() for chunk in found[tag]), f"{tag.decode()} chunk")
    if found[LIST] and [(t.length, t.checksum) for t in found[TILE]] != [
        (t.length, t.checksum) for t in listed
    ]:
        raise DamagedError(_MISPLACED)


def parse_start(chunk: Chunk, struct: Any) -> tuple[Any, memoryview]:
    """The struct that a chunk starts with, and the bytes after it."""
    stream = Viewed(chunk.body())
    with parsing(chunk.tag):
        return struct.parse_stream(stream), stream.rest


def parse_tile(chunk: Chunk) -> tuple[structs.Tile, memoryview]:
    """A tile's fields, and its streams."""
    return parse_start(chunk, layout.Tile)


def parse_list(chunk: Chunk) -> list[structs.ListedTile]:
    listing: structs.Listing = parse_start(chunk, layout.Listing)[0]
    return listing.tiles


def parse_copy(chunk: Chunk) -> structs.Copy:
    outer, _ = parse_start(chunk, layout.Deflated)
    require(outer.size <= layout.MAX_HEAD_BYTES, "copy chunk")
    copy: structs.Copy = _parse_deflated(chunk, outer, layout.Copy, 0)
    return copy


def parse_head(chunk: Chunk, tiles: int, allows_signed: bool) -> structs.Head:
    """A tile accounts for at most a group, its part, and its channels in both of those."""
    outer, _ = parse_start(chunk, layout.Deflated)
    if outer.size > layout.MAX_HEAD_BYTES:
        raise DamagedError("the HDR master is invalid: a HEAD chunk is malformed at size")
    items = tiles * (2 + 2 * structs.MAX_GROUP_CHANNELS)
    head: structs.Head = _parse_deflated(chunk, outer, layout.Head, items)
    if head.is_signed and not allows_signed:
        raise DamagedError("the HDR master is invalid: a HEAD chunk is malformed at type")
    return head


def parse_meta(chunk: Chunk, max_bytes: int) -> structs.Meta:
    """Entries differ from each other, so each takes a deflated bit at the least."""
    outer, _ = parse_start(chunk, layout.Deflated)
    check_bytes(outer.size, max_bytes)
    meta: structs.Meta = _parse_deflated(chunk, outer, layout.Meta, 8 * len(outer.deflated))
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
