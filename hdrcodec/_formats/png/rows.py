"""PNG's image data: filtered rows in one zlib stream, of samples or of indices into a table of colours."""

from __future__ import annotations

import struct
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
from zlib_ng import zlib_ng

from hdrcodec._core import codec as core
from hdrcodec._formats import raster
from hdrcodec._model.errors import DamagedError, UnsupportedError
from hdrcodec._model.picture import Array, bands

GREY, PALETTE = 0, 3
COLOUR_TYPES = (GREY, 4, 2, 6)
"""For one to four channels."""
DEPTHS = {GREY: (1, 2, 4, 8, 16), PALETTE: (1, 2, 4, 8), 2: (8, 16), 4: (8, 16), 6: (8, 16)}

_HEADER = struct.Struct(">II5B")
_ADAM7 = ((0, 8, 0, 8), (0, 8, 4, 8), (4, 8, 0, 4), (0, 4, 2, 4), (2, 4, 0, 2), (0, 2, 1, 2), (1, 2, 0, 1))
"""The first row, row step, first column and column step of each interlace pass."""
_DEFLATE_LEVEL = 4


class Header(NamedTuple):
    """The IHDR chunk."""

    width: int
    height: int
    depth: int
    colour_type: int
    interlaced: bool = False

    @classmethod
    def parse(cls, data: bytes) -> Header:
        if len(data) == _HEADER.size:
            width, height, depth, colour_type, compression, filtering, interlace = _HEADER.unpack(data)
            if depth in DEPTHS.get(colour_type, ()) and compression == filtering == 0 and interlace <= 1:
                return cls(width, height, depth, colour_type, interlace == 1)
        raise DamagedError("the PNG header declares a kind of picture that does not exist")

    def pack(self) -> bytes:
        return _HEADER.pack(self.width, self.height, self.depth, self.colour_type, 0, 0, self.interlaced)

    @property
    def channels(self) -> int:
        return 1 if self.colour_type == PALETTE else COLOUR_TYPES.index(self.colour_type) + 1

    @property
    def dtype(self) -> np.dtype[Any]:
        """The type of a sample in the file, once any bit packing is undone."""
        return np.dtype(">u2" if self.depth == 16 else "u1")

    def row_size(self, width: int) -> int:
        """The bytes that `width` pixels take, without the filter type."""
        return (width * self.channels * self.depth + 7) // 8


def decode(header: Header, compressed: Iterator[bytes]) -> Array:
    """The `(H, W, C)` samples or palette indices."""
    image = np.empty((header.height, header.width, header.channels), header.dtype.name)
    stream = _Inflater(compressed)
    for top, down, left, across in _ADAM7 if header.interlaced else [(0, 1, 0, 1)]:
        if (target := image[top::down, left::across]).size:
            _decode_pass(header, stream, target)
    stream.finish()
    return image


def _decode_pass(header: Header, stream: _Inflater, target: Array) -> None:
    height, width, channels = target.shape
    size = 1 + header.row_size(width)
    above = bytes(size)
    for rows in bands(height, width):
        data = bytearray(above) + stream.read((rows.stop - rows.start) * size)
        if not core.unfilter_rows(memoryview(data), size, header.row_size(1)):
            raise DamagedError("the PNG image data is corrupt: a row has an unknown filter")
        above = bytes(data[-size:])
        stored = np.frombuffer(data, np.uint8).reshape(-1, size)[1:, 1:]
        if header.depth < 8:
            fields = stored[..., None] >> _shifts(header.depth) & (2**header.depth - 1)
            stored = fields.reshape(len(stored), -1)[:, :width]
        target[rows] = stored.view(header.dtype).reshape(-1, width, channels)


def _shifts(depth: int) -> Array:
    """Where the pixels that share a byte lie in it."""
    return np.arange(0, 8, depth, dtype=np.uint8)[::-1]


