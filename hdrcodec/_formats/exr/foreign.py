"""Deep OpenEXR, flattened for its preview. It goes band by band, as the binding makes an object per pixel."""

from __future__ import annotations

import struct
from collections.abc import Container
from typing import BinaryIO

import numpy as np

from hdrcodec._formats.exr.chunks import OFFSET, part_tag, read_band, read_table, standalone
from hdrcodec._formats.exr.header import (
    DEEP,
    LONG_NAMES,
    MULTIPART,
    SCANLINES,
    TILED,
    TILES,
    VERSION,
    Attribute,
    Attributes,
    Header,
    Source,
    damaged,
    decode_name,
    pack_headers,
    read_attributes,
    required,
)
from hdrcodec._formats.exr.layout import Band, Layout, plain_header
from hdrcodec._formats.exr.metadata import to_metadata
from hdrcodec._formats.exr.reader import in_customary_order, read_part
from hdrcodec._formats.exr.silence import jpeg_2000_silence, silence
from hdrcodec._formats.interface import Foreign
from hdrcodec._model.limits import check_bytes, check_sides
from hdrcodec._model.picture import Array, Part, Picture

_DEEP_TYPES = {SCANLINES: b"deepscanline", TILES: b"deeptile"}
_STORAGES = {kind: storage for storage, deep in _DEEP_TYPES.items() for kind in (storage, deep)}
_DEEP_ATTRIBUTES = ("type", "version", "chunkCount", "maxSamplesPerPixel", "deepImageState")
_SIZES = struct.Struct("<3Q")
"""Of a chunk's sample counts and samples as stored, and of its samples unpacked."""

_DEPTHS = ("ZBack", "Z")


def read_foreign(file: BinaryIO, max_bytes: int, threads: int) -> Foreign | None:
    """Show every part: the deep ones flattened, and the others as they are."""
    source = Source(file)
    (flags,) = struct.unpack("<4xI", source.take(8, "the header"))
    if flags & ~(TILED | LONG_NAMES | MULTIPART) != VERSION | DEEP:
        return None
    multipart = bool(flags & MULTIPART)
    found: list[Attributes] = [read_attributes(source)]
    while multipart and (attributes := read_attributes(source)):
        found.append(attributes)
    kinds = [required(attributes, "type", b"string") for attributes in found]
    if not _STORAGES.keys() >= set(kinds):
        return None
    headers = [Header(attributes, _STORAGES[kind]) for attributes, kind in zip(found, kinds, strict=True)]
    layouts = [Layout.from_header(header) for header in headers]
    for layout in layouts:
        check_sides(layout.height, layout.width)
    size = sum(layout.area_bytes(*shape) for layout in layouts for shape in layout.levels.values())
    check_bytes(size, max_bytes)
    tables = [read_table(source, layout) for layout in layouts]
    parts: list[Part] = []
    with silence, jpeg_2000_silence:
        for index, (header, layout, table) in enumerate(zip(headers, layouts, tables, strict=True)):
            tag = part_tag(index, multipart)
            if kinds[index] == header.storage:
                parts += read_part(source, header, layout, table, tag, threads)
            else:
                parts.append(_flattened(source, header, layout, table, tag, max_bytes))
    return Foreign("deep OpenEXR", "exr", Picture(parts, "exr"), None)


def _flattened(
    source: Source, header: Header, layout: Layout, table: Array, tag: bytes, max_bytes: int
) -> Part:
    """The full-size level. The others are only checked."""
    if any(channel.x_sampling * channel.y_sampling > 1 for channel in layout.channels):
        raise damaged("a deep channel is subsampled")
    shape = layout.height, layout.width
    planes = {each.name: np.zeros(shape, each.dtype) for each in in_customary_order(layout.channels)}
    for band in layout.bands():
        counts, samples = _decompress(band, _read_chunks(source, band, table, tag, max_bytes))
        if band.level == (0, 0) and samples:
            flat = _composite(counts, samples)
            for rows, channel in zip(band.crop(planes), layout.channels, strict=True):
                with np.errstate(over="ignore"):
                    rows[...] = flat[channel.name].reshape(rows.shape)
    kept = {name: value for name, value in header.attributes.items() if name not in _DEEP_ATTRIBUTES}
    name = decode_name(kept["name"].value) if "name" in kept else ""
    return Part(planes, name, metadata=to_metadata(Header(kept, header.storage)))


