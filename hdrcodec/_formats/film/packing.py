"""How film scans store samples in cells of 1, 2 or 4 bytes. It is also section 3.4 of recipes.md."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from hdrcodec._model.picture import Array, bands
from hdrcodec._model.recipe import Arrangement, Channel, Method, padded

DEPTHS = (8, 10, 12, 16)
MAX_GAP = 0xFFFF


class Filling(IntEnum):
    """Where a cell has its padding bits. The numbers are those of DPX's packing field."""

    PACKED = 0
    METHOD_A = 1
    """Below the samples."""
    METHOD_B = 2
    """Above the samples."""


class Packing(NamedTuple):
    """How lines of samples become bytes.

    Attributes:
        filling: Samples of 8 and 16 bits fill their cells, and have method A.
        low_first: The first of a filled cell's three samples is the lowest.
        row_unit: Zeros bring a line to a multiple of so many bytes.
        gap: The bytes that follow each line after that.
        run_on: A row starts where the last one ended, even within a cell: the picture is one line.
    """

    bits: int
    filling: int = Filling.METHOD_A
    big_endian: bool = True
    low_first: bool = False
    row_unit: int = 4
    gap: int = 0
    run_on: bool = False

    @property
    def cell(self) -> np.dtype[np.unsignedinteger]:
        """The type of a cell in the file."""
        size = 4 if self.bits == 10 or not self.filling else -(-self.bits // 8)
        return np.dtype(f"{'>' if self.big_endian else '<'}u{size}")

    @property
    def padding_bits(self) -> int:
        """How many bits of each cell belong to no sample."""
        return 8 * self.cell.itemsize % self.bits if self.filling else 0

    @property
    def group(self) -> tuple[list[int], int]:
        """The lowest bit of each sample in the shortest run of cells that repeats, and its cell count."""
        if not self.filling:
            total = math.lcm(self.bits, 32)
            return list(range(0, total, self.bits)), total // 32
        first = self.padding_bits if self.filling == Filling.METHOD_A else 0
        places = [first + index * self.bits for index in range(8 * self.cell.itemsize // self.bits)]
        return places if self.low_first else places[::-1], 1

    def cell_count(self, samples: int) -> int:
        """The cells that a line of so many samples takes."""
        places, cells = self.group
        return -(-samples * cells // len(places))

    def line_size(self, samples: int) -> int:
        """The bytes from one line to the next."""
        size = self.cell_count(samples) * self.cell.itemsize
        return size + -size % self.row_unit + self.gap

    def is_whole(self, samples: int) -> bool:
        """Whether so many samples end at a multiple of 4 bytes, in a cell with no room for more."""
        places, cells = self.group
        return samples * cells * self.cell.itemsize % (4 * len(places)) == 0

    def lines(self, height: int, row_samples: int) -> tuple[int, int]:
        """How many lines a picture has, and how many samples each."""
        return (1, height * row_samples) if self.run_on else (height, row_samples)

    def size(self, height: int, row_samples: int) -> int:
        """The bytes of a picture."""
        count, samples = self.lines(height, row_samples)
        return count * self.line_size(samples)

    def cells(self, lines: Array, samples: int) -> Array:
        """A view of the cells in `(lines, line_size)` bytes."""
        return lines[:, : self.cell_count(samples) * self.cell.itemsize].view(self.cell)


def unpack(packing: Packing, lines: Array, samples: int) -> Array:
    """The `(lines, samples)` values in `(lines, line_size)` bytes."""
    places, step = packing.group
    values = np.empty((len(lines), samples), np.uint8 if packing.bits == 8 else np.uint16)
    for rows in bands(*values.shape):
        cells = packing.cells(lines[rows], samples).astype(f"u{packing.cell.itemsize}")
        for index, place in enumerate(places):
            target, (cell, shift) = values[rows, index :: len(places)], divmod(place, 32)
            found = cells[:, cell::step][:, : target.shape[1]] >> shift
            if shift + packing.bits > 32:
                found |= cells[:, cell + 1 :: step][:, : target.shape[1]] << 32 - shift
            target[...] = found & (1 << packing.bits) - 1
    return values


def pack(packing: Packing, values: Array) -> Array:
    """The inverse of `unpack`, with zeros for all padding."""
    places, step = packing.group
    samples = values.shape[1]
    lines = np.zeros((len(values), packing.line_size(samples)), np.uint8)
    for rows in bands(*values.shape):
        cells = np.zeros((rows.stop - rows.start, packing.cell_count(samples)), np.uint32)
        for index, place in enumerate(places):
            found = values[rows, index :: len(places)].astype(np.uint32) & (1 << packing.bits) - 1
            cell, shift = divmod(place, 32)
            cells[:, cell::step][:, : found.shape[1]] |= found << shift
            if shift + packing.bits > 32:
                cells[:, cell + 1 :: step][:, : found.shape[1]] |= found >> 32 - shift
        packing.cells(lines[rows], samples)[...] = cells
    return lines


def interleave(packing: Packing, planes: Sequence[Array]) -> Iterator[Array]:
    """Bands of the lines of values that like planes give."""
    height, width = planes[0].shape
    for rows in [slice(0, height)] if packing.run_on else bands(height, width):
        band = np.stack([plane[rows] for plane in planes], axis=-1)
        yield band.reshape(packing.lines(len(band), band[0].size))


# Padding bits in a recipe


def _padding_place(packing: Packing) -> int:
    return 0 if packing.filling == Filling.METHOD_A else 8 * packing.cell.itemsize - packing.padding_bits


def _echoes(packing: Packing, cells: Array) -> Array:
    """The highest bits of each cell's first sample. Writers that scale to 16 bits leave them as padding."""
    return cells >> packing.group[0][0] + packing.bits - packing.padding_bits


def describe(packing: Packing, cells: Array, places: Sequence[int]) -> tuple[Method, bytes]:
    """The method for cells that hold the channels at `places`, and their padding bits as a piece has them."""
    count, echo, stored = packing.padding_bits, False, b""
    mask = (1 << count) - 1
    if count and (found := (cells >> _padding_place(packing)).astype(np.uint8) & mask).any():
        unlike = found ^ _echoes(packing, cells).astype(np.uint8) & mask
        echo = bool(_changes(unlike) < _changes(found))
        each = np.resize(unlike if echo else found, (-(-found.size * count // 8), 8 // count))
        joined = np.bitwise_or.reduce(each << np.arange(8 - count, -1, -count, dtype=np.uint8), axis=1)
        stored = (joined if _changes(joined) else joined[:1]).tobytes()
    settings = padded(
        int(packing.filling), int(packing.low_first), int(echo), int(packing.run_on), packing.gap
    )
    method = Method(0, tuple(map(Channel, places)), Arrangement.CELLS, settings=settings)
    return method._replace(
        big_endian=packing.big_endian, bits=packing.bits, row_unit=packing.row_unit
    ), stored


def _changes(values: Array) -> int:
    return int(np.count_nonzero(values.ravel()[1:] != values.ravel()[:-1]))
