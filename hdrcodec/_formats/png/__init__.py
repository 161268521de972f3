"""PNG, streamed a band of rows at a time so that the compressed file is never held in memory."""

from __future__ import annotations

from typing import BinaryIO, NamedTuple

from hdrcodec._formats import kept, raster
from hdrcodec._formats.png import ancillary, chunks, indexed, rows
from hdrcodec._model.errors import DamagedError, UnsupportedError
from hdrcodec._model.picture import Part, Picture, split_channels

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
    table = indexed.colour_table(header, metadata)
    channels = header.channels if table is None else table.shape[1]
    raster.check_shape((header.height, header.width, channels), header.dtype.itemsize, max_bytes)
    image_data = [chunk for chunk in found if chunk.kind == b"IDAT"]
    if _MAX_DEFLATE_RATIO * sum(chunk.size for chunk in image_data) < header.height * header.row_size(
        header.width
    ):
        raise DamagedError(
            f"the file is far too short for the {header.width} x {header.height} pixels it declares"
        )
    image = rows.decode(header, (piece for chunk in image_data for piece in chunks.pieces(file, chunk)))
    if table is not None:
        image = indexed.expand(image[..., 0], table)
    return Picture([Part(split_channels(image), metadata=metadata | trailer)], "png")


def write(file: BinaryIO, picture: Picture) -> None:
    """Write one to four integer channels, with the palette or bit depth they came with if that still fits."""
    part = picture.parts[0]
    planes, metadata = list(part.channels.values()), part.metadata
    height, width = part.shape
    header = rows.Header(width, height, 8 * planes[0].itemsize, rows.COLOUR_TYPES[len(planes) - 1])
    stored = metadata.get("png/IHDR", bytes([header.depth, header.colour_type]))
    kept.require(len(stored) == 2 and stored[0] in rows.DEPTHS.get(stored[1], ()), "png/IHDR")
    original = rows.Header(width, height, stored[0], stored[1])
    if original != header:
        table = indexed.colour_table(original, metadata)
        if table is not None and (indices := indexed.find(planes, table)) is not None:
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
