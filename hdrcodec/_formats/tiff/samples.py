"""A page's samples as GDAL reads them, with LERC's masks applied and omitted blocks filled."""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Iterator
from typing import BinaryIO

import numpy as np
import tifffile

from hdrcodec._formats.tiff import depths, lerc, tags
from hdrcodec._model.errors import DamagedError
from hdrcodec._model.picture import Array, integer_range

NUMBER = re.compile(r"nan|[-+]?(?:inf|(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)")
"""GDAL_NODATA as GDAL spells it."""

_READ_SIZE = 1 << 22
_WINDOWS_NAMES = {"-1.#qnan": "nan", "1.#qnan": "nan", "1.#snan": "nan", "-1.#ind": "nan", "1.#inf": "inf"}


def decode(file: BinaryIO, page: tifffile.TiffPage, threads: int = 1) -> Array:
    """The samples of a page whose table of blocks is checked, in the five dimensions of `page.shaped`."""
    dtype = depths.sample_type(page)
    is_sparse = not all(page.databytecounts)
    if is_sparse:
        page.nodata = 0  # `tifffile` rejects some values that GDAL writes.
        page.is_contiguous = False  # It would read an omitted only strip from the start of the file.
    if dtype is not None and page.bitspersample != 8 * dtype.itemsize:
        image = depths.unpack(page, dtype, _READ_SIZE)
    elif dtype is not None and page.compression == lerc.COMPRESSION and page.imagedepth == 1:
        image = _from_lerc(file, page, dtype)
    else:
        image = page.asarray(squeeze=False, maxworkers=threads, buffersize=_READ_SIZE)
    if is_sparse:
        value = _as_sample(nodata(page), image, page.bitspersample)
        for place, _, count in _places(page, image):
            if not count:
                place[...] = value
    return image


def nodata(page: tifffile.TiffPage) -> float | None:
    """The number that the page's GDAL_NODATA starts with, if any."""
    text = str(page.tags.valueof(tags.GDAL_NODATA, "")).strip().lower().replace(",", ".")
    for name, usual in _WINDOWS_NAMES.items():
        text = text.replace(name, usual)
    number = NUMBER.match(text)
    return float(number[0]) if number else None


def _as_sample(value: float | None, image: Array, bits: int) -> float:
    """The nearest value of the image's type, or 0 for none."""
    if value is None:
        return 0
    if image.dtype.kind not in "iu":
        with np.errstate(over="ignore"):
            return float(np.array(value).astype(image.real.dtype))
    least, greatest = integer_range(image, bits)
    if math.isnan(value):
        return 0
    return int(min(max(value + math.copysign(0.5, value), least), greatest))


def _places(page: tifffile.TiffPage, image: Array) -> Iterator[tuple[Array, int, int]]:
    """For each strip or tile, its `(depth, rows, columns, C)` view of the image, its offset and its size."""
    planes, depth, height, width, _ = page.shaped
    deep, down, across = (
        (page.tiledepth, page.tilelength, page.tilewidth) if page.is_tiled else (1, page.rowsperstrip, width)
    )
    corners = itertools.product(
        range(planes), range(0, depth, deep), range(0, height, down), range(0, width, across)
    )
    for (plane, z, y, x), offset, count in zip(corners, page.dataoffsets, page.databytecounts, strict=True):
        yield image[plane, z : z + deep, y : y + down, x : x + across], offset, count


def _from_lerc(file: BinaryIO, page: tifffile.TiffPage, dtype: np.dtype[np.generic]) -> Array:
    image = np.empty(page.shaped, dtype)
    for place, offset, count in _places(page, image):
        if count:
            file.seek(offset)
            _, rows, columns, _ = place.shape
            block = lerc.decode(page, file.read(count), dtype)
            if len(block) < rows or block.shape[1] not in (columns, page.tilewidth):
                raise DamagedError("a LERC strip or tile has another size than its place in the TIFF page")
            place[0] = block[:rows, :columns]
    return image
