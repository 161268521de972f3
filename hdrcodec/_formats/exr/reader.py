"""An OpenEXR file as a picture."""

from __future__ import annotations

from contextlib import nullcontext
from typing import BinaryIO

import numpy as np

from hdrcodec._formats.exr.chunks import decompress, part_tag, pipeline, read_chunks, read_table
from hdrcodec._formats.exr.header import Channel, Header, Source, decode_name, read_headers
from hdrcodec._formats.exr.layout import METHODS, Band, Layout, Level, plane_shape
from hdrcodec._formats.exr.metadata import to_metadata
from hdrcodec._formats.exr.multipart import check_parts
from hdrcodec._formats.exr.silence import jpeg_2000_silence, silence
from hdrcodec._model.limits import check_bytes, check_sides
from hdrcodec._model.picture import Array, Part, Picture


def read(file: BinaryIO, max_bytes: int, *, threads: int | None = None) -> Picture:
    """Read a seekable file: one `Part` for each level of each of its parts.

    Raises:
        DamagedError: The file is truncated or corrupt.
        UnsupportedError: It holds deep data, or uses a newer version or compression.
        LimitError: A side is too long, or the samples take more than `max_bytes`.
    """
    source = Source(file)
    headers, multipart = read_headers(source)
    check_parts(headers)
    layouts = [Layout.from_header(header) for header in headers]
    for layout in layouts:
        check_sides(layout.height, layout.width)
    sizes = (layout.area_bytes(*shape) for layout in layouts for shape in layout.levels.values())
    check_bytes(sum(sizes), max_bytes)
    tables = [read_table(source, layout) for layout in layouts]
    parts: list[Part] = []
    jpeg_2000 = any("J2K" in METHODS[layout.compression].name for layout in layouts)
    with silence, jpeg_2000_silence if jpeg_2000 else nullcontext():
        for index, (header, layout, table) in enumerate(zip(headers, layouts, tables, strict=True)):
            parts += read_part(source, header, layout, table, part_tag(index, multipart), threads)
    return Picture(parts, "exr")


def read_part(
    source: Source, header: Header, layout: Layout, table: Array, tag: bytes, threads: int | None
) -> list[Part]:
    label = header.attributes.get("name")
    name = decode_name(label.value) if label and label.type == b"string" else ""
    channels = in_customary_order(layout.channels)
    levels: dict[Level, Part] = {}

    def store(band: Band, planes: list[Array]) -> None:
        # Allocated only once a band has decompressed, so that a header alone cannot claim the memory.
        if band.level not in levels:
            shape = layout.levels[band.level]
            empty = {each.name: np.empty(plane_shape(each, *shape), each.dtype) for each in channels}
            levels[band.level] = Part(empty, name, band.level)
        for rows, plane in zip(band.crop(levels[band.level].channels), planes, strict=True):
            rows[...] = plane

    pipeline(layout.bands(), lambda band: read_chunks(source, band, table, tag), decompress, store, threads)
    levels[0, 0].metadata = to_metadata(header)
    return list(levels.values())


def in_customary_order(channels: list[Channel]) -> list[Channel]:
    """Layer by layer, as R, G, B, A and 1, 2, 10, where the file has them alphabetically."""
    names = {channel.name.upper() for channel in channels}

    def rank(channel: Channel) -> tuple[str, int, int]:
        layer, dot, suffix = channel.name.rpartition(".")
        colours = ["X", "Y", "Z"] if f"{layer}{dot}X".upper() in names else ["Y", "RY", "BY"]
        order = ["R", "RED", "G", "GREEN", "B", "BLUE", *colours, "A", "ALPHA"]
        place = order.index(suffix.upper()) if suffix.upper() in order else len(order)
        return layer, place, int(suffix) if suffix.isdecimal() else -1

    return sorted(channels, key=rank)
