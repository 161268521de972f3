"""The JPEG around a payload: tells our segments from the picture's, and puts a payload into segments."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from hdrcodec._container import layout
from hdrcodec._container.layout import SEGMENT_HEADER, Fragment
from hdrcodec._core import codec as core
from hdrcodec._jpeg import markers, multi_picture
from hdrcodec._jpeg.markers import APP9, COM, EOI, MAX_BODY, SOI, Segment
from hdrcodec._model import structs

_FIELDS_SIZE = SEGMENT_HEADER.size - 4
SEGMENT_CAPACITY = MAX_BODY - _FIELDS_SIZE
_EOI_BYTES = bytes([0xFF, EOI])
_SIZES_PER_INDEX = 32000
# Segments are not cut at EOI's bytes if that would make them shorter than this on average, beyond a few cuts.
_LEAST_MEAN_SIZE, _SPARE_CUTS = 4096, 16
# Editors that drop unknown segments often keep comments, which tells their output from a plain JPEG.
_COMMENT = b"hdrcodec: editing this JPEG loses its HDR master"


class Carrier(NamedTuple):
    """The segments that viewers read, ours, and the bytes after the JPEG's end."""

    picture: list[Segment]
    ours: list[Segment]
    trailer: memoryview

    @property
    def jpeg(self) -> markers.Jpeg:
        return markers.Jpeg(self.picture, self.trailer)


def take_apart(data: bytes | memoryview) -> Carrier:
    """Sort the segments of any JPEG into the picture's and ours."""
    picture: list[Segment] = []
    ours: list[Segment] = []
    whole = markers.parse(data)
    for segment in whole.segments:
        (ours if is_ours(segment) else picture).append(segment)
    return Carrier(picture, ours, whole.trailer)


def assemble(carrier: Carrier, payload: Sequence[Fragment]) -> list[Fragment]:
    """The fragments of the same JPEG with another payload, or none.

    The payload goes after the last scan, so a viewer has the picture first. A Multi-Picture index goes last
    before the first scan: its offsets count from itself, so they outlast edits of the other segments.
    """
    *picture, end = carrier.picture
    scan = markers.first_scan(picture)
    index = next(filter(multi_picture.is_index, picture[:scan]), None)
    head: list[Fragment] = [SOI, *(segment.whole for segment in picture[:scan] if segment is not index)]
    tail: list[Fragment] = [segment.whole for segment in picture[scan:]]
    if payload:
        sizes = plan_sizes(payload)
        head += _comment_and_index(sum(map(len, tail)), sizes)
        tail += payload_segments(payload, sizes)
    tail.append(end.whole)
    if index:
        shift = sum(map(len, tail)) - (end.end - index.end)
        head.append(multi_picture.moved_index(index, sum(map(len, [*head, index.whole, *tail])), shift))
    return [*head, *tail, carrier.trailer]


def is_payload(segment: Segment) -> bool:
    return segment.marker == APP9 and segment.body[: len(layout.IDENTIFIER)] == layout.IDENTIFIER


def is_index(segment: Segment) -> bool:
    return segment.marker == APP9 and segment.body[: len(layout.INDEX_IDENTIFIER)] == layout.INDEX_IDENTIFIER


def is_ours(segment: Segment) -> bool:
    return is_payload(segment) or is_index(segment) or (segment.marker == COM and segment.body == _COMMENT)


def opening(size: int, index: int, count: int) -> bytes:
    """The header of segment `index` of `count`, which holds `size` bytes of the payload."""
    return SEGMENT_HEADER.pack(0xFF, APP9, 2 + _FIELDS_SIZE + size, layout.IDENTIFIER, index, count)


def plan_sizes(payload: Sequence[Fragment]) -> list[int]:
    """The payload bytes in each segment, chosen so that no segment holds the two bytes of an EOI marker.

    `exiftool -all=` would cut the file there.
    """
    total, cuts = sum(map(len, payload)), list(_eoi_positions(payload))
    sizes, start = [], 0
    for cut in [*(cuts if len(cuts) <= total // _LEAST_MEAN_SIZE + _SPARE_CUTS else ()), total]:
        while start < cut:
            size = min(cut - start, SEGMENT_CAPACITY)
            sizes.append(size - (2 + _FIELDS_SIZE + size == int.from_bytes(_EOI_BYTES)))
            start += sizes[-1]
    if len(sizes) % 256 == 0xFF:  # The count's low byte, FF, could form EOI with the byte after it.
        longest = sizes.index(max(sizes))
        sizes[longest : longest + 1] = sizes[longest] // 2, (sizes[longest] + 1) // 2
    return sizes


def _eoi_positions(payload: Sequence[Fragment]) -> Iterator[int]:
    """The position of the second byte of each `_EOI_BYTES`."""
    position, before = 0, 0
    for piece in filter(len, payload):
        if before == 0xFF and piece[0] == EOI:
            yield position
        place = 0
        while place := core.find_marker(piece, EOI, place + 1):
            yield position + place
        position, before = position + len(piece), piece[-1]


def payload_segments(payload: Sequence[Fragment], sizes: Sequence[int]) -> Iterator[Fragment]:
    """The payload cut into segments of these sizes, each after its header. Nothing large is copied."""
    index = room = 0
    for view in (memoryview(piece) for piece in payload):
        while len(view):
            if not room:
                room = sizes[index]
                yield opening(room, index, len(sizes))
                index += 1
            yield view[:room]
            view, room = view[room:], max(0, room - len(view))


def _comment_and_index(scans_length: int, sizes: Sequence[int]) -> Iterator[bytes]:
    """The comment and the index, which go before the first scan."""
    yield markers.header(COM, len(_COMMENT)) + _COMMENT
    for start in range(0, len(sizes), _SIZES_PER_INDEX):
        packed = np.array(sizes[start : start + _SIZES_PER_INDEX], ">u2").tobytes()
        body = layout.Index.build(structs.Index(layout.INDEX_IDENTIFIER, scans_length, packed))
        yield markers.header(APP9, len(body)) + body
