"""The samples of a TIFF page, whatever they mean."""

from __future__ import annotations

import math
from typing import BinaryIO

import imagecodecs
import numpy as np
import tifffile

from hdrcodec._formats import ifd, raster
from hdrcodec._formats.tiff import blocks, depths, samples, tags
from hdrcodec._model.errors import DamagedError, UnsupportedError
from hdrcodec._model.picture import Array

_SGI_LOG = (34676, 34677)


def decoded_size(page: tifffile.TiffPage) -> int:
    """The size of what `decode` gives."""
    return math.prod(page.shaped) * _sample_size(page)


def _sample_size(page: tifffile.TiffPage) -> int:
    if page.compression in _SGI_LOG:
        return 4
    dtype = depths.sample_type(page) or page.dtype
    if (
        dtype is None
        or isinstance(page.bitspersample, tuple)
        or page.compression not in tifffile.TIFF.DECOMPRESSORS
    ):
        raise UnsupportedError("the TIFF page's sample type or compression is unknown")
    return dtype.itemsize


def check(file: BinaryIO, page: tifffile.TiffPage, file_size: int, max_bytes: int) -> None:
    """Refuse what the libraries would fill with zeros, or would allocate without a limit."""
    blocks.check_old_jpeg(file, page)
    shape = page.imagelength, page.imagewidth, page.samplesperpixel * page.imagedepth
    raster.check_shape(shape, _sample_size(page), max_bytes)
    blocks.check_table(page, _sample_size(page), file_size, max_bytes)
    blocks.check_sizes(file, page, _sample_size(page))


def is_decoded_to_rgb(page: tifffile.TiffPage) -> bool:
    """Whether the JPEG decoder undoes the page's YCbCr."""
    is_jpeg = page.compression in blocks.JPEG_COMPRESSIONS
    return page.photometric == tags.YCBCR and is_jpeg and page.shaped[4] == 3


def decode(file: BinaryIO, page: tifffile.TiffPage, dialect: ifd.Dialect, threads: int) -> Array:
    """A `(depth, H, W, C)` array. LogLuv gives X, Y and Z, and subsampled chroma is repeated."""
    if page.compression in _SGI_LOG:
        return _sgi_log(file, page, dialect)[None]
    is_raw_ycbcr = page.photometric == tags.YCBCR and page.compression not in blocks.JPEG_COMPRESSIONS
    across, down = page.subsampling or (2, 2)
    if is_raw_ycbcr and page.samplesperpixel == 3 and (across, down) != (1, 1):
        return _subsampled(file, page, across, down)[None]
    dtype = depths.sample_type(page)
    if (
        dtype is not None
        and page.bitspersample != 8 * dtype.itemsize
        and page.predictor > tags.FLOAT_PREDICTOR
    ):
        raise UnsupportedError("DNG's wider predictors are read only for samples that fill their type")
    image = samples.decode(file, page, threads)
    return np.asarray(image[0]) if len(image) == 1 else np.moveaxis(image[..., 0], 0, -1)


def _sgi_log(file: BinaryIO, page: tifffile.TiffPage, dialect: ifd.Dialect) -> Array:
    """By libtiff, for which the page is made the file's first."""
    file.seek(0)
    data = bytearray(file.read())
    header = dialect.header(page.offset)
    data[: len(header)] = header
    image = np.reshape(imagecodecs.tiff_decode(data), (page.imagelength, page.imagewidth, -1))
    if image.dtype.kind == "f":
        return image
    if page.photometric != tifffile.PHOTOMETRIC.LOGL or image.itemsize != 2:
        raise UnsupportedError("the TIFF page's logarithmic samples have an unknown form")
    codes = image.view(np.int16)  # A sign, and the logarithm in 256ths of a stop.
    steps = (codes & 0x7FFF).astype(np.float32)
    return np.where(steps, np.copysign(np.exp2((steps + 0.5) / 256 - 64), codes), 0)


def _subsampled(file: BinaryIO, page: tifffile.TiffPage, across: int, down: int) -> Array:
    """Cells of luma, each followed by one Cb and one Cr."""
    if page.bitspersample != 8 or page.planarconfig != 1 or page.predictor != 1 or page.imagedepth != 1:
        raise UnsupportedError("subsampled YCbCr is read only as interleaved bytes")
    if not {across, down} <= {1, 2, 4}:
        raise DamagedError(f"the TIFF page declares a YCbCr subsampling of {across} x {down}")
    image = np.zeros((page.imagelength, page.imagewidth, 3), np.uint8)
    height, width = page.chunks[:2]
    decompress = tifffile.TIFF.DECOMPRESSORS[page.compression]
    columns, cell = -(-width // across), across * down + 2
    for index, (offset, count) in enumerate(zip(page.dataoffsets, page.databytecounts, strict=True)):
        if not count:
            continue
        row, column = divmod(index, -(-page.imagewidth // width))
        place = image[row * height : (row + 1) * height, column * width : (column + 1) * width]
        rows = -(-len(place) // down)
        file.seek(offset)
        data = decompress(file.read(count), out=-(-height // down) * columns * cell)
        cells = np.frombuffer(data, np.uint8, rows * columns * cell).reshape(rows, columns, cell)
        luma = cells[..., :-2].reshape(rows, columns, down, across).swapaxes(1, 2).reshape(rows * down, -1)
        block = np.dstack([luma, cells[..., -2:].repeat(down, 0).repeat(across, 1)])
        place[...] = block[: place.shape[0], : place.shape[1]]
    return image
