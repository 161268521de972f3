"""Compression by the OpenEXR binding, to which each band is a small single-level file."""

from __future__ import annotations

import io
from dataclasses import replace
from typing import Any

import numpy as np

from hdrcodec._formats.exr._chunks import OFFSET, pack_chunks, read_chunks, read_table
from hdrcodec._formats.exr._header import Source, damaged, encode_name, pack_headers, read_headers
from hdrcodec._formats.exr._layout import ONE_LEVEL, Band, Tiling
from hdrcodec._formats.exr._methods import METHODS
from hdrcodec._formats.exr._silence import silence
from hdrcodec._formats.exr._synthesis import plain_header
from hdrcodec._model.errors import UnsupportedError
from hdrcodec._model.picture import Array


def decompress(band: Band, chunks: list[bytes]) -> list[Array]:
    """A band's samples, in the order of the channel list. On bad data the binding also prints."""
    alone = _standalone(band)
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
    return [channels[channel.name].pixels for channel in _standalone(band).layout.channels]


def compress(band: Band, planes: list[Array]) -> list[bytes]:
    """A band's compressed chunks, from its samples in the order of the channel list."""
    if all(plane.shape == (band.height, band.width) for plane in planes):
        return _compress(band, planes)
    # The binding does not document what `_full_size` relies on, and not every method takes every sampling.
    with silence:
        chunks = _compress(band, planes)
        for restored, plane in zip(decompress(band, chunks), planes, strict=True):
            if restored.tobytes() != plane.astype(restored.dtype).tobytes():
                raise UnsupportedError("the installed OpenEXR package cannot write subsampled channels")
    return chunks


def _compress(band: Band, planes: list[Array]) -> list[bytes]:
    import OpenEXR

    alone = _standalone(band)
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


def _standalone(band: Band) -> Band:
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
