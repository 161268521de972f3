"""The chunks and chunk tables of an OpenEXR file."""

from __future__ import annotations

import io
import math
from collections.abc import Iterator

from hdrcodec._formats.exr.chunks import OFFSET, part_tag, read_table
from hdrcodec._formats.exr.header import Source, read_headers
from hdrcodec._formats.exr.layout import Layout
from hdrcodec._model.picture import Part, Picture
from hdrcodec._model.recipe import (
    OPENEXR,
    Arrangement,
    Block,
    Box,
    Channel,
    Coder,
    Finding,
    Frame,
    Index,
    Method,
    Piece,
    padded,
    sampled,
)

_COMPRESSIONS = {
    1: (Arrangement.SPLIT_ROWS, Coder.RUNS),
    2: (Arrangement.SPLIT_ROWS, Coder.ZLIB),
    3: (Arrangement.SPLIT_ROWS, Coder.ZLIB),
    4: (Arrangement.WAVELETS, Coder.PIZ),
    5: (Arrangement.BYTE_PLANES, Coder.ZLIB),
}


def survey(source: memoryview, picture: Picture) -> Iterator[Finding]:
    """Each level of each part of the file is a part of the picture."""
    reader = Source(io.BytesIO(source))
    headers, multipart = read_headers(reader)
    parts = enumerate(picture.parts)
    for number, layout in enumerate(map(Layout.from_header, headers)):
        start, offsets = reader.file.tell(), tuple(read_table(reader, layout).tolist())
        yield Index(start, offsets, OFFSET.itemsize)
        head_size = len(part_tag(number, multipart)) + (16 if layout.tiling else 4)
        chunks = iter(offsets)
        for shape, (place, part) in zip(layout.levels.values(), parts, strict=False):
            places = {name: index for index, name in enumerate(part.channels)}
            if not places.keys() >= {each.name for each in layout.channels}:
                return
            channels = tuple(
                Channel(places[each.name], each.y_sampling, each.x_sampling) for each in layout.channels
            )
            raw = packed = Method(place, channels, Arrangement.ROWS, frame=Frame.SIZED)
            if layout.compression in _COMPRESSIONS:
                arrangement, coder = _COMPRESSIONS[layout.compression]
                packed = raw._replace(arrangement=arrangement, coder=coder, settings=padded(OPENEXR))
            is_subsampled = any(each.down * each.across > 1 for each in channels)
            raw_sizes: dict[tuple[int, ...], int] = {}
            for box, offset in zip(_boxes(shape, layout.chunk_shape), chunks, strict=False):
                data = offset + head_size + 4
                size = int.from_bytes(source[data - 4 : data], "little")
                key = box if is_subsampled else box[2:]
                if key not in raw_sizes:
                    raw_sizes[key] = _raw_size(box, channels, part)
                piece = Piece(
                    raw if size == raw_sizes[key] else packed, box, source[offset : data - 4].tobytes()
                )
                yield Block(offset, piece, source[data : data + size])


def _boxes(shape: tuple[int, int], chunk: tuple[int, int]) -> Iterator[Box]:
    for top in range(0, shape[0], chunk[0]):
        for left in range(0, shape[1], chunk[1]):
            yield Box(top, left, min(chunk[0], shape[0] - top), min(chunk[1], shape[1] - left))


def _raw_size(box: Box, channels: tuple[Channel, ...], part: Part) -> int:
    """The size of a chunk that is stored uncompressed, as one is that compression would enlarge."""
    planes = list(part.channels.values())
    return sum(math.prod(sampled(box, each)[2:]) * planes[each.place].itemsize for each in channels)
