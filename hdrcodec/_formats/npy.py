"""NumPy's `.npy` files: one `(H, W)` or `(H, W, C)` array."""

from __future__ import annotations

import io
import math
import re
import threading
import tokenize
from collections.abc import Iterator
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from numpy.lib import format as npy_format

from hdrcodec._formats import raster
from hdrcodec._formats.interface import Foreign, Rules
from hdrcodec._formats.shared_context import no_warnings
from hdrcodec._model.errors import DamagedError, UnsupportedError
from hdrcodec._model.picture import SAMPLE_TYPES, Picture
from hdrcodec._model.recipe import TRANSPOSE, Arrangement, Block, Box, Finding, Method, Piece, first_channels

_MAX_CHANNELS = 65_535
_MAX_HEADER = 1 << 14
_BAD_LITERAL = (ValueError, TypeError, SyntaxError, MemoryError, RecursionError)
"""What Python's parser raises. The last two stand for nesting that is too deep."""
_parser = threading.Lock()
"""NumPy parses a header as Python, and 3.11 can raise SystemError when two threads do that at once."""


def read(file: BinaryIO, max_bytes: int) -> Picture:
    """Read the array. Nothing is ever unpickled."""
    shape, column_major, dtype = _read_header(file)
    if dtype.name not in SAMPLE_TYPES:
        raise UnsupportedError(
            f"samples of type {dtype.name} are not supported, only {', '.join(SAMPLE_TYPES)}"
        )
    if len(shape) not in (2, 3) or (len(shape) == 3 and shape[2] > _MAX_CHANNELS):
        raise UnsupportedError(f"an image has the shape (H, W) or (H, W, C) with C < 65,536, not {shape}")
    raster.check_shape(shape, dtype.itemsize, max_bytes)
    raster.require(file, int(np.prod(shape)) * dtype.itemsize, "samples")
    image = np.empty(shape, dtype)
    for block in np.atleast_3d(image).T if column_major else [image]:
        raster.read_into(file, block)
    picture = Picture(Picture.from_array(image).parts, "npy")
    picture.parts[0].metadata |= raster.trailer(file, "npy/trailer")
    return picture


def _read_header(file: BinaryIO) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    head = io.BytesIO(file.read(_MAX_HEADER))  # NumPy would allocate whatever length the file declares.
    try:
        with _parser, no_warnings:  # NumPy warns about headers from Python 2.
            if npy_format.read_magic(head) == (1, 0):
                shape, column_major, dtype = npy_format.read_array_header_1_0(head)
            else:
                shape, column_major, dtype = npy_format.read_array_header_2_0(head)
    except (*_BAD_LITERAL, IndexError, tokenize.TokenError) as error:
        raise DamagedError("the NumPy header is truncated or corrupt") from error
    file.seek(head.tell())
    return tuple(map(int, shape)), column_major, dtype  # NumPy lets True pass for a side.


def write(file: BinaryIO, picture: Picture) -> None:
    """Write the channels as one row-major array, in the byte order they came with."""
    part = picture.parts[0]
    planes = list(part.channels.values())
    layout = part.metadata.get("npy/layout", b"<2")
    dtype = planes[0].dtype.newbyteorder(">" if layout.startswith(b">") else "<")
    shape = part.shape if len(planes) == 1 and not layout.endswith(b"3") else (*part.shape, len(planes))
    npy_format.write_array_header_1_0(file, {"descr": dtype.str, "fortran_order": False, "shape": shape})
    file.writelines(map(raster.buffer, raster.interleaved(planes, dtype)))
    file.write(part.metadata.get("npy/trailer", b""))


class Layout(NamedTuple):
    """How a file holds its samples. `dtype` includes the byte order."""

    version: int
    dtype: str
    column_major: bool

    def __str__(self) -> str:
        return f"version {self.version}, {self.dtype}" + ", column-major" * self.column_major


PROVEN = frozenset(
    Layout(version, np.dtype(name).newbyteorder(order).str, column_major)
    for version in (1, 2, 3)
    for name in SAMPLE_TYPES
    for order in ("<", ">")
    for column_major in (False, True)
)


def stored_layouts(file: BinaryIO) -> list[Layout]:
    """The file's one layout."""
    version, _ = npy_format.read_magic(file)
    file.seek(0)
    _, column_major, dtype = _read_header(file)
    return [Layout(version, dtype.str, column_major)]


def left_behind(file: BinaryIO) -> str:
    """Nothing: any bytes after the array are kept as metadata."""
    return ""


def read_foreign(file: BinaryIO, max_bytes: int, _threads: int) -> Foreign | None:
    """Show an array of booleans, 64-bit integers or complex numbers."""
    from hdrcodec._formats.samples import to_sample_type

    shape, column_major, dtype = _read_header(file)
    if dtype.kind not in "buifc" or len(shape) not in (2, 3) or math.prod(shape[2:]) > _MAX_CHANNELS:
        return None
    raster.check_shape(shape, dtype.itemsize, max_bytes)
    size = math.prod(shape) * dtype.itemsize
    raster.require(file, size, "samples")
    image = np.frombuffer(file.read(size), dtype).reshape(shape, order="F" if column_major else "C")
    with np.errstate(over="ignore"):
        return Foreign(f"{dtype.name} NumPy array", "npy", Picture.from_array(to_sample_type(image)), None)


def survey(source: memoryview, picture: Picture) -> Iterator[Finding]:
    """For recipes: the samples are one block, which ends where the trailer starts."""
    part = picture.parts[0]
    start = max(0, len(source) - len(part.metadata.get("npy/trailer", b"")) - picture.nbytes)
    big_endian = part.metadata.get("npy/layout", b"").startswith(b">")
    method, shape = Method(0, first_channels(len(part.channels)), big_endian=big_endian), part.shape
    if re.search(rb"fortran_order.\s*:\s*True", source[:start]):
        method, shape = method._replace(arrangement=Arrangement.PLANES, turn=TRANSPOSE), shape[::-1]
    yield Block(start, Piece(method, Box(0, 0, *shape)), source[start:])


class _Rules(Rules):
    layout_keys = storage_keys = ("npy/layout",)


RULES = _Rules()
