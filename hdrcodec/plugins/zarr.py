"""Zarr's format 3: the array-to-bytes codec `hdrcodec`, which an entry point announces."""

import asyncio
import math
from dataclasses import asdict, dataclass
from typing import Any, Self

import numpy as np
from zarr.abc.codec import ArrayBytesCodec
from zarr.core.array_spec import ArraySpec
from zarr.core.buffer import Buffer, NDBuffer

from hdrcodec._model.errors import DamagedError
from hdrcodec._model.picture import Picture
from hdrcodec.plugins._chunk import NAME, checked_settings, decode_chunk, encode_chunk, long_sides

__all__ = ["HdrCodec"]

_METADATA_BYTES = 1 << 24


@dataclass(frozen=True, kw_only=True)
class HdrCodec(ArrayBytesCodec):
    """A `serializer` that stores each chunk as a JPEG with a master. Settings are as in `hdrcodec.encode`."""

    is_fixed_size = False

    quality: int = 85
    effort: int = 2
    max_error: float = 0.0

    def __post_init__(self) -> None:
        for name, value in checked_settings(**asdict(self)).items():
            object.__setattr__(self, name, value)

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> Self:
        return cls(**data.get("configuration", {}))

    def to_dict(self) -> dict[str, Any]:
        return {"name": NAME, "configuration": asdict(self)}

    def evolve_from_array_spec(self, array_spec: ArraySpec) -> Self:
        """Refuses an unsupported type when the array is made. Unlike `validate`, it is called in a shard."""
        Picture.from_array(np.zeros((1, 1), array_spec.dtype.to_native_dtype()))
        return self

    def compute_encoded_size(self, input_byte_length: int, chunk_spec: ArraySpec) -> int:
        raise NotImplementedError("the size depends on the samples")

    async def _encode_single(self, chunk_data: NDBuffer, chunk_spec: ArraySpec) -> Buffer:
        # In format 3, memory order and byte order belong to the process and not to what is stored.
        chunk = chunk_data.as_numpy_array()
        chunk = chunk.astype(chunk_spec.dtype.to_native_dtype().newbyteorder("<"), order="C", copy=False)
        data = await asyncio.to_thread(encode_chunk, chunk, asdict(self))
        return chunk_spec.prototype.buffer.from_bytes(data)

    async def _decode_single(self, chunk_data: Buffer, chunk_spec: ArraySpec) -> NDBuffer:
        dtype, shape = chunk_spec.dtype.to_native_dtype(), chunk_spec.shape
        max_bytes = math.prod(shape) * dtype.itemsize + _METADATA_BYTES
        chunk = await asyncio.to_thread(decode_chunk, chunk_data.as_numpy_array(), max_bytes)
        if chunk.dtype.name != dtype.name or long_sides(chunk.shape) != long_sides(shape):
            raise DamagedError(
                f"a chunk holds {chunk.dtype.name} of shape {chunk.shape}, not {dtype.name} of shape {shape}"
            )
        return chunk_spec.prototype.nd_buffer.from_numpy_array(chunk.reshape(shape).astype(dtype, copy=False))
