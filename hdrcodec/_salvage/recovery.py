"""Finds what is left of the chunks in a damaged file. Nothing here trusts a length or a position."""

import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from enum import Enum
from math import isqrt
from typing import NamedTuple

import numpy as np
from zlib_ng.zlib_ng import crc32, crc32_combine

from hdrcodec._container import layout, parsing
from hdrcodec._container.layout import SEGMENT_HEADER
from hdrcodec._container.parsing import HEADER_SIZE
from hdrcodec._jpeg.markers import SOI
from hdrcodec._model import structs
from hdrcodec._model.errors import HdrCodecError, UnsupportedError

_TAG = re.compile(b"|".join(layout.CHUNK_TAGS))
_SCAN = re.compile(rb"\xff\xda\x00(?:\x08\x01|\x0c\x03)")
_END = b"\xff\xd9"
_HALVES = {0: layout.IDENTIFIER[:4], 4: layout.IDENTIFIER[4:]}
_LONGEST_UNVOUCHED = 1 << 16  # No other checksum covers metadata, so a long chunk of it is not mended.


class State(Enum):
    SOUND, MENDED, DAMAGED = range(3)


class Found(NamedTuple):
    """A chunk, or with an empty tag a stretch that could hold any number of them."""

    tag: bytes
    checksum: int
    body: memoryview
    state: State


@dataclass(frozen=True)
class Remains:
    """A file, as the payload's chunks and the bytes around them.

    Attributes:
        front: What stands before the payload's first segment.
        scans: What stands after its last, from the first scan on, if the picture comes after the payload.
        has_end: The payload's last segment is there, and whole.
    """

    found: list[Found]
    front: memoryview
    scans: memoryview
    has_end: bool

    def sound(self, tag: bytes) -> memoryview | None:
        """The body of the chunk of that kind, or else its second copy."""
        for found in self.found, _copied(self):
            for each in found:
                if each.tag == tag and each.state != State.DAMAGED:
                    return each.body
        return None

    def copy(self) -> structs.Copy | None:
        for each in self.found:
            if each.tag == layout.COPY and each.state != State.DAMAGED:
                with suppress(HdrCodecError):
                    return parsing.parse_copy(each.body)
        return None

    def jpegs(self) -> Iterator[bytes]:
        """What the base may be: as it stands, and rebuilt with the `copy` chunk."""
        yield b"".join([SOI, self.front[len(SOI) :], self.scans, _END])
        if (copy := self.copy()) and not self.scans and 0 < copy.coded_length <= len(self.front):
            coded = self.front[-copy.coded_length :]
            yield b"".join([SOI, copy.tables, mend(coded, copy.coded_checksum) or coded, _END])

    def tiles(self, count: int) -> list[Found | None]:
        """Each tile, if it is certain which of those found it is."""
        listing = self.sound(layout.LIST)
        listed = parsing.parse_start(layout.LIST, listing, layout.Listing)[0].tiles if listing else []
        if len(listed) == count:
            by_checksum = {each.checksum: each for each in self.found if each.tag == layout.TILE}
            return [_if_listed(by_checksum.get(tile.checksum), tile) for tile in listed]
        runs: list[list[Found]] = [[]]
        for each in self.found:
            if each.tag == layout.TILE:
                runs[-1].append(each)
            elif not each.tag:
                runs.append([])
        everything = [each for run in runs for each in run]
        if len(everything) == count:
            return [*everything]
        last = runs[-1] if len(runs) > 1 and self.has_end else []
        missing = count - len(runs[0]) - len(last)
        return [*runs[0], *[None] * missing, *last] if missing >= 0 else [None] * count


def recover(file: memoryview, room: int = 0) -> Remains:
    """Chunks that were cut short keep their lengths, up to `room` bytes in all, so that their strips decode.

    Raises UnsupportedError if the file has a sound chunk that needs a later release.
    """
    openings = _openings(file)
    if not openings:
        return Remains([], file, file[:0], False)
    numbers = [SEGMENT_HEADER.unpack_from(file, start)[-2:] for start in openings]
    count = Counter(count for _, count in numbers).most_common(1)[0][0]
    end = openings[-1] + 2 + int.from_bytes(file[openings[-1] + 2 : openings[-1] + 4])
    has_end = numbers[-1][0] == count - 1 and end < len(file)
    scan = None if file[end : end + 2] == _END else _SCAN.search(file, openings[-1])
    try:
        payload, start = parsing.payload_of(file), 1
    except HdrCodecError:
        edges = [0, *(opening + SEGMENT_HEADER.size for opening in openings)]
        payload = memoryview(b"".join(file[a:b] for a, b in zip(edges, [*openings, len(file)], strict=True)))
        start = openings[0] + 1
    scans = file[scan.start() if scan else len(file) :]
    return Remains(list(_walk(payload, start, room)), file[: openings[0]], scans, has_end)