def _read_chunks(source: Source, band: Band, table: Array, tag: bytes, max_bytes: int) -> list[bytes]:
    """A band's chunks without their coordinates."""
    chunks, total = [], 0
    for index, prefix in enumerate(band.prefixes()):
        offset = int(table[band.first_chunk + index])
        source.file.seek(offset)
        frame = source.take(len(tag + prefix) + _SIZES.size, "the pixel data")
        sizes = frame[-_SIZES.size :]
        counts, packed, unpacked = _SIZES.unpack(sizes)
        if not frame.startswith(tag + prefix) or packed > unpacked:
            raise damaged(f"the chunk at byte {offset:,} has the wrong coordinates or size")
        data = source.take(counts + packed, "the pixel data")
        total += max(unpacked, len(data))
        check_bytes(total, max_bytes)
        chunks.append(sizes + data)
    return chunks


def _decompress(band: Band, chunks: list[bytes]) -> tuple[Array, dict[str, Array]]:
    """Each pixel's number of samples, and each channel's samples end to end unless there are none."""
    cells = [pixels.ravel() for pixels in read_band(band, _as_file(standalone(band), chunks))]
    counts = np.array([0 if cell is None else len(cell) for cell in cells[0]])
    filled = np.flatnonzero(counts)
    return counts, {
        channel.name: np.concatenate(pixels[filled].tolist())
        for channel, pixels in zip(band.layout.channels, cells, strict=True)
        if filled.size
    }


def _as_file(band: Band, chunks: list[bytes]) -> bytes:
    attributes, storage = plain_header(band.layout)
    attributes |= {
        "type": Attribute(b"string", _DEEP_TYPES[storage]),
        "version": Attribute(b"int", struct.pack("<i", 1)),
        "chunkCount": Attribute(b"int", struct.pack("<i", len(chunks))),
    }
    head = bytearray(pack_headers([Header(attributes, storage)]))
    struct.pack_into("<I", head, 4, VERSION | DEEP | LONG_NAMES)
    framed = [prefix + chunk for prefix, chunk in zip(band.prefixes(), chunks, strict=True)]
    table = np.cumsum([len(head) + len(chunks) * OFFSET.itemsize, *map(len, framed[:-1])]).astype(OFFSET)
    return b"".join([head, table.tobytes(), *framed])


def _composite(counts: Array, samples: dict[str, Array]) -> dict[str, Array]:
    """Deep samples composited front to back. A volume counts as a point at its front.

    Depths, identifiers and channels without alpha take the value of the nearest sample.
    """
    owners = np.repeat(np.arange(len(counts)), counts)
    order = np.lexsort([*(samples[name] for name in _DEPTHS if name in samples), owners])
    starts = np.cumsum(counts) - counts
    filled = np.flatnonzero(counts)
    weights: dict[str, Array] = {}
    flat = {}
    with np.errstate(invalid="ignore", over="ignore"):
        for name, values in samples.items():
            alpha = _alpha_of(name, samples)
            if alpha is None or name in _DEPTHS or values.dtype.kind == "u":
                flat[name] = np.zeros(len(counts), values.dtype)
                flat[name][filled] = values[order[starts[filled]]]
                continue
            if alpha not in weights:
                weights[alpha] = _visibility(samples[alpha][order], starts, counts)
            seen = np.where(weights[alpha] > 0, values[order] * weights[alpha], 0)
            flat[name] = np.bincount(owners, seen, len(counts))
    return flat


def _alpha_of(name: str, names: Container[str]) -> str | None:
    """The channel's own alpha, as AR for R, or else the common one, in the nearest enclosing layer."""
    *layers, base = name.split(".")
    if base in ("A", "AR", "AG", "AB"):
        return name
    for depth in range(len(layers), -1, -1):
        for alpha in (f"A{base}", "A") if base in ("R", "G", "B") else ("A",):
            if (found := ".".join([*layers[:depth], alpha])) in names:
                return found
    return None


def _visibility(alpha: Array, starts: Array, counts: Array) -> Array:
    """How much of each sample shows through those before it."""
    passed = 1 - np.clip(np.nan_to_num(alpha.astype(np.float32)), 0, 1)
    visible = np.ones_like(passed)
    pixels = np.arange(len(counts))
    for rank in range(1, counts.max()):
        pixels = pixels[counts[pixels] > rank]
        places = starts[pixels] + rank
        visible[places] = visible[places - 1] * passed[places - 1]
    return visible
