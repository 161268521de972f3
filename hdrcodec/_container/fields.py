"""The field types that the chunk layouts are built from."""

import zlib
from typing import Any

import construct as c
import numpy as np

from hdrcodec._picture import Array

MAX_NUMBERS = 1 << 20


class Count(c.Construct):  # type: ignore[misc]
    """An unsigned LEB128 integer of at most five bytes, which must lie in a range."""

    def __init__(self, low: int = 0, high: int = 2**32 - 1) -> None:
        super().__init__()
        self.low, self.high = low, high

    def _parse(self, stream: Any, context: Any, path: str) -> int:
        value = 0
        for shift in range(0, 35, 7):
            (byte,) = c.stream_read(stream, 1, path)
            value |= (byte & 127) << shift
            if byte < 128:
                return self._checked(value, path)
        raise c.RangeError("a number has more than five bytes", path)

    def _build(self, obj: int, stream: Any, context: Any, path: str) -> int:
        c.VarInt._build(self._checked(int(obj), path), stream, context, path)
        return obj

    def _checked(self, value: int, path: str) -> int:
        if not self.low <= value <= self.high:
            raise c.RangeError(f"{value} is not from {self.low} to {self.high}", path)
        return value


Blob = c.Prefixed(Count(), c.GreedyBytes)


class Text(c.Adapter):  # type: ignore[misc]
    """A blob that is UTF-8 by convention. Other bytes survive as surrogates, as in file names."""

    def __init__(self) -> None:
        super().__init__(Blob)

    def _decode(self, obj: bytes, context: Any, path: str) -> str:
        return obj.decode(errors="surrogateescape")

    def _encode(self, obj: str, context: Any, path: str) -> bytes:
        return obj.encode(errors="surrogateescape")


class Numbers(c.Adapter):  # type: ignore[misc]
    """An array of 32-bit integers: zigzag-folded, split into byte planes, and deflated."""

    def __init__(self) -> None:
        super().__init__(c.Struct("count" / Count(0, MAX_NUMBERS), "planes" / Count(0, 4), "deflated" / Blob))

    def _decode(self, obj: Any, context: Any, path: str) -> Array:
        planes = np.frombuffer(inflate(obj.deflated, obj.count * obj.planes, path), np.uint8)
        folded = np.zeros((obj.count, 4), np.uint8)
        folded[:, : obj.planes] = planes.reshape(obj.planes, obj.count).T
        words = folded.view("<u4")[:, 0]
        numbers: Array = (words >> 1).astype(np.int32) ^ -(words & 1).astype(np.int32)
        return numbers

    def _encode(self, obj: Array, context: Any, path: str) -> dict[str, Any]:
        numbers = np.asarray(obj).astype(np.int32).ravel()
        folded = ((numbers << 1) ^ (numbers >> 31)).astype("<u4")
        planes = (int(folded.max(initial=0)).bit_length() + 7) // 8
        deflated = _deflate_planes(folded.view(np.uint8).reshape(-1, 4).T[:planes])
        return {"count": len(numbers), "planes": planes, "deflated": deflated}


def _deflate_planes(planes: Array) -> bytes:
    """Long planes get Huffman codes of their own. Runs repay their cost here; other matches seldom do."""
    packer = zlib.compressobj(wbits=-15, memLevel=6, strategy=zlib.Z_RLE)
    pieces = []
    for index, plane in enumerate(planes):
        if index and len(plane) > 200:
            pieces.append(packer.flush(zlib.Z_BLOCK))
        pieces.append(packer.compress(plane.tobytes()))
    return b"".join([*pieces, packer.flush()])


def inflate(deflated: bytes, size: int, path: str = "") -> bytes:
    """The contents of a raw deflate stream, which must be exactly `size` bytes."""
    unpacker = zlib.decompressobj(wbits=-15)
    try:
        data = unpacker.decompress(deflated, size + 1)
    except zlib.error as error:
        raise c.StreamError("a deflate stream is invalid", path) from error
    if len(data) != size or not unpacker.eof or unpacker.unused_data:
        raise c.StreamError("a deflate stream has the wrong length", path)
    return data
