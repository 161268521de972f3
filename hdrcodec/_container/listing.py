"""The `list` chunk: it ties each tile to its place, and lets a reader fetch single strips."""

from itertools import accumulate

import numpy as np
from zlib_ng.zlib_ng import crc32

from hdrcodec._container.chunks import Chunk
from hdrcodec._model import structs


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
