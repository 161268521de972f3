"""The image data of a PNG file."""

from __future__ import annotations

import io
import zlib
from collections.abc import Iterator

from hdrcodec._formats.png import chunks, indexed, rows
from hdrcodec._model.picture import Picture
from hdrcodec._recipes.pixels import passes
from hdrcodec._recipes.steps import Arrangement, Box, Coder, Frame, Method, Piece, channels
from hdrcodec._recipes.surveys.findings import Block, Finding


def survey(source: memoryview, picture: Picture) -> Iterator[Finding]:
    """All the data chunks are one block."""
    file, part = io.BytesIO(source), picture.parts[0]
    found = chunks.scan(file)
    header = rows.Header.parse(chunks.read(file, found[0]))
    data = [chunk for chunk in found if chunk.kind == b"IDAT"]
    stream = b"".join(source[chunk.offset : chunk.offset + chunk.size] for chunk in data)
    table = indexed.colour_table(header, part.metadata)
    method = Method(
        0,
        channels(len(part.channels)),
        Arrangement.INTERLACED if header.interlaced else Arrangement.FILTERED,
        big_endian=True,
        bits=header.depth,
        palette=b"" if table is None else table.tobytes(),
        frame=Frame.CHUNKS,
        coder=Coder.ZLIB,
    )
    shapes = [
        (len(range(header.height)[ys]), len(range(header.width)[xs])) for ys, xs in passes(method.arrangement)
    ]
    sizes = [(height, 1 + header.row_size(width)) for height, width in shapes if height and width]
    try:
        plain = zlib.decompressobj().decompress(stream, sum(height * size for height, size in sizes))
    except zlib.error:
        return
    filters, start = b"", 0
    for height, size in sizes:
        filters += plain[start : start + height * size : size]
        start += height * size
    piece = Piece(method, Box(0, 0, *part.shape), b"IDAT", filters, tuple(chunk.size for chunk in data))
    yield Block(data[0].offset - 8, piece, memoryview(stream))
