"""Reading and writing PNG a band of rows at a time, the layouts that are proven, and the survey."""

from __future__ import annotations

import io
import zlib
from collections.abc import Iterator
from typing import BinaryIO, NamedTuple

from hdrcodec._formats import raster
from hdrcodec._formats.interface import check_key
from hdrcodec._formats.png import ancillary, chunks, rows
from hdrcodec._model.errors import DamagedError, UnsupportedError
from hdrcodec._model.picture import Part, Picture, split_channels
from hdrcodec._model.recipe import (
    Arrangement,
    Block,
    Box,
    Coder,
    Finding,
    Frame,
    Method,
    Piece,
    first_channels,
    passes,
)

_MAX_DEFLATE_RATIO = 1032


def read(file: BinaryIO, max_bytes: int) -> Picture:
    """Read a still picture. Palettes and grey of under 8 bits give 8-bit channels."""
    found = chunks.scan(file)
    trailer = raster.trailer(file, "png/trailer")
    if any(chunk.kind == b"acTL" for chunk in found):
        raise UnsupportedError("animated PNG is not supported")
    header = rows.Header.parse(chunks.read(file, found[0]))
    metadata = ancillary.to_metadata(file, found[1:]) | {
        "png/IHDR": bytes([header.depth, header.colour_type])
    }
    table = rows.colour_table(header, metadata)
    channels = header.channels if table is None else table.shape[1]
    raster.check_shape((header.height, header.width, channels), header.dtype.itemsize, max_bytes)
    image_data = [chunk for chunk in found if chunk.kind == b"IDAT"]
    if _MAX_DEFLATE_RATIO * sum(chunk.size for chunk in image_data) < header.height * header.row_size(
        header.width
    ):
        raise DamagedError(
            f"the file is far too short for the {header.width} x {header.height} pixels it declares"
        )
    image = rows.decode(header, (block for chunk in image_data for block in chunks.stream(file, chunk)))
    if table is not None:
        image = rows.expand_indices(image[..., 0], table)
    return Picture([Part(split_channels(image), metadata=metadata | trailer)], "png")


def write(file: BinaryIO, picture: Picture) -> None:
    """Write one to four integer channels, with the palette or bit depth they came with if that still fits."""
    part = picture.parts[0]
    planes, metadata = list(part.channels.values()), part.metadata
    height, width = part.shape
    header = rows.Header(width, height, 8 * planes[0].itemsize, rows.COLOUR_TYPES[len(planes) - 1])
    stored = metadata.get("png/IHDR", bytes([header.depth, header.colour_type]))
    check_key(len(stored) == 2 and stored[0] in rows.DEPTHS.get(stored[1], ()), "png/IHDR")
    original = rows.Header(width, height, stored[0], stored[1])
    if original != header:
        table = rows.colour_table(original, metadata)
        if table is not None and (indices := rows.find_indices(planes, table)) is not None:
            header, planes = original, [indices]
        else:
            metadata = ancillary.without_sample_bound(metadata)
    before, after = ancillary.from_metadata(metadata)
    file.write(chunks.SIGNATURE)
    for kind, data in [(b"IHDR", header.pack()), *before]:
        chunks.write(file, kind, data)
    for data in rows.encode(header, planes):
        chunks.write(file, b"IDAT", data)
    for kind, data in [*after, (b"IEND", b"")]:
        chunks.write(file, kind, data)
    file.write(metadata.get("png/trailer", b""))


class Layout(NamedTuple):
    """How a file holds its samples. `keyed` is a palette with transparency."""

    colour_type: int
    depth: int
    interlaced: bool
    keyed: bool

    def __str__(self) -> str:
        return f"colour type {self.colour_type}, {self.depth} bits" + ", interlaced" * self.interlaced


PROVEN = frozenset(
    Layout(colour_type, depth, interlaced, keyed)
    for colour_type, depths in rows.DEPTHS.items()
    for depth in depths
    for interlaced in (False, True)
    for keyed in {False, colour_type == rows.PALETTE}
)


def stored_layouts(file: BinaryIO) -> list[Layout]:
    """The file's one layout."""
    found = chunks.scan(file)
    header = rows.Header.parse(chunks.read(file, found[0]))
    keyed = header.colour_type == rows.PALETTE and any(chunk.kind == b"tRNS" for chunk in found)
    return [Layout(header.colour_type, header.depth, header.interlaced, keyed)]


def left_behind(file: BinaryIO) -> str:
    """Nothing: ancillary chunks and any bytes after the last chunk are kept as metadata."""
    return ""


def survey(source: memoryview, picture: Picture) -> Iterator[Finding]:
    """For recipes: all the IDAT chunks are one block."""
    file, part = io.BytesIO(source), picture.parts[0]
    found = chunks.scan(file)
    header = rows.Header.parse(chunks.read(file, found[0]))
    data = [chunk for chunk in found if chunk.kind == b"IDAT"]
    stream = b"".join(source[chunk.offset : chunk.offset + chunk.size] for chunk in data)
    table = rows.colour_table(header, part.metadata)
    method = Method(
        0,
        first_channels(len(part.channels)),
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
