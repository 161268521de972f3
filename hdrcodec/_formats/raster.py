"""Moving rows of samples between files and arrays, a band at a time."""

from __future__ import annotations

import io
import math
from collections.abc import Iterable, Iterator
from typing import BinaryIO

import numpy as np
from numpy.typing import DTypeLike

from hdrcodec._model.errors import DamagedError
from hdrcodec._model.limits import check_bytes, check_sides
from hdrcodec._model.picture import Array, bands

_MAX_PADDING = 1 << 16


def check_shape(shape: tuple[int, ...], sample_size: int, max_bytes: int) -> None:
    """Refuse a declared `(H, W)` or `(H, W, C)` that is empty or past the limits."""
    if min(shape) < 1:
        size = f"{shape[1]} x {shape[0]} pixels" if min(shape[:2]) < 1 else f"{shape[2]} channels"
        raise DamagedError(f"the header declares an empty picture ({size})")
    check_sides(shape[0], shape[1])
    check_bytes(math.prod(shape) * sample_size, max_bytes)


def remaining(file: BinaryIO) -> int:
    """The number of bytes after the file's position."""
    position = file.tell()
    end = file.seek(0, io.SEEK_END)
    file.seek(position)
    return end - position


def require(file: BinaryIO, size: int, what: str) -> None:
    """Refuse a file that ends within the next `size` bytes."""
    if (missing := size - remaining(file)) > 0:
        raise DamagedError(f"the file is truncated: it lacks {missing:,} bytes of {what}")


def read_into(file: BinaryIO, image: Array) -> None:
    """Fill an array, of any strides, with the samples at the file's position."""
    for rows in bands(len(image), image[0].size):
        band = image[rows]
        data = file.read(band.nbytes)
        if len(data) < band.nbytes:
            raise DamagedError("the file became shorter while it was read")
        band[...] = np.frombuffer(data, image.dtype).reshape(band.shape)


def trailer(file: BinaryIO, key: str) -> dict[str, bytes]:
    """Metadata that keeps whatever follows the picture."""
    rest = file.read()
    return {key: rest} if rest else {}


def appended(file: BinaryIO, end: int) -> str:
    """The loss of the bytes after `end` in words, or nothing. Zeros that fill up a block are no data."""
    count = file.seek(0, io.SEEK_END) - end
    file.seek(end)
    if count < _MAX_PADDING and not any(file.read()):
        return ""
    return f"it would return without the {count:,} byte{'s' * (count > 1)} after its picture"


def interleaved(planes: Iterable[Array], dtype: DTypeLike) -> Iterator[Array]:
    """Contiguous `(rows, W, C)` bands of like planes, top to bottom."""
    planes = list(planes)
    height, width = planes[0].shape
    for rows in bands(height, width * len(planes), 1 << 20):
        band = np.empty((rows.stop - rows.start, width, len(planes)), dtype)
        for index, plane in enumerate(planes):
            band[..., index] = plane[rows]
        yield band


def buffer(samples: Array) -> memoryview:
    """The bytes of a contiguous array, without a copy."""
    return samples.reshape(-1).view(np.uint8).data
