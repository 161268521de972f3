"""A picture as an OpenEXR file, under the headers that its metadata gives or under new ones."""

from __future__ import annotations

import struct
from collections.abc import Sequence
from typing import BinaryIO

import numpy as np

from hdrcodec._formats.exr.chunks import OFFSET, compress, pack_chunks, part_tag, pipeline
from hdrcodec._formats.exr.header import (
    Attribute,
    Attributes,
    Channel,
    Header,
    encode_name,
    fields,
    pack_headers,
    parse_channels,
)
from hdrcodec._formats.exr.layout import (
    ONE_LEVEL,
    ZIP,
    Band,
    Layout,
    default_attributes,
    pack_tiling,
    plane_shape,
)
from hdrcodec._formats.exr.metadata import to_header, without_loss
from hdrcodec._formats.exr.multipart import reconcile
from hdrcodec._model.errors import OptionError
from hdrcodec._model.picture import Array, Part, Picture


def write(file: BinaryIO, picture: Picture, *, threads: int | None = None) -> None:
    """Write float16, float32 and uint32 channels losslessly, from the start of a seekable file.

    Raises:
        OptionError: OpenEXR cannot hold a channel's type, size or name, or the levels are incomplete.
    """
    parts = _group_levels(picture)
    headers, _ = _headers_for(parts, picture.format)
    layouts = [Layout.from_header(header) for header in headers]
    tables = [np.zeros(layout.chunk_count, OFFSET) for layout in layouts]
    head = pack_headers(headers)
    file.write(head + b"".join(table.tobytes() for table in tables))
    for index, (levels, layout, table) in enumerate(zip(parts, layouts, tables, strict=True)):
        _write_part(file, levels, layout, table, part_tag(index, len(parts) > 1), threads)
    end = file.tell()
    file.seek(len(head))
    file.write(b"".join(table.tobytes() for table in tables))
    file.seek(end)


def headers_of(picture: Picture) -> list[Header]:
    """The headers that `write` gives a picture. Only the shapes and types of its channels matter."""
    return _headers_for(_group_levels(picture), picture.format)[0]


def conflicts(picture: Picture) -> list[str]:
    """One line for each thing on which the parts must agree and do not, with what `write` does about it."""
    return _headers_for(_group_levels(picture), picture.format)[1]


def _group_levels(picture: Picture) -> list[list[Part]]:
    if not picture.parts or picture.parts[0].level != (0, 0):
        raise OptionError("an OpenEXR file starts with a part at full resolution")
    parts: list[list[Part]] = []
    for part in picture.parts:
        if part.level == (0, 0):
            parts.append([])
        parts[-1].append(part)
    return parts


def _write_part(
    file: BinaryIO, levels: list[Part], layout: Layout, table: Array, tag: bytes, threads: int | None
) -> None:
    planes = {part.level: part.channels for part in levels}

    def store(band: Band, chunks: list[bytes]) -> None:
        file.write(pack_chunks(band, chunks, table, file.tell(), tag))

    pipeline(layout.bands(), lambda band: band.crop(planes[band.level]), compress, store, threads)


def _headers_for(parts: Sequence[Sequence[Part]], source_format: str) -> tuple[list[Header], list[str]]:
    """A header for each part, given its levels, and notes on what the parts could not keep side by side.

    Each is the one in the part's metadata, as far as that fits the samples and the other parts.
    """
    headers = [_header_for(levels) for levels in parts]
    notes = reconcile(headers, [levels[0] for levels in parts], source_format) if len(parts) > 1 else []
    for header in headers:
        if len(headers) > 1 or "chunkCount" in header.attributes:
            count = Layout.from_header(header).chunk_count
            header.attributes["chunkCount"] = Attribute(b"int", struct.pack("<i", count))
    return headers, notes


def _header_for(levels: Sequence[Part]) -> Header:
    part = levels[0]
    if not part.channels or any(plane.ndim != 2 or not plane.size for plane in part.channels.values()):
        raise OptionError("an OpenEXR part needs at least one channel, each a 2-D array with no side 0")
    header = to_header(without_loss(part.metadata))
    attributes = header.attributes
    if not _describes(attributes, part):
        _describe(attributes, part)
    if part.name:
        attributes["name"] = Attribute(b"string", encode_name(part.name))
    layout = Layout.from_header(header)
    if layout.tiling and len(levels) == 1 and len(layout.levels) > 1:
        attributes["tiles"] = pack_tiling(layout.tiling._replace(mode=ONE_LEVEL))
        layout = Layout.from_header(header)
    if sorted(level.level for level in levels) != sorted(layout.levels) or not all(
        _holds(level, layout.channels, *layout.levels[level.level]) for level in levels
    ):
        raise OptionError("the part's levels or channel sizes do not match its OpenEXR tiles and data window")
    return header


def _holds(part: Part, channels: list[Channel], height: int, width: int) -> bool:
    found = {name: (plane.dtype.name, plane.shape) for name, plane in part.channels.items()}
    return found == {
        channel.name: (channel.dtype, plane_shape(channel, height, width)) for channel in channels
    }


def _describes(attributes: Attributes, part: Part) -> bool:
    if not {"channels", "compression", "dataWindow"} <= attributes.keys():
        return False
    return _holds(part, parse_channels(attributes["channels"].value), *_window_shape(attributes))


def _describe(attributes: Attributes, part: Part) -> None:
    """Make the attributes fit samples that came from elsewhere, or were changed since they were read."""
    height, width = part.shape
    known = parse_channels(attributes["channels"].value) if "channels" in attributes else []
    linear = {channel.name: channel.linear for channel in known}
    channels = []
    for name, plane in part.channels.items():
        rows, columns = plane.shape
        if height % rows or width % columns:
            raise OptionError(f"the size of channel {name!r} does not divide its part's, as OpenEXR demands")
        channels.append(
            Channel(name, plane.dtype.name, linear.get(name, 0), width // columns, height // rows)
        )
    attributes.pop("chunkCount", None)
    defaults = default_attributes(channels, height, width, ZIP)
    resized = "dataWindow" not in attributes or _window_shape(attributes) != (height, width)
    for name, attribute in defaults.items():
        if name not in attributes or name == "channels" or (resized and name.endswith("Window")):
            attributes[name] = attribute


def _window_shape(attributes: Attributes) -> tuple[int, int]:
    left, top, right, bottom = fields(attributes, "dataWindow", b"box2i", "<4i")
    return bottom - top + 1, right - left + 1
