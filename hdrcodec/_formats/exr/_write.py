"""A picture as an OpenEXR file."""

from __future__ import annotations

from typing import BinaryIO

import numpy as np

from hdrcodec._formats.exr._binding import compress
from hdrcodec._formats.exr._chunks import OFFSET, pack_chunks, part_tag
from hdrcodec._formats.exr._header import pack_headers
from hdrcodec._formats.exr._layout import Band, Layout
from hdrcodec._formats.exr._synthesis import headers_for
from hdrcodec._formats.exr._workers import pipeline
from hdrcodec._model.errors import OptionError
from hdrcodec._model.picture import Array, Part, Picture


def write(file: BinaryIO, picture: Picture, *, threads: int | None = None) -> None:
    """Write float16, float32 and uint32 channels losslessly, from the start of a seekable file.

    Raises:
        OptionError: OpenEXR cannot hold a channel's type, size or name, or the levels are incomplete.
    """
    parts = _group_levels(picture)
    headers, _ = headers_for(parts, picture.format)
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


def conflicts(picture: Picture) -> list[str]:
    """One line for each thing on which the parts must agree and do not, with what `write` does about it."""
    return headers_for(_group_levels(picture), picture.format)[1]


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
