"""Strips and tiles in LERC, with the meaning that libtiff and GDAL give to its validity masks.

`tifffile` drops the masks, and takes a block that is stored band by band for an interleaved one.
"""

from __future__ import annotations

import imagecodecs
import numpy as np
import tifffile

from hdrcodec._formats.tiff import streams, tags
from hdrcodec._model.errors import DamagedError
from hdrcodec._model.picture import Array

COMPRESSION = 34887
NAN_MASK, BAND_MASKS, ALPHA_MASK = "a validity mask", "a mask for each band", "alpha as a mask"

_ZSTD_START = b"\x28\xb5\x2f\xfd"


def unwrapped(page: tifffile.TiffPage, data: bytes, sample_size: int) -> tuple[str, bytes]:
    """The name of a block's compression, and its LERC data without any Zstandard or Deflate around it."""
    if page.fillorder == 2:
        data = bytes(imagecodecs.bitorder_decode(data))
    if data.startswith(streams.LERC_START):
        return "LERC", data
    limit = streams.place(page).room * sample_size
    if data.startswith(_ZSTD_START):
        return "LERC_ZSTD", bytes(imagecodecs.zstd_decode(data, out=limit))
    return "LERC_DEFLATE", bytes(imagecodecs.zlib_decode(data, out=limit))


def mask_kind(page: tifffile.TiffPage, bands: list[streams.LercBand]) -> str:
    """How a block with these headers uses masks, or nothing if it does not."""
    if len(bands) > 1:
        return BAND_MASKS
    has_alpha = page.bitspersample == 8 and tuple(page.extrasamples[-1:]) == (tags.STRAIGHT_ALPHA,)
    if has_alpha and bands[0].depth == page.shaped[4] - 1:
        return ALPHA_MASK
    return NAN_MASK if bands[0].valid < bands[0].height * bands[0].width else ""


def decode(page: tifffile.TiffPage, data: bytes, dtype: np.dtype[np.generic]) -> Array:
    """A block as `(rows, columns, C)`. Masked floats are NaN, and masked integers 0."""
    _, stream = unwrapped(page, data, dtype.itemsize)
    bands = streams.lerc_bands(stream)
    height, width, depth, _ = bands[0]
    values, masks = imagecodecs.lerc_decode(stream, masks=True)
    values = values.reshape(len(bands), height, width, depth)
    valid = np.ones((1, height, width, 1), bool) if masks is None else masks.reshape(-1, height, width, 1)
    if masks is not None:
        np.copyto(values, np.nan if values.dtype.kind == "f" else 0, where=~valid)
    block = np.moveaxis(values, 0, 2).reshape(height, width, -1)
    if mask_kind(page, bands) == ALPHA_MASK:
        block = np.concatenate([block, np.where(valid[0], 255, 0).astype(block.dtype)], axis=2)
    if block.itemsize != dtype.itemsize or block.shape[2] != page.shaped[4]:
        raise DamagedError("a LERC strip or tile has another sample type or channel count than its TIFF page")
    # libtiff hands LERC the samples in the file's byte order, as it does any other codec.
    block = block.view(dtype.newbyteorder(page.parent.byteorder)).astype(dtype, copy=False)
    if page.predictor != 1:
        block = tifffile.TIFF.UNPREDICTORS[page.predictor](np.ascontiguousarray(block), axis=-2)
    return block
