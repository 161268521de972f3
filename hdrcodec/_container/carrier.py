"""Puts the payload into a JPEG's numbered APP9 segments, and takes it out."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from hdrcodec._container import layout
from hdrcodec._jpeg import markers, multi_picture
from hdrcodec._jpeg.markers import APP9, COM, MAX_BODY, SOI, SOS, Segment
from hdrcodec._model import structs
from hdrcodec._model.errors import DamagedError, NoMasterError

_HEADER_SIZE: int = layout.Segment.sizeof()
_INDEX, _COUNT = slice(_HEADER_SIZE - 8, _HEADER_SIZE - 4), slice(_HEADER_SIZE - 4, _HEADER_SIZE)
_CAPACITY = MAX_BODY - _HEADER_SIZE
# Editors that drop unknown segments often keep comments, which tells their output from a plain JPEG.
_COMMENT = b"hdrcodec: editing this JPEG loses its HDR master"

Piece = bytes | memoryview


class Carrier(NamedTuple):
    """A JPEG taken apart: the segments that viewers read, ours, and the bytes after its end."""

    picture: list[Segment]
    ours: list[Segment]
    trailer: memoryview

    @property
    def jpeg(self) -> markers.Jpeg:
        return markers.Jpeg(self.picture, self.trailer)


def take_apart(data: bytes | memoryview) -> Carrier:
    """Sort the segments of any JPEG."""
    picture: list[Segment] = []
    ours: list[Segment] = []
    whole = markers.parse(data)
    for segment in whole.segments:
        is_ours = _is_payload(segment) or (segment.marker == COM and segment.body == _COMMENT)
        (ours if is_ours else picture).append(segment)
    return Carrier(picture, ours, whole.trailer)


def _is_payload(segment: Segment) -> bool:
    return segment.marker == APP9 and segment.body[: len(layout.IDENTIFIER)] == layout.IDENTIFIER


def payload_of(carrier: Carrier) -> memoryview:
    """The payload, from segments in any order."""
    if not carrier.ours:
        raise NoMasterError("a plain JPEG with no HDR master; if it ever had one, an editor removed it")
    bodies = [segment.body for segment in carrier.ours if _is_payload(segment)]
    if not bodies:
        raise NoMasterError("a program re-saved this JPEG and stripped its HDR master; use the unedited file")
    if min(map(len, bodies)) < _HEADER_SIZE:
        raise DamagedError("a segment of the HDR master is damaged")
    # Segment headers are many, so their two numbers are sliced out, not parsed one struct at a time.
    counts = {int.from_bytes(body[_COUNT]) for body in bodies}
    numbered = {int.from_bytes(body[_INDEX]): body for body in bodies}
    count = counts.pop()
    if counts or max(numbered) >= count or len(numbered) < len(bodies):
        raise DamagedError("the segments of the HDR master are misnumbered or repeated")
    if len(numbered) < count:
        raise DamagedError(f"segments of the HDR master are missing: {len(numbered):,} of {count:,} remain")
    return memoryview(b"".join(numbered[index][_HEADER_SIZE:] for index in range(count)))


def assemble(carrier: Carrier, payload: list[Piece]) -> list[Piece]:
    """The pieces of the same JPEG with another payload, or none. Nothing large is copied.

    The payload goes just before the first scan. Only a Multi-Picture index follows it: its offsets count from
    itself, so they stay right for readers that drop the segments before it.
    """
    picture = carrier.picture
    scan = next(index for index, segment in enumerate(picture) if segment.marker == SOS)
    index = next(filter(multi_picture.is_index, picture[:scan]), None)
    head: list[Piece] = [SOI, *(segment.whole for segment in picture[:scan] if segment is not index)]
    if payload:
        head += [markers.header(COM, len(_COMMENT)), _COMMENT, *_payload_segments(payload)]
    tail: list[Piece] = [segment.whole for segment in picture[scan:]]
    if index:
        shift = sum(map(len, tail)) - (picture[-1].end - index.end)
        head.append(multi_picture.moved_index(index, sum(map(len, [*head, index.whole, *tail])), shift))
    return [*head, *tail, carrier.trailer]


def _payload_segments(payload: Iterable[Piece]) -> Iterator[Piece]:
    views = [memoryview(piece) for piece in payload]
    remaining = sum(map(len, views))
    count, index, room = -(-remaining // _CAPACITY), 0, 0
    for view in views:
        while len(view):
            if not room:
                room = min(_CAPACITY, remaining)
                yield markers.header(APP9, _HEADER_SIZE + room)
                yield layout.Segment.build(structs.Segment(layout.IDENTIFIER, index, count))
                index, remaining = index + 1, remaining - room
            yield view[:room]
            view, room = view[room:], max(0, room - len(view))
