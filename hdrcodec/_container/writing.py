"""Builds the payload's chunks from structs and coded tiles, and the file from the payload."""

import zlib
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from zlib_ng.zlib_ng import crc32

from hdrcodec._container import carrier, layout
from hdrcodec._container.layout import Fragment
from hdrcodec._jpeg import markers
from hdrcodec._jpeg.markers import APP0, Segment
from hdrcodec._model import structs
from hdrcodec._model.errors import LimitError, require

MAX_SOURCE_BYTES = 2**32 - 2**16
"""The limit for a recipe or a carried file, which must fit a chunk's 32-bit length."""

# The most that goes into each deflated chunk. Noise grows a little when deflated, and must still fit a chunk.
_MAX_DEFLATED = {
    layout.HEAD: (layout.MAX_HEAD_BYTES, "parts and channels"),
    layout.META: (2**32 - 2**24, "metadata"),
}
_READ_WHOLE = 1 << 17  # A single tile below this size is read whole, and needs no `list` chunk.
_COPY_SHARE = 0.002  # The fraction of the payload that the `copy` chunk may take.
_LEAST_COPY_SIZE = 128

BuiltTile = tuple[structs.Tile, list[Fragment]]
"""A tile, and its chunk's fragments: the header, the fields and the streams."""


def build_payload(
    head: structs.Head,
    meta: structs.Meta,
    note: structs.Note,
    tiles: Iterable[BuiltTile],
    features: structs.Feature,
    loss: structs.Loss | None = None,
) -> list[Fragment]:
    """The version byte and the chunks.

    Args:
        features: Those that the metadata needs. The channels and tiles add their own.
        loss: Which channels are lossy, if any is.
    """
    payload: list[Fragment] = [
        bytes([layout.VERSION]),
        *build_deflated(layout.HEAD, layout.Head, head),
        *(build_chunk(layout.LOSS, [layout.Loss.build(loss)]) if loss else ()),
        *build_deflated(layout.META, layout.Meta, meta),
        *build_chunk(layout.NOTE, [layout.Note.build(note)]),
    ]
    built = list(tiles)
    payload += [*_list_chunk(built), *(fragment for _, chunk in built for fragment in chunk)]
    for tile, _ in built:
        for plane in tile.planes:
            features |= structs.MAPPING_FEATURES.get(plane.mapping, features)
    if head.is_signed:
        features |= structs.Feature.SIGN
    if any(part.mantissas or any(channel.floor for channel in part.channels) for part in head.parts):
        features |= structs.Feature.NEAR
    for feature, tag in layout.FEATURE_TAGS.items():
        if feature in features:
            payload += build_chunk(tag, [])
    return payload


def build_tile(tile: structs.Tile, streams: list[bytes]) -> BuiltTile:
    """The TILE chunk. The thread that coded the streams builds it, while they are in its cache."""
    return tile, build_chunk(layout.TILE, [layout.Tile.build(tile), *streams])


def build_source(fields: structs.Source, *data: bytes) -> list[Fragment]:
    """The SRCE chunk, whose data is a recipe or a carried file."""
    if (size := sum(map(len, data))) > MAX_SOURCE_BYTES:
        raise LimitError(f"keeping the file takes {size:,} bytes, past the limit of {MAX_SOURCE_BYTES:,}")
    return build_chunk(layout.SRCE, [layout.Source.build(fields), *data])


def build_file(jpeg: bytes, payload: list[Fragment]) -> bytes:
    """The JPEG with the payload, to which this adds the `copy` chunk."""
    parts = carrier.take_apart(jpeg)
    return b"".join(carrier.assemble(parts, payload + _copy_chunk(payload, parts.picture)))


def plane_size(plane: structs.Plane) -> int:
    """The bytes that a plane's fields take."""
    return len(layout.Plane.build(plane))


def build_chunk(tag: bytes, fragments: Sequence[Fragment]) -> list[Fragment]:
    """A chunk header, then the fragments of its body."""
    checksum = crc32(tag)
    for fragment in fragments:
        checksum = crc32(fragment, checksum)
    return [
        layout.ChunkHeader.build(structs.ChunkHeader(tag, sum(map(len, fragments)), checksum)),
        *fragments,
    ]


