"""numcodecs, and so Zarr's format 2: the codec `hdrcodec`, which an entry point announces."""

from typing import Any

import numpy as np
from numcodecs.abc import Codec
from numcodecs.compat import ensure_ndarray

from hdrcodec._model.errors import OptionError
from hdrcodec._model.picture import Array
from hdrcodec.plugins._chunk import NAME, checked_settings, decode_chunk, encode_chunk, long_sides

__all__ = ["HdrCodec"]


class HdrCodec(Codec):  # type: ignore[misc]
    """Stores an array of any shape as a JPEG with a master. The settings are those of `hdrcodec.encode`."""

    codec_id = NAME

    def __init__(self, *, quality: int = 85, effort: int = 2, max_error: float = 0.0) -> None:
        self.quality, self.effort, self.max_error = checked_settings(quality, effort, max_error).values()

    def encode(self, buf: Any) -> bytes:
        """Encode an array of float16/32/64 or uint8/16/32, or any other buffer of those."""
        settings = {"quality": self.quality, "effort": self.effort, "max_error": self.max_error}
        return encode_chunk(ensure_ndarray(buf), settings)

    def decode(self, buf: Any, out: Any = None) -> Any:
        """Restore the array, with its shape, type and memory order.

        Args:
            out: Is filled and returned. It is an array of the same type and shape, sides of 1 aside, with any
                strides; or a contiguous buffer of the same size, which gets the array's memory.
        """
        chunk = decode_chunk(buf)
        if out is None:
            return chunk
        _fill(ensure_ndarray(out), chunk)
        return out


def _fill(out: Array, chunk: Array) -> None:
    if not out.flags.writeable:
        raise OptionError("out is read-only")
    if out.dtype.name == chunk.dtype.name and long_sides(out.shape) == long_sides(chunk.shape):
        out[...] = chunk.reshape(out.shape)
    elif out.nbytes == chunk.nbytes and out.flags.forc and _may_share_memory(out.dtype, chunk.dtype):
        out.ravel("A").view(np.uint8)[:] = chunk.ravel("A").view(np.uint8)
    else:
        raise OptionError(
            f"out is {out.dtype} of shape {out.shape}, and cannot take {chunk.dtype} of shape {chunk.shape}"
        )


def _may_share_memory(first: np.dtype[Any], second: np.dtype[Any]) -> bool:
    """Bytes stand for any type, but one type of sample is never passed off as another."""
    return first == second or np.dtype(np.uint8) in (first, second)
