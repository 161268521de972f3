"""The `copy` chunk: a second copy of the few bytes that every tile depends on."""

import zlib
from collections.abc import Sequence

from zlib_ng.zlib_ng import crc32

from hdrcodec._container import chunks, layout
from hdrcodec._container.segments import Piece
from hdrcodec._jpeg import markers
from hdrcodec._jpeg.markers import APP0, Segment
from hdrcodec._model import structs

_SHARE = 0.002  # Of the payload.
_LEAST_SIZE = 128


def build(payload: Sequence[Piece], picture: Sequence[Segment]) -> list[Piece]:
    """The chunk, with as much as its share allows, or nothing. The most needed comes first."""
    room = _SHARE * sum(map(len, payload))
    if room < _LEAST_SIZE:
        return []
    first = _first_chunks(payload, int(room))
    scan = markers.first_scan(picture)
    scan_header = picture[scan].whole[: 4 + len(picture[scan].body)]
    tables = b"".join([*(each.whole for each in picture[:scan] if each.marker < APP0), scan_header])
    coded = [picture[scan].whole[len(scan_header) :], *(each.whole for each in picture[scan + 1 : -1])]
    checksum = 0
    for piece in coded:
        checksum = crc32(piece, checksum)
    needed = first.get(chunks.HEAD, b"") + first.get(chunks.LIST, b"")
    wanted = needed + first.get(chunks.NOTE, b"")
    for kept in (tables, wanted + first.get(chunks.META, b"")), (tables, wanted), (b"", needed):
        plain = layout.Copy.build(structs.Copy(sum(map(len, coded)), checksum, *kept))
        deflated = structs.Deflated(len(plain), zlib.compress(plain, 9, wbits=-15))
        chunk = chunks.build_chunk(chunks.COPY, [layout.Deflated.build(deflated)])
        if sum(map(len, chunk)) <= room and len(plain) <= layout.MAX_HEAD_BYTES:
            return chunk
    return []


def _first_chunks(payload: Sequence[Piece], room: int) -> dict[bytes, bytes]:
    """Those before the tiles that could fit, with their headers. Each is two pieces, after the version."""
    found = {}
    for header, body in zip(payload[1::2], payload[2::2], strict=False):
        if (tag := bytes(header[:4])) in (chunks.TILE, chunks.SRCE, chunks.FAST, chunks.SIGN):
            break
        if len(body) < room:
            found[tag] = b"".join([header, body])
    return found