def build_deflated(tag: bytes, struct: Any, fields: Any) -> list[Fragment]:
    """A chunk that holds one deflated struct."""
    plain = struct.build(fields)
    limit, what = _MAX_DEFLATED[tag]
    if len(plain) > limit:
        raise LimitError(
            f"listing the {what} takes {len(plain):,} bytes, past the format's limit of {limit:,}"
        )
    deflated = zlib.compress(plain, 9 if len(plain) < 1 << 20 else 6, wbits=-15)
    return build_chunk(tag, [layout.Deflated.build(structs.Deflated(len(plain), deflated))])


def _list_chunk(tiles: Sequence[BuiltTile]) -> list[Fragment]:
    """The `list` chunk, which ties each tile to its place and lets a reader fetch single strips."""
    if (
        len(tiles) < 2
        and sum(len(fragment) for _, fragments in tiles for fragment in fragments) < _READ_WHOLE
    ):
        return []
    listed = []
    for tile, (header, fields, *_) in tiles:
        found = layout.ChunkHeader.parse(header)
        strips = np.reshape(tile.stream_lengths, (len(tile.strip_checksums), -1)).sum(axis=1, dtype=int)
        sizes = len(fields), crc32(fields), nbc_length(tile), strips.tolist()
        listed.append(structs.ListedTile(found.length, found.checksum, *sizes))
    return build_chunk(layout.LIST, [layout.Listing.build(structs.Listing(listed))])


def nbc_length(tile: structs.Tile) -> int:
    """The bytes of a tile's guides."""
    models = filter(None, (plane.model or plane.fast_model or plane.wavelet for plane in tile.planes))
    guides = [guide for model in models for guide in model.guides]
    require(all(len(guide.nbc_rises) == 256 for guide in guides), "nbc_rises")
    return sum(len(layout.Guide.build(guide)) for guide in guides)


def _copy_chunk(payload: Sequence[Fragment], picture: Sequence[Segment]) -> list[Fragment]:
    """The `copy` chunk: for salvage, a second copy of the few bytes that every tile depends on.

    It holds as much as fits its share of the payload, and is left out if not even HEAD and `list` do.
    """
    room = _COPY_SHARE * sum(map(len, payload))
    if room < _LEAST_COPY_SIZE:
        return []
    first = _first_chunks(payload, int(room))
    scan = markers.first_scan(picture)
    scan_header = picture[scan].whole[: 4 + len(picture[scan].body)]
    tables = b"".join([*(each.whole for each in picture[:scan] if each.marker < APP0), scan_header])
    coded = [picture[scan].whole[len(scan_header) :], *(each.whole for each in picture[scan + 1 : -1])]
    checksum = 0
    for fragment in coded:
        checksum = crc32(fragment, checksum)
    needed = b"".join(first.get(tag, b"") for tag in (layout.HEAD, layout.LOSS, layout.LIST))
    wanted = needed + first.get(layout.NOTE, b"")
    for kept in (tables, wanted + first.get(layout.META, b"")), (tables, wanted), (b"", needed):
        plain = layout.Copy.build(structs.Copy(sum(map(len, coded)), checksum, *kept))
        deflated = structs.Deflated(len(plain), zlib.compress(plain, 9, wbits=-15))
        chunk = build_chunk(layout.COPY, [layout.Deflated.build(deflated)])
        if sum(map(len, chunk)) <= room and len(plain) <= layout.MAX_HEAD_BYTES:
            return chunk
    return []


def _first_chunks(payload: Sequence[Fragment], room: int) -> dict[bytes, bytes]:
    """The chunks before the tiles that are smaller than `room`, by tag. Each is a header and one fragment."""
    found = {}
    for header, body in zip(payload[1::2], payload[2::2], strict=False):
        if (tag := bytes(header[:4])) in (layout.TILE, layout.SRCE, *layout.FEATURE_TAGS.values()):
            break
        if len(body) < room:
            found[tag] = b"".join([header, body])
    return found
