"""The `list` chunk: it ties each tile to its place, and lets a reader fetch single strips."""

from collections.abc import Sequence
from itertools import accumulate

import numpy as np
from zlib_ng.zlib_ng import crc32

from hdrcodec._container import chunks, layout
from hdrcodec._container.chunks import Chunk
from hdrcodec._container.segments import Piece
from hdrcodec._model import structs
from hdrcodec._model.errors import require

_READ_WHOLE = 1 << 17  # A lone tile that is smaller needs no list.


def build(tiles: Sequence[tuple[structs.Tile, list[Piece]]]) -> list[Piece]:
    """The chunk, or nothing. Each tile comes with its own: the header, the fields and the streams."""
    if len(tiles) < 2 and sum(len(piece) for _, pieces in tiles for piece in pieces) < _READ_WHOLE:
        return []
    listed = []
    for tile, (header, fields, *_) in tiles:
        found = layout.ChunkHeader.parse(header)
        strips = np.reshape(tile.stream_lengths, (len(tile.strip_checksums), -1)).sum(axis=1, dtype=int)
        sizes = len(fields), crc32(fields), nbc_length(tile), strips.tolist()
        listed.append(structs.ListedTile(found.length, found.checksum, *sizes))
    return chunks.build_chunk(chunks.LIST, [layout.Listing.build(structs.Listing(listed))])


def nbc_length(tile: structs.Tile) -> int:
    """The bytes of a tile's guides."""
    models = filter(None, (plane.model or plane.fast_model for plane in tile.planes))
    guides = [guide for model in models for guide in model.guides]
    require(all(len(guide.nbc_rises) == 256 for guide in guides), "nbc_rises")
    return sum(len(layout.Guide.build(guide)) for guide in guides)


def read_strips(chunk: Chunk, listed: structs.ListedTile | None, strips: range | None) -> memoryview:
    """A tile's body, in which at least the fields and those strips are set.

    If that is not all, the list vouches for the fields, and the checksums among them for the samples.
    """
    if not listed or strips is None or len(strips) >= len(listed.strip_lengths):
        return chunk.body()
    edges = list(accumulate(listed.strip_lengths, initial=listed.fields_length))
    fields = chunk.unchecked(0, edges[0])
    if edges[-1] != chunk.length or strips.stop >= len(edges) or crc32(fields) != listed.fields_checksum:
        return chunk.body()
    start, stop = edges[strips.start], edges[strips.stop]
    body = np.zeros(chunk.length, np.uint8).data
    body[: len(fields)], body[start:stop] = fields, chunk.unchecked(start, stop)
    return body
