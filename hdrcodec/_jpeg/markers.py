"""The marker segments of a JPEG file."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from hdrcodec._model.errors import DamagedError, UnsupportedError

SOI = b"\xff\xd8"
APP0, APP1, APP2, APP9 = 0xE0, 0xE1, 0xE2, 0xE9
DHT, DAC, DNL, COM, SOS, EOI = 0xC4, 0xCC, 0xDC, 0xFE, 0xDA, 0xD9
DQT, DRI, RST0 = 0xDB, 0xDD, 0xD0
BASELINE, EXTENDED, PROGRESSIVE = 0xC0, 0xC1, 0xC2
FRAMES = frozenset(range(0xC0, 0xD0)) - {DHT, 0xC8, DAC}
MAX_BODY = 65533

_ALL_BITS = 0xFFFF
_AFTER_SCAN = re.compile(rb"\xff[^\x00\xd0-\xd7\xff]")
_MARKER = re.compile(rb"\xff+[^\x00-\xbf\xd0-\xd8\xff]")
_LAST_BYTES = re.compile(rb"\xff*|.", re.DOTALL)


class TruncatedError(DamagedError):
    """The bytes end before EOI."""

    def __init__(self, message: str = "the file is truncated") -> None:
        super().__init__(message)


class Segment(NamedTuple):
    """A marker and what belongs to it: `whole` includes the marker and, for a scan, its coded data.

    `end` is the offset in the file after it.
    """

    marker: int
    body: memoryview
    whole: memoryview
    end: int


class Jpeg(NamedTuple):
    """The segments that viewers read, and the bytes after their end."""

    segments: list[Segment]
    trailer: memoryview


class Frame(NamedTuple):
    """What a frame header declares."""

    marker: int
    precision: int
    height: int
    width: int
    components: int


def check_start(data: memoryview) -> None:
    """Refuse what does not start as a JPEG."""
    if data[:2] != SOI:
        raise UnsupportedError("not a JPEG file" if len(data) else "the file is empty")


def segments(data: memoryview, *, to_scan: bool = False) -> Iterator[Segment]:
    """Every segment after SOI, up to and including the first EOI, or else those before the first scan."""
    check_start(data)
    return segments_at(data[len(SOI) :], origin=len(SOI), to_scan=to_scan)


def segments_at(data: memoryview, *, origin: int, to_scan: bool = False) -> Iterator[Segment]:
    """As `segments`, for bytes that start with a segment and lie at offset `origin` in their file."""
    position = 0
    while True:
        found = _MARKER.match(data, position)
        if not found:
            raise TruncatedError if _LAST_BYTES.fullmatch(data, position) else _damaged(origin + position)
        start = found.end()
        marker = data[start - 1]
        if marker == EOI:
            yield Segment(marker, data[start:start], data[start - 2 : start], origin + start)
            return
        position = end = start + int.from_bytes(data[start : start + 2])
        if end < start + 2 <= len(data):
            raise _damaged(origin + start)
        if marker == SOS:
            if to_scan:
                return
            after = _AFTER_SCAN.search(data, end)
            position = after.start() if after else len(data)
        if max(position, start + 2) >= len(data):
            raise TruncatedError
        yield Segment(marker, data[start + 2 : end], data[start - 2 : position], origin + position)


def _damaged(position: int) -> DamagedError:
    return DamagedError(f"the JPEG structure is damaged at byte {position:,}")


def first_scan(found: Sequence[Segment]) -> int:
    """The index of the first SOS segment, or the number of segments if there is none."""
    return next((index for index, segment in enumerate(found) if segment.marker == SOS), len(found))


def parse(data: bytes | memoryview) -> Jpeg:
    """Split a whole file into its segments and the bytes after EOI."""
    view = memoryview(data)
    found = list(segments(view))
    return Jpeg(found, view[found[-1].end :])


def frame_of(found: list[Segment]) -> Frame:
    """The only frame header."""
    frames = [segment for segment in found if segment.marker in FRAMES]
    if len(frames) != 1 or len(frames[0].body) < 6:
        raise DamagedError("the JPEG frame header is damaged")
    body = frames[0].body
    return Frame(frames[0].marker, body[0], int.from_bytes(body[1:3]), int.from_bytes(body[3:5]), body[5])


def unsupported(found: list[Segment]) -> str:
    """Why the format does not define this JPEG's pixels, or nothing if it does."""
    frame = frame_of(found)
    if frame.marker not in (BASELINE, EXTENDED, PROGRESSIVE) or frame.precision != 8:
        return "it is not an 8-bit baseline or progressive JPEG"
    if frame.components not in (1, 3):
        return "it is neither grey nor of three colours"
    return _scan_fault(found, frame.marker == PROGRESSIVE)


def _scan_fault(found: list[Segment], progressive: bool) -> str:
    """Why the scans are incomplete, if so. Decoders fill in missing tables and bits in different ways."""
    names = next(segment.body[6::3] for segment in found if segment.marker in FRAMES)
    lacking = {name: [_ALL_BITS] * 64 for name in names}
    defined: set[int] = set()
    for marker, body, *_ in found:
        if marker == DHT:
            defined.update(table[0] for table in huffman_tables(body))
        elif marker == SOS:
            if len(body) < 6 or len(body) != 4 + 2 * body[0] or not lacking.keys() >= set(body[1:-3:2]):
                return "a scan's header is damaged"
            first, last, bits = body[-3:] if progressive else (0, 63, 0)
            refines, lowest = divmod(bits, 16)
            given = (1 if refines else _ALL_BITS) << lowest
            for name, tables in zip(body[1:-3:2], body[2:-3:2], strict=True):
                needs_dc = not first and not refines
                if (needs_dc and tables >> 4 not in defined) or (last and 16 + tables % 16 not in defined):
                    return "it lacks a Huffman table"
                lacking[name][first : last + 1] = [old & ~given for old in lacking[name][first : last + 1]]
    return "its scans are incomplete" if any(map(any, lacking.values())) else ""


def huffman_tables(body: memoryview) -> Iterator[memoryview]:
    """Each table in a DHT segment: a byte for its class and number, 16 counts, and the symbols."""
    while len(body):
        size = 17 + sum(body[1:17])
        yield body[:size]
        body = body[size:]


def header(marker: int, size: int) -> bytes:
    """The four bytes before a body of `size` bytes."""
    return bytes([0xFF, marker]) + (size + 2).to_bytes(2)