def _openings(file: memoryview) -> list[int]:
    """Where segments of the payload start, though one byte of an identifier be wrong."""
    starts = {
        found.start() - place - 4 for place, half in _HALVES.items() for found in re.finditer(half, file)
    }
    return [
        start
        for start in sorted(starts)
        if 0 <= start <= len(file) - SEGMENT_HEADER.size
        and sum(a != b for a, b in zip(file[start + 4 :], layout.IDENTIFIER, strict=False)) <= 1
    ]


def _walk(payload: memoryview, position: int, room: int = 0) -> Iterator[Found]:
    while position + HEADER_SIZE <= len(payload):
        header = layout.ChunkHeader.parse(payload[position : position + HEADER_SIZE])
        start = position + HEADER_SIZE
        if found := _checked(payload, start, header):
            yield found
            position = start + len(found.body)
            continue
        if header.tag in layout.CHUNK_TAGS:
            body = payload[start : start + header.length]
            if len(body) < header.length <= room:
                body, room = _padded(body, header.length), room - header.length
            yield Found(header.tag, header.checksum, body, State.DAMAGED)
            if _is_boundary(payload, start + header.length):
                position = start + header.length
                continue
        if not (following := _TAG.search(payload, position + 1)):
            return
        yield Found(b"", 0, payload[:0], State.DAMAGED)
        position = following.start()


def _checked(payload: memoryview, start: int, header: structs.ChunkHeader) -> Found | None:
    """The chunk, if at most one bit of it is wrong."""
    tag, length, checksum = header.tag, header.length, header.checksum
    body = payload[start : start + length]
    if len(body) == length and crc32(body, crc32(tag)) == checksum:
        if tag not in layout.CHUNK_TAGS and not tag[:1].islower():
            raise UnsupportedError(
                f"the file needs a newer feature ({parsing.tag_name(tag)} chunk): update hdrcodec to read it"
            )
        return Found(tag, checksum, body, State.SOUND)
    for other in (length ^ 1 << bit for bit in range(32)):
        if (
            _is_boundary(payload, start + other)
            and crc32(payload[start : start + other], crc32(tag)) == checksum
        ):
            return Found(tag, checksum, payload[start : start + other], State.MENDED)
    if not _is_boundary(payload, start + length):
        return None
    for known in layout.CHUNK_TAGS:
        if (int.from_bytes(known) ^ int.from_bytes(tag)).bit_count() == 1 and crc32(
            body, crc32(known)
        ) == checksum:
            return Found(known, checksum, body, State.MENDED)
    may_mend = tag in layout.CHUNK_TAGS and (tag != layout.META or length <= _LONGEST_UNVOUCHED)
    if may_mend and (mended := mend(body, checksum, crc32(tag))) is not None:
        return Found(tag, crc32(mended, crc32(tag)), mended, State.MENDED)
    return None


def _is_boundary(payload: memoryview, position: int) -> bool:
    """Whether a chunk starts there, or the payload ends, perhaps before EOI or a scan."""
    after = bytes(payload[position : position + 4])
    return (
        position == len(payload)
        or after in layout.CHUNK_TAGS
        or after[:2] in (_END, b"\xff\xda", b"\xff\xe2")
    )


def _padded(rest: memoryview, length: int) -> memoryview:
    body = np.zeros(length, np.uint8)
    body[: len(rest)] = rest
    return body.data


def _copied(remains: Remains) -> Iterator[Found]:
    if copy := remains.copy():
        yield from _walk(memoryview(copy.chunks), 0)


def _if_listed(found: Found | None, listed: structs.ListedTile) -> Found | None:
    """The strips' checksums are among a tile's fields, so they vouch for a place only if those are sound."""
    return found if found and crc32(found.body[: listed.fields_length]) == listed.fields_checksum else None


def mend(data: memoryview, checksum: int, start: int = 0) -> memoryview | None:
    """The bytes that `checksum` was taken of, if at most one bit of either has changed.

    `start` is the CRC of what precedes them. Worse damage passes for one bit with a chance of the number of
    bits in 2^32, so something else must vouch for a long result.
    """
    difference = crc32(data, start) ^ checksum
    if difference.bit_count() <= 1:
        return data
    # A bit's effect on the CRC is multiplied by a constant with each later byte. Meet in the middle.
    stride = isqrt(8 * len(data)) + 1
    advanced = {crc32_combine(difference, 0, steps): steps for steps in range(stride)}
    for bit in range(8):
        effect = crc32(bytes([1 << bit])) ^ crc32(bytes(1))
        for steps in range(0, len(data) + stride, stride):
            back = advanced.get(crc32_combine(effect, 0, steps))
            if back is not None and 0 <= steps - back < len(data):
                mended = bytearray(data)
                mended[-1 - (steps - back)] ^= 1 << bit
                return memoryview(mended)
    return None
