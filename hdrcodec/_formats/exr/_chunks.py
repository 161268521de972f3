"""Chunk tables, and the framing of the chunks they point to."""

from __future__ import annotations

import struct

import numpy as np

from hdrcodec._formats.exr._header import Source, damaged, truncated
from hdrcodec._formats.exr._layout import Band, Layout
from hdrcodec._formats.exr._methods import METHODS
from hdrcodec._model.picture import Array

OFFSET = np.dtype("<u8")
_INT = struct.Struct("<i")


def part_tag(index: int, multipart: bool) -> bytes:
    """The bytes that start each chunk of a part."""
    return _INT.pack(index) if multipart else b""


def read_table(source: Source, layout: Layout) -> Array:
    """The file position of each of a part's chunks."""
    table = np.frombuffer(source.take(layout.chunk_count * OFFSET.itemsize, "the chunk table"), OFFSET)
    if int(table.min()) < source.file.tell():
        raise damaged("the chunk table has gaps, as when a render is interrupted")
    if int(table.max()) >= source.size:
        raise truncated("the pixel data")
    return table


def read_chunks(source: Source, band: Band, table: Array, tag: bytes = b"") -> list[bytes]:
    """The compressed data of a band's chunks, in the order of the chunk table."""
    prefixes = band.prefixes()
    offsets = table[band.first_chunk : band.first_chunk + len(prefixes)].tolist()
    room = band.nbytes  # A chunk that compression would enlarge is stored raw.
    chunks = []
    for prefix, offset in zip(prefixes, offsets, strict=True):
        source.file.seek(offset)
        frame = source.take(len(tag + prefix) + _INT.size, "the pixel data")
        (size,) = _INT.unpack(frame[-_INT.size :])
        if not frame.startswith(tag + prefix) or not 0 <= size <= room:
            raise damaged(f"the chunk at byte {offset:,} has the wrong coordinates or size")
        room -= size
        chunks.append(source.take(size, "the pixel data"))
    if (band.nbytes - room) * METHODS[band.layout.compression].max_ratio < band.nbytes:
        raise damaged(
            f"the chunk at byte {offsets[0]:,} is too small for the pixels that the header declares"
        )
    return chunks


def pack_chunks(band: Band, chunks: list[bytes], table: Array, position: int, tag: bytes = b"") -> bytes:
    """A band's chunks as a file stores them from `position` on. Enters them in `table`."""
    prefixes = band.prefixes()
    pieces = []
    for index in band.file_order():
        frame = tag + prefixes[index] + _INT.pack(len(chunks[index]))
        table[band.first_chunk + index] = position
        position += len(frame) + len(chunks[index])
        pieces += [frame, chunks[index]]
    return b"".join(pieces)
