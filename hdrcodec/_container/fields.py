"""The field types that the chunk layouts are built from."""

import io
import zlib
from collections.abc import Collection
from typing import Any

import construct as c
import numpy as np

from hdrcodec._core import codec as core
from hdrcodec._model.picture import Array

MAX_NUMBERS = 1 << 20
_BYTES = [bytes([value]) for value in range(256)]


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
                if not self.low <= value <= self.high:
                    raise self._outside(value, path)
                return int(value)
        raise c.RangeError("a number has more than five bytes", path)

    def _build(self, obj: int, stream: Any, context: Any, path: str) -> int:
        value = int(obj)
        if not self.low <= value <= self.high:
            raise self._outside(value, path)
        while value > 127:
            stream.write(_BYTES[value & 127 | 128])
            value >>= 7
        stream.write(_BYTES[value])
        return obj

    def _outside(self, value: int, path: str) -> Any:
        return c.RangeError(f"{value} is not from {self.low} to {self.high}", path)


_LENGTH = Count()
_NUMBER_COUNT = Count(0, MAX_NUMBERS)
_PLANE_COUNT = Count(0, 4)


class When(c.Subconstruct):  # type: ignore[misc]
    """A field of a `Record` that is present only for some values of an earlier field."""

    def __init__(self, values: Collection[int], item: Any, field: str = "mapping") -> None:
        super().__init__(item)
        self.values, self.field = values, field


class Record(c.Struct):  # type: ignore[misc]
    """A struct that is parsed into, and built from, a dataclass with the same fields."""

    def __init__(self, kind: Any, /, **fields: Any) -> None:
        super().__init__(**fields)
        self.kind, self.fields = kind, fields
        self._builders = [
            (name, item.subcon._build, item) if isinstance(item, When) else (name, item._build, None)
            for name, item in fields.items()
        ]

    def build(self, obj: Any) -> bytes:
        """As construct's, without the context that none of these fields uses."""
        stream = io.BytesIO()
        self._build(obj, stream, None, self.kind.__name__)
        return stream.getvalue()

    def _parse(self, stream: Any, context: Any, path: str) -> Any:
        found: dict[str, Any] = {}
        for name, item in self.fields.items():
            if not isinstance(item, When) or found[item.field] in item.values:
                found[name] = item._parse(stream, context, f"{path} -> {name}")
        return self.kind(**found)

    def _build(self, obj: Any, stream: Any, context: Any, path: str) -> Any:
        for name, build, when in self._builders:
            if when is None or getattr(obj, when.field) in when.values:
                build(getattr(obj, name), stream, context, name)
        return obj


class Viewed:
    """A stream that copies only what is read from it, since most of a tile comes after its struct."""

    def __init__(self, data: memoryview) -> None:
        self.rest = data

    def read(self, size: int | None = None) -> bytes:
        taken = self.rest[:size]
        self.rest = self.rest[len(taken) :]
        return bytes(taken)


class Rationed(io.BytesIO):
    """Inflated bytes whose lists may hold only so many items, since an item costs far more than its bytes."""

    def __init__(self, data: bytes, items: int) -> None:
        super().__init__(data)
        self.items_left = items


class List(c.Subconstruct):  # type: ignore[misc]
    """A count, then that many items: construct's PrefixedArray, at a fraction of its cost."""

    def __init__(self, count: Count, item: Any) -> None:
        super().__init__(item)
        self.count = count

    def _parse(self, stream: Any, context: Any, path: str) -> list[Any]:
        count = self.count._parse(stream, context, path)
        if isinstance(stream, Rationed):
            stream.items_left -= count
            if stream.items_left < 0:
                raise c.RangeError("there are more items than the file can account for", path)
        return [self.subcon._parse(stream, context, path) for _ in range(count)]

    def _build(self, obj: Any, stream: Any, context: Any, path: str) -> Any:
        self.count._build(len(obj), stream, context, path)
        for item in obj:
            self.subcon._build(item, stream, context, path)
        return obj


class Blob(c.Construct):  # type: ignore[misc]
    """A length, then that many bytes."""

    def _parse(self, stream: Any, context: Any, path: str) -> bytes:
        return bytes(c.stream_read(stream, _LENGTH._parse(stream, context, path), path))

    def _build(self, obj: bytes, stream: Any, context: Any, path: str) -> bytes:
        _LENGTH._build(len(obj), stream, context, path)
        stream.write(obj)
        return obj


_BLOB = Blob()


class Text(c.Adapter):  # type: ignore[misc]
    """A blob that is UTF-8 by convention. Other bytes survive as surrogates, as in file names."""

    def __init__(self) -> None:
        super().__init__(_BLOB)

    def _decode(self, obj: bytes, context: Any, path: str) -> str:
        return obj.decode(errors="surrogateescape")

    def _encode(self, obj: str, context: Any, path: str) -> bytes:
        return obj.encode(errors="surrogateescape")


class Numbers(c.Construct):  # type: ignore[misc]
    """An array of 32-bit integers: its length, its number of byte planes, and a blob of those, deflated.

    The integers are zigzag-folded first, so that small ones of either sign need one plane.
    """

    def _parse(self, stream: Any, context: Any, path: str) -> Array:
        count, planes = (
            _NUMBER_COUNT._parse(stream, context, path),
            _PLANE_COUNT._parse(stream, context, path),
        )
        data = np.frombuffer(inflate(_BLOB._parse(stream, context, path), count * planes, path), np.uint8)
        if planes == 0:  # These cost the file nothing, so their pages stay untouched until they are checked.
            return np.zeros(count, np.int32)
        if planes == 1:
            return _UNFOLDED.take(data)
        folded = np.zeros(count, np.uint32)
        for index in range(planes):
            folded |= data[index * count : (index + 1) * count].astype(np.uint32) << 8 * index
        return _unfold(folded)

    def _build(self, obj: Array, stream: Any, context: Any, path: str) -> Array:
        numbers = np.asarray(obj).astype(np.int32, order="C", copy=False)
        planes = core.fold_numbers(numbers)
        _NUMBER_COUNT._build(numbers.size, stream, context, path)
        _PLANE_COUNT._build(len(planes), stream, context, path)
        _BLOB._build(_deflate_planes(planes), stream, context, path)
        return obj


def _unfold(folded: Array) -> Array:
    numbers: Array = ((folded >> 1) ^ -(folded & 1)).view(np.int32)
    return numbers


_UNFOLDED = _unfold(np.arange(256, dtype=np.uint32))


def _deflate_planes(planes: list[bytes]) -> bytes:
    """Each long byte plane gets its own Huffman codes. Only runs are matched: other matches seldom help."""
    # Runs need no window, and a small one is much quicker to set up.
    packer = zlib.compressobj(wbits=-9, memLevel=6, strategy=zlib.Z_RLE)
    pieces = []
    for index, plane in enumerate(planes):
        if index and len(plane) > 200:
            pieces.append(packer.flush(zlib.Z_BLOCK))
        pieces.append(packer.compress(plane))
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
