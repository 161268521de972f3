"""A whole JPEG taken apart into the viewer's segments and ours, and put together around a payload."""

from collections.abc import Sequence
from typing import NamedTuple

from hdrcodec._container import segments
from hdrcodec._container.segments import Piece
from hdrcodec._jpeg import markers, multi_picture
from hdrcodec._jpeg.markers import SOI, Segment


class Carrier(NamedTuple):
    """The segments that viewers read, ours, and the bytes after the JPEG's end."""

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
        (ours if segments.is_ours(segment) else picture).append(segment)
    return Carrier(picture, ours, whole.trailer)


def assemble(carrier: Carrier, payload: Sequence[Piece]) -> list[Piece]:
    """The pieces of the same JPEG with another payload, or none.

    The payload goes after the last scan, so a viewer has the picture first. A Multi-Picture index goes last
    before the first scan: its offsets count from itself, so they outlast edits of the other segments.
    """
    *picture, end = carrier.picture
    scan = markers.first_scan(picture)
    index = next(filter(multi_picture.is_index, picture[:scan]), None)
    head: list[Piece] = [SOI, *(segment.whole for segment in picture[:scan] if segment is not index)]
    tail: list[Piece] = [segment.whole for segment in picture[scan:]]
    if payload:
        sizes = segments.plan_sizes(payload)
        head += segments.announcement(sum(map(len, tail)), sizes)
        tail += segments.payload_segments(payload, sizes)
    tail.append(end.whole)
    if index:
        shift = sum(map(len, tail)) - (end.end - index.end)
        head.append(multi_picture.moved_index(index, sum(map(len, [*head, index.whole, *tail])), shift))
    return [*head, *tail, carrier.trailer]
