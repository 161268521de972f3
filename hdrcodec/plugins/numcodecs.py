"""numcodecs, and so Zarr's format 2: the codec `hdrcodec`, which an entry point announces."""

from typing import Any, Self

import numpy as np
from numcodecs.abc import Codec
from numcodecs.compat import ensure_ndarray

from hdrcodec._model.encode_options import DEFAULT_QUALITY, EncodeOptions
from hdrcodec._model.errors import OptionError
from hdrcodec._model.picture import Array
from hdrcodec.plugins._chunk import NAME, decode_chunk, encode_chunk, long_sides, options_of, settings_of
from hdrcodec.plugins._filters import Filters, breaking_bound, check_bound, format_2_filters

__all__ = ["HdrCodec"]


class HdrCodec(Codec):  # type: ignore[misc]
    """Stores an array of any shape as a JPEG with a master. The settings are those of `hdrcodec.encode`."""

    codec_id = NAME
    quality: int
    effort: int
    max_error: float
    floor: float = EncodeOptions.floor
    _filters: Filters = ()

    def __init__(
        self,
        *,
        quality: int = DEFAULT_QUALITY,
        effort: int = EncodeOptions.effort,
        max_error: float = EncodeOptions.max_error,
        floor: float = EncodeOptions.floor,
    ) -> None:
        for name, value in settings_of(EncodeOptions.among(locals())).items():
            setattr(self, name, value)

    @classmethod
    def from_config(cls, config: dict[str, Any]) -> Self:
        """Zarr calls this as it opens an array, and the codec learns that array's filters."""
        codec = cls(**config)
        codec._filters = format_2_filters()
        return codec

    def get_config(self) -> dict[str, Any]:
        """Zarr calls this as it creates an array, so `max_error` behind a filter is refused here."""
        # A codec that knows its filters belongs to an existing array, and writes exact chunks.
        names = breaking_bound(format_2_filters())
        if names and not options_of(self).fidelity.is_exact and not breaking_bound(self._filters):
            raise OptionError(f"max_error cannot be kept behind the filter {names[0]}; use one or the other")
        return {"id": NAME, **settings_of(self)}

    def encode(self, buf: Any) -> bytes:
        """Encode an array of float16/32/64 or uint8/16/32, or any other buffer of those."""
        chunk = ensure_ndarray(buf)
        # BitRound returns its floats viewed as integers, where a small error is a large one.
        holds_floats = (
            chunk.dtype.kind == "i" and isinstance(chunk.base, np.ndarray) and chunk.base.dtype.kind == "f"
        )
        if holds_floats and chunk.itemsize == 8:  # There are no 64-bit integer samples.
            chunk = chunk.view(chunk.dtype.str.replace("i", "f"))
        options, must_be_exact = options_of(self), holds_floats or breaking_bound(self._filters)
        return encode_chunk(chunk, options.without_loss() if must_be_exact else options)

    def decode(self, buf: Any, out: Any = None) -> Any:
        """Restore the array, with its shape, type and memory order.

        Args:
            out: Is filled and returned. It is an array of the same type and shape, sides of 1 aside, with any
                strides; or a contiguous buffer of the same size, which gets the array's memory.
        """
        chunk = decode_chunk(buf)
        check_bound(buf, self._filters)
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
