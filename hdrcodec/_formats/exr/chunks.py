"""Chunks: their tables, their framing, and their compression in several threads.

The OpenEXR binding does the compression. It is given each band as a small single-level file.
"""

from __future__ import annotations

import io
import struct
from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from hdrcodec._formats.exr.header import Source, damaged, encode_name, pack_headers, read_headers, truncated
from hdrcodec._formats.exr.layout import METHODS, ONE_LEVEL, Band, Layout, Tiling, plain_header
from hdrcodec._formats.exr.silence import silence
from hdrcodec._model.errors import UnsupportedError
from hdrcodec._model.picture import Array
from hdrcodec._system.threads import thread_count

OFFSET = np.dtype("<u8")
_INT = struct.Struct("<i")


_Input = TypeVar("_Input")
_Output = TypeVar("_Output")

_PENDING_BYTES = 64 << 20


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
    packed = []
    for index in band.file_order():
        frame = tag + prefixes[index] + _INT.pack(len(chunks[index]))
        table[band.first_chunk + index] = position
        position += len(frame) + len(chunks[index])
        packed += [frame, chunks[index]]
    return b"".join(packed)


def decompress(band: Band, chunks: list[bytes]) -> list[Array]:
    """A band's samples, in the order of the channel list. On bad data the binding also prints."""
    alone = standalone(band)
    head = pack_headers([plain_header(alone.layout)])
    table = np.empty(len(chunks), OFFSET)
    body = pack_chunks(alone, chunks, table, len(head) + table.nbytes)
    return read_band(band, b"".join([head, table.tobytes(), body]))


def read_band(band: Band, file: bytes) -> list[Array]:
    """Each channel's pixels, from a file that holds the band alone."""
    import OpenEXR

    try:
        parts = OpenEXR.File(io.BytesIO(file), separate_channels=True, num_threads=0).parts
    except (RuntimeError, ValueError):
        parts = []
    if not parts:
        top = band.layout.first_row + band.top
        raise damaged(f"the pixels in rows {top} to {top + band.height - 1} do not decompress")
    channels = parts[0].channels
    return [channels[channel.name].pixels for channel in standalone(band).layout.channels]


def compress(band: Band, planes: list[Array]) -> list[bytes]:
    """A band's compressed chunks, from its samples in the order of the channel list."""
    if all(plane.shape == (band.height, band.width) for plane in planes):
        is_plain_rows = not band.layout.compression and not band.layout.tiling
        return _plain_rows(planes) if is_plain_rows else _compress(band, planes)
    # The binding does not document what `_full_size` relies on, and not every method takes every sampling.
    with silence:
        chunks = _compress(band, planes)
        for restored, plane in zip(decompress(band, chunks), planes, strict=True):
            if restored.tobytes() != plane.astype(restored.dtype).tobytes():
                raise UnsupportedError("the installed OpenEXR package cannot write subsampled channels")
    return chunks


def _plain_rows(planes: list[Array]) -> list[bytes]:
    """Uncompressed scan lines, which need no help from the binding."""
    rows = [np.ascontiguousarray(plane, plane.dtype.newbyteorder("<")).view(np.uint8) for plane in planes]
    return [row.tobytes() for row in np.hstack(rows)]


def _compress(band: Band, planes: list[Array]) -> list[bytes]:
    import OpenEXR

    alone = standalone(band)
    layout = alone.layout
    header: dict[str, Any] = {
        "compression": OpenEXR.Compression(layout.compression),
        "type": OpenEXR.tiledimage if layout.tiling else OpenEXR.scanlineimage,
    }
    if layout.tiling:
        header["tiles"] = tiles = OpenEXR.TileDescription()
        tiles.xSize, tiles.ySize = layout.tiling.width, layout.tiling.height
    channels = {
        name: OpenEXR.Channel(_full_size(plane, band), across, down)
        for (name, _, _, across, down), plane in zip(layout.channels, planes, strict=True)
    }
    stream = io.BytesIO()
    try:
        file = OpenEXR.File(header, channels, num_threads=0)
        try:
            file.write(stream)
        except ValueError:  # From 3.5.5 a file is made of full-size arrays, but written from their true size.
            for channel, plane in zip(layout.channels, planes, strict=True):
                file.channels()[channel.name].pixels = np.array(plane, plane.dtype.name, order="C")
            file.write(stream := io.BytesIO())
    except RuntimeError as error:
        name = METHODS[layout.compression].name
        raise UnsupportedError(f"OpenEXR cannot write these channels with {name} compression") from error
    source = Source(stream)
    read_headers(source)
    return read_chunks(source, alone, read_table(source, layout))


def standalone(band: Band) -> Band:
    """The band as the only content of a file."""
    layout = band.layout
    tiling = layout.tiling and Tiling(
        min(layout.tiling.width, band.width), min(layout.tiling.height, band.height), ONE_LEVEL, False
    )
    channels = layout.channels
    if any(encode_name(channel.name) != channel.name.encode() for channel in channels):
        # The binding takes only UTF-8. These keep the order, layers and suffixes that compressors go by.
        channels = [
            channel._replace(name=encode_name(channel.name).decode("latin-1")) for channel in channels
        ]
    layout = replace(
        layout,
        channels=channels,
        first_row=0,
        height=band.height,
        width=band.width,
        bottom_up=False,
        tiling=tiling,
    )
    return Band(layout, (0, 0), 0, band.height, band.width, 0)


def _full_size(plane: Array, band: Band) -> Array:
    """The binding wants full-size arrays, and takes a subsampled channel from the start of its buffer."""
    dtype = np.dtype(plane.dtype.name)
    if plane.shape == (band.height, band.width):
        return np.require(plane, dtype, ["C_CONTIGUOUS", "ALIGNED"])
    padded = np.zeros((band.height, band.width), dtype)
    padded.reshape(-1)[: plane.size] = plane.reshape(-1)
    return padded


def pipeline(
    bands: Iterable[Band],
    fetch: Callable[[Band], _Input],
    convert: Callable[[Band, _Input], _Output],
    store: Callable[[Band, _Output], None],
    threads: int | None,
) -> None:
    """Pass each band through three steps. `fetch` and `store` run in order, on the calling thread."""
    from concurrent.futures import Future, ThreadPoolExecutor

    threads = thread_count(threads)
    if threads == 1:
        for band in bands:
            store(band, convert(band, fetch(band)))
        return
    pending: deque[tuple[Band, Future[_Output]]] = deque()
    with ThreadPoolExecutor(threads) as pool:
        for band in bands:
            pending.append((band, pool.submit(convert, band, fetch(band))))
            while len(pending) > min(2 * threads, max(1, _PENDING_BYTES // band.nbytes)):
                oldest, result = pending.popleft()
                store(oldest, result.result())
        for band, result in pending:
            store(band, result.result())