class _Inflater:
    """Gives a zlib stream's content in exact amounts, and never inflates more than is asked for."""

    def __init__(self, compressed: Iterator[bytes]) -> None:
        self._compressed = compressed
        self._state = zlib_ng.decompressobj()

    def read(self, size: int) -> bytearray:
        data = self._inflate(size)
        if len(data) < size:
            raise DamagedError("the PNG image data ends before the last row")
        return data

    def finish(self) -> None:
        """Reach the stream's own checksum and those of the remaining chunks."""
        if self._inflate(1) or not self._state.eof:
            raise DamagedError("the PNG image data does not end with the last row")
        for _ in self._compressed:
            pass

    def _inflate(self, size: int) -> bytearray:
        data = bytearray()
        while len(data) < size and not self._state.eof:
            block = self._state.unconsumed_tail or next(self._compressed, b"")
            try:
                inflated = self._state.decompress(block, size - len(data))
            except zlib_ng.error as error:  # type: ignore[misc]
                raise DamagedError("the PNG image data is corrupt") from error
            if not block and not inflated:
                break
            data += inflated
        return data


def encode(header: Header, planes: list[Array]) -> Iterator[bytes]:
    """The image data of a picture that is not interlaced, in blocks."""
    size = 1 + header.row_size(header.width)
    state = zlib_ng.compressobj(_DEFLATE_LEVEL, strategy=zlib_ng.Z_FILTERED)
    above = np.zeros(size, np.uint8)
    for band in raster.interleaved(planes, header.dtype):
        stored = band.reshape(len(band), -1).view(np.uint8)
        if header.depth < 8:
            shifts = _shifts(header.depth)
            fields = np.pad(stored, ((0, 0), (0, -header.width % len(shifts))))
            stored = (fields.reshape(len(band), -1, len(shifts)) << shifts).sum(axis=2)
        data = np.empty((1 + len(band), size), np.uint8)
        data[0], data[1:, 1:] = above, stored
        above = data[-1].copy()
        core.filter_rows(raster.buffer(data), size, header.row_size(1))
        if block := state.compress(raster.buffer(data[1:])):
            yield block
    yield state.flush()


def colour_table(header: Header, metadata: dict[str, bytes]) -> Array | None:
    """The `(count, C)` colours of a palette or of grey under 8 bits, or None for other pictures."""
    if header.colour_type != PALETTE:
        return (
            np.arange(0, 256, 255 // (2**header.depth - 1), dtype=np.uint8)[:, None]
            if header.depth < 8
            else None
        )
    palette = metadata.get("png/PLTE", b"")
    if not palette or len(palette) % 3:
        raise DamagedError("the PNG palette is missing or corrupt")
    table = np.frombuffer(palette, np.uint8).reshape(-1, 3)[: 2**header.depth]
    if "png/tRNS" not in metadata:
        return table
    alpha = metadata["png/tRNS"].ljust(len(table), b"\xff")
    return np.column_stack([table, np.frombuffer(alpha, np.uint8, len(table))])


def expand_indices(indices: Array, table: Array) -> Array:
    """The `(H, W, C)` colours, from which `find_indices` can tell the indices again."""
    if indices.max() >= len(table):
        raise DamagedError("a PNG pixel points past the end of the palette")
    _, first, group = np.unique(_keys(table.T), return_index=True, return_inverse=True)
    repeats = first[group] != np.arange(len(table))
    image = np.empty((*indices.shape, table.shape[1]), np.uint8)
    for rows in bands(*indices.shape):
        if repeats[indices[rows]].any():
            raise UnsupportedError(
                "the PNG uses two palette entries of one colour, which could not be told apart again; "
                "save it as RGB"
            )
        image[rows] = table[indices[rows]]
    return image


def find_indices(planes: list[Array], table: Array) -> Array | None:
    """The index of each pixel's colour, or None if the table lacks one."""
    if len(planes) != table.shape[1] or planes[0].dtype != np.uint8:
        return None
    known, first = np.unique(_keys(table.T), return_index=True)
    indices: Array = np.empty(planes[0].shape, np.uint8)
    for rows in bands(*indices.shape):
        keys = _keys(plane[rows] for plane in planes)
        places = np.searchsorted(known[:-1], keys)
        if not np.array_equal(known[places], keys):
            return None
        indices[rows] = first[places]
    return indices


def _keys(planes: Iterable[Array]) -> Array:
    """One integer for each colour."""
    return np.asarray(sum(plane.astype(np.uint32) << 8 * index for index, plane in enumerate(planes)))
