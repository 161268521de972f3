"""Chunks to structs, by the `construct` definitions.

Files are read by the core. This serves salvage, which has only loose chunks, and the tests of the core.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import construct as c

from hdrcodec._container import carrier, layout
from hdrcodec._container.fields import Rationed, Viewed, inflate
from hdrcodec._model import structs
from hdrcodec._model.errors import DamagedError, require
from hdrcodec._model.limits import check_bytes

HEADER_SIZE: int = layout.ChunkHeader.sizeof()
_SPARE_ITEMS = 1000


def payload_of(file: bytes | memoryview) -> memoryview:
    """The payload of a whole JPEG that has each of its segments once, in any order."""
    found = [segment.whole for segment in carrier.take_apart(file).ours if carrier.is_payload(segment)]
    size = layout.SEGMENT_HEADER.size
    numbered = {layout.SEGMENT_HEADER.unpack_from(each)[-2:]: each for each in found if len(each) >= size}
    order = [(index, len(found)) for index in range(len(found))]
    require(found and numbered.keys() == set(order), "segments")
    return memoryview(b"".join(numbered[number][size:] for number in order))


def chunks_in(file: bytes | memoryview) -> Iterator[tuple[bytes, memoryview]]:
    """The tag and body of each chunk of a sound file."""
    rest = payload_of(file)[1:]
    while rest:
        header = layout.ChunkHeader.parse(rest[:HEADER_SIZE])
        yield header.tag, rest[HEADER_SIZE : HEADER_SIZE + header.length]
        rest = rest[HEADER_SIZE + header.length :]


def parse_start(tag: bytes, body: memoryview, struct: Any) -> tuple[Any, memoryview]:
    """The struct that a chunk's body starts with, and the bytes after it."""
    stream = Viewed(body)
    with errors_of(tag):
        return struct.parse_stream(stream), stream.rest


def parse_head(body: memoryview, tiles: int) -> structs.Head:
    """`tiles` bounds the work: each accounts for a group, its part, and its channels in both of those."""
    items = tiles * (2 + 2 * structs.MAX_GROUP_CHANNELS)
    head: structs.Head = _parse_deflated(layout.HEAD, body, layout.Head, layout.MAX_HEAD_BYTES, items)
    for part in head.parts:
        require(len({channel.name for channel in part.channels}) == len(part.channels), "channel names")
        require(all(0 <= each.bound.max_error < 1 and each.floor >= 0 for each in part.channels), "max_error")
        require(not part.rgbe or [channel.type for channel in part.channels] == [0] * 4, "rgbe")
    members = sorted((group.part, index) for group in head.groups for index in group.channels)
    expected = [
        (number, index) for number, part in enumerate(head.parts) for index in range(len(part.channels))
    ]
    require(members == expected, "groups")
    for group in head.groups:
        require(len({(channel.height, channel.width) for channel in head.channels_of(group)}) == 1, "groups")
        require(not head.parts[group.part].rgbe or group.channels == [0, 1, 2, 3], "groups")
    return head


def parse_metadata(body: memoryview, head: structs.Head, max_bytes: int) -> list[dict[str, bytes]]:
    """Each part's entries. They differ from each other, so each takes a deflated bit at the least."""
    check_bytes(parse_start(layout.META, body, layout.Deflated)[0].size, max_bytes)
    found: list[dict[str, bytes]] = [{} for _ in head.parts]
    for entry in _parse_deflated(layout.META, body, layout.Meta, max_bytes, 8 * len(body)).entries:
        require(entry.part < len(found) and entry.key not in found[entry.part], "entries")
        found[entry.part][entry.key] = entry.value
    return found


def parse_copy(body: memoryview) -> structs.Copy:
    copy: structs.Copy = _parse_deflated(layout.COPY, body, layout.Copy, layout.MAX_HEAD_BYTES, 0)
    return copy


def _parse_deflated(tag: bytes, body: memoryview, struct: Any, most: int, items: int) -> Any:
    outer, _ = parse_start(tag, body, layout.Deflated)
    require(outer.size <= most, f"size of a {tag_name(tag)} chunk")
    with errors_of(tag):
        stream = Rationed(inflate(outer.deflated, outer.size), items + _SPARE_ITEMS)
        fields = struct.parse_stream(stream)
        c.Terminated.parse_stream(stream)
        return fields


@contextmanager
def errors_of(tag: bytes) -> Iterator[None]:
    """Turns construct's errors into ours."""
    try:
        yield
    except c.ConstructError as error:
        field = (error.path or "").rpartition("> ")[2]
        where = f" at {field}" if field.isidentifier() else ""
        raise DamagedError(
            f"the HDR master is invalid: a {tag_name(tag)} chunk is malformed{where}"
        ) from error


def tag_name(tag: bytes) -> str:
    return tag.decode() if tag.isalnum() else f"0x{tag.hex()}"
