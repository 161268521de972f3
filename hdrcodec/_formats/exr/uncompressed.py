"""The uncompressed OpenEXR file that holds a master's samples. Its size follows from its headers alone.

It has the master's attributes in their order, with `compression` set to none and any `chunkCount` to match.
Tiled parts keep their tiles and levels, and other parts have a chunk for each scan line.
Section 4 of bitstream-spec/vault.md gives the rule for the size.
"""

from __future__ import annotations

import struct
from collections.abc import Sequence

import numpy as np

from hdrcodec._formats.exr.chunks import OFFSET, part_tag
from hdrcodec._formats.exr.header import Attribute, Header, pack_headers
from hdrcodec._formats.exr.layout import Layout
from hdrcodec._formats.exr.writer import headers_of
from hdrcodec._formats.interface import Metadata
from hdrcodec._model import structs
from hdrcodec._model.picture import Part, Picture

GAP = 1 << 18
"""The zeros before each part's first chunk. Linux reads this far ahead of a program, so without them a
mounted file's header or one of its parts could not be read without decoding what follows."""


def uncompressed_size(head: structs.Head, metadata: Sequence[Metadata]) -> int:
    """The size in bytes, given a master's `head` and `metadata()`. Manifests record it, so it is fixed.

    Raises:
        OptionError: OpenEXR cannot hold the master.
    """
    headers = uncompressed_headers(head, metadata)
    size = len(pack_headers(headers)) + GAP * len(headers)
    for layout in map(Layout.from_header, headers):
        size += layout.chunk_count * (OFFSET.itemsize + frame_size(layout, multipart=len(headers) > 1))
        size += sum(layout.area_bytes(*shape) for shape in layout.levels.values())
    return size


def uncompressed_headers(head: structs.Head, metadata: Sequence[Metadata]) -> list[Header]:
    """The headers that `write` would give the master, but for the compression."""
    parts = [
        Part(
            {c.name: np.broadcast_to(np.zeros((), c.dtype), (c.height, c.width)) for c in part.channels},
            part.name,
            (part.level_x, part.level_y),
            metadata=entries,
        )
        for part, entries in zip(head.parts, metadata, strict=True)
    ]
    headers = headers_of(Picture(parts, head.source_format))
    for header in headers:
        header.attributes["compression"] = Attribute(b"compression", b"\0")
        if "chunkCount" in header.attributes:
            count = Layout.from_header(header).chunk_count
            header.attributes["chunkCount"] = Attribute(b"int", struct.pack("<i", count))
    return headers


def frame_size(layout: Layout, *, multipart: bool) -> int:
    """The bytes before each chunk's samples: any part number, the coordinates and the size."""
    return len(part_tag(0, multipart)) + (16 if layout.tiling else 4) + 4
