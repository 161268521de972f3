"""Zarr's format 3: the array-to-bytes codec `hdrcodec`, which an entry point announces."""

import asyncio
import math
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
from zarr.abc.codec import ArrayBytesCodec
from zarr.core.array_spec import ArraySpec
from zarr.core.buffer import Buffer, NDBuffer

from hdrcodec._model.encode_options import DEFAULT_QUALITY, EncodeOptions
from hdrcodec._model.errors import DamagedError, OptionError
from hdrcodec._model.picture import Array, Picture
from hdrcodec.plugins._chunk import (
    NAME,
    decode_chunk,
    encode_chunk,
    is_stored_as_bits,
    long_sides,
    options_of,
    settings_of,
)
from hdrcodec.plugins._filters import (
    Filters,
    breaking_bound,
    check_bound,
    codecs_before,
    describe,
    undo_conversion,
)

__all__ = ["HdrCodec"]

_METADATA_BYTES = 1 << 24


@dataclass(frozen=True, kw_only=True)
class HdrCodec(ArrayBytesCodec):
    """A `serializer` that stores each chunk as a JPEG with a master. Settings are as in `hdrcodec.encode`."""

    is_fixed_size = False

    quality: int = DEFAULT_QUALITY
    effort: int = EncodeOptions.effort
    max_error: float = EncodeOptions.max_error
    floor: float = EncodeOptions.floor
    _filters: Filters = field(default=(), init=False, repr=False)

    def __post_init__(self) -> None:
        for name, value in settings_of(options_of(self)).items():
            object.__setattr__(self, name, value)

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> Self:
        # An unpickled shard parses its codecs again and does not evolve them.
        return cls(**data.get("configuration", {}))._behind(describe(codecs_before(data) or []))

    def to_dict(self) -> dict[str, Any]:
        return {"name": NAME, "configuration": settings_of(self)}

    def evolve_from_array_spec(self, array_spec: ArraySpec) -> Self:
        """Refuses an unsupported type when the array is made. Unlike `validate`, it is called in a shard."""
        before = codecs_before(self)
        filters = self._filters if before is None else describe(before)
        dtype = next((each.returns for each in filters[::-1] if each.returns), None)
        Picture.from_array(np.zeros((1, 1), dtype or array_spec.dtype.to_native_dtype()))
        return self._behind(filters)

    def compute_encoded_size(self, input_byte_length: int, chunk_spec: ArraySpec) -> int:
        raise NotImplementedError("the size depends on the samples")

    async def _encode_single(self, chunk_data: NDBuffer, chunk_spec: ArraySpec) -> Buffer:
        data = await asyncio.to_thread(self._encode, chunk_data.as_numpy_array(), chunk_spec)
        return chunk_spec.prototype.buffer.from_bytes(data)

    async def _decode_single(self, chunk_data: Buffer, chunk_spec: ArraySpec) -> NDBuffer:
        chunk = await asyncio.to_thread(self._decode, chunk_data.as_numpy_array(), chunk_spec)
        return chunk_spec.prototype.nd_buffer.from_numpy_array(chunk)

    def _encode(self, given: Array, spec: ArraySpec) -> bytes:
        """As in Zarr's `bytes` codec, what a filter gives counts as bytes of the declared type and shape."""
        # In format 3, memory order and byte order belong to the process and not to what is stored.
        dtype = spec.dtype.to_native_dtype().newbyteorder("<")
        if given.nbytes != math.prod(spec.shape) * dtype.itemsize:
            raise OptionError(
                f"a filter gives {given.dtype.name} of shape {given.shape}, "
                f"but declares {dtype.name} of shape {spec.shape}"
            )
        chunk = given.astype(given.dtype.newbyteorder("<"), order="C", copy=False)
        chunk = chunk.reshape(-1).view(dtype).reshape(spec.shape)
        options, as_bits = options_of(self), given.dtype.name != dtype.name
        if as_bits or given.shape != spec.shape or breaking_bound(self._filters):
            options = options.without_loss()
        return encode_chunk(chunk, options, as_bits=as_bits)

    def _decode(self, data: Array, spec: ArraySpec) -> Array:
        dtype, shape = spec.dtype.to_native_dtype(), spec.shape
        chunk = decode_chunk(data, math.prod(shape) * dtype.itemsize + _METADATA_BYTES)
        is_flat = chunk.shape == (math.prod(shape),)  # As releases 1.0 and 1.1 stored what Delta gives.
        if chunk.dtype.name != dtype.name or not (is_flat or long_sides(chunk.shape) == long_sides(shape)):
            raise DamagedError(
                f"a chunk holds {chunk.dtype.name} of shape {chunk.shape}, not {dtype.name} of shape {shape}"
            )
        chunk = chunk.reshape(shape).astype(dtype, order="C", copy=False)
        check_bound(data, self._filters)
        if self._filters and not is_stored_as_bits(data):
            return undo_conversion(chunk, self._filters)
        return chunk

    def _behind(self, filters: Filters) -> Self:
        """This codec for an array with these filters. The user's instance may serve other arrays too."""
        if filters == self._filters:
            return self
        codec = replace(self)
        object.__setattr__(codec, "_filters", filters)
        return codec
