"""Our own segments: the numbered pieces of the payload, the index that finds them, and the comment."""

import struct
from collections.abc import Iterator, Sequence

import numpy as np

from hdrcodec._container import layout
from hdrcodec._core import codec as core
from hdrcodec._jpeg import markers
from hdrcodec._jpeg.markers import APP9, COM, EOI, MAX_BODY, Segment
from hdrcodec._model import structs

Piece = bytes | memoryview

# These are many, so the marker, the length and `layout.Segment` are packed in one step.
OPENING = struct.Struct(f">BBH{len(layout.IDENTIFIER)}sII")
_FIELDS_SIZE = OPENING.size - 4
_CAPACITY = MAX_BODY - _FIELDS_SIZE
_END = bytes([0xFF, EOI])
_SIZES_PER_INDEX = 32000
_LEAST_MEAN_SIZE, _SPARE_CUTS = 4096, 16
# Editors that drop unknown segments often keep comments, which tells their output from a plain JPEG.
_COMMENT = b"hdrcodec: editing this JPEG loses its HDR master"


def is_payload(segment: Segment) -> bool:
    return segment.marker == APP9 and segment.body[: len(layout.IDENTIFIER)] == layout.IDENTIFIER


def is_index(segment: Segment) -> bool:
    return segment.marker == APP9 and segment.body[: len(layout.INDEX_IDENTIFIER)] == layout.INDEX_IDENTIFIER


def is_ours(segment: Segment) -> bool:
    return is_payload(segment) or is_index(segment) or (segment.marker == COM and segment.body == _COMMENT)


def opening(size: int, index: int, count: int) -> bytes:
    """What stands before `size` bytes of the payload."""
    return OPENING.pack(0xFF, APP9, 2 + _FIELDS_SIZE + size, layout.IDENTIFIER, index, count)


def plan_sizes(payload: Sequence[Piece]) -> list[int]:
    """Each segment's share, such that none holds the bytes of EOI, at which `exiftool -all=` would cut."""
    total, cuts = sum(map(len, payload)), list(_within_ends(payload))
    sizes, start = [], 0
    for cut in [*(cuts if len(cuts) <= total // _LEAST_MEAN_SIZE + _SPARE_CUTS else ()), total]:
        while start < cut:
            size = min(cut - start, _CAPACITY)
            sizes.append(size - (2 + _FIELDS_SIZE + size == int.from_bytes(_END)))
            start += sizes[-1]
    if len(sizes) % 256 == 0xFF:  # The count's last byte stands before each piece's first.
        longest = sizes.index(max(sizes))
        sizes[longest : longest + 1] = sizes[longest] // 2, (sizes[longest] + 1) // 2
    return sizes


def _within_ends(payload: Sequence[Piece]) -> Iterator[int]:
    """The position of the second byte of each `_END`."""
    position, before = 0, 0
    for piece in filter(len, payload):
        if before == 0xFF and piece[0] == EOI:
            yield position
        place = 0
        while place := core.find_marker(piece, EOI, place + 1):
            yield position + place
        position, before = position + len(piece), piece[-1]


def payload_segments(payload: Sequence[Piece], sizes: Sequence[int]) -> Iterator[Piece]:
    """Nothing large is copied."""
    index = room = 0
    for view in (memoryview(piece) for piece in payload):
        while len(view):
            if not room:
                room = sizes[index]
                yield opening(room, index, len(sizes))
                index += 1
            yield view[:room]
            view, room = view[room:], max(0, room - len(view))


def announcement(scans_length: int, sizes: Sequence[int]) -> Iterator[bytes]:
    """The comment and the index, which go before the first scan."""
    yield markers.header(COM, len(_COMMENT)) + _COMMENT
    for start in range(0, len(sizes), _SIZES_PER_INDEX):
        packed = np.array(sizes[start : start + _SIZES_PER_INDEX], ">u2").tobytes()
        body = layout.Index.build(structs.Index(layout.INDEX_IDENTIFIER, scans_length, packed))
        yield markers.header(APP9, len(body)) + body


def read_index(header: Sequence[Segment]) -> tuple[int, list[int]] | None:
    """What `announcement` was given, if these segments hold an index that makes sense."""
    bodies = [segment.body for segment in header if is_index(segment)]
    least = len(layout.INDEX_IDENTIFIER) + 8 + 2
    if not bodies or any(len(body) < least or (len(body) - least) % 2 for body in bodies):
        return None
    found = [layout.Index.parse(body) for body in bodies]
    sizes = np.frombuffer(b"".join(index.sizes for index in found), ">u2")
    return (found[0].scans_length, sizes.tolist()) if sizes.min() > 0 and sizes.max() <= _CAPACITY else None
