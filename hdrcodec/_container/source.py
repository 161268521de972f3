"""The SRCE chunk: the file that a master came from, as a recipe or carried whole."""

import hashlib
from typing import BinaryIO, NamedTuple

from zlib_ng import zlib_ng

from hdrcodec._container import chunks, layout
from hdrcodec._container.fields import inflate
from hdrcodec._container.segments import Piece
from hdrcodec._model import structs
from hdrcodec._model.errors import DamagedError, LimitError
from hdrcodec._model.limits import check_bytes

MAX_BYTES = 2**32 - 2**16
"""Of a recipe or a carried file, which must fit a chunk's length."""

_SAMPLES, _SAMPLE_SIZE = 8, 1 << 15
_SAMPLING_ERROR = 1.25


class Kept(NamedTuple):
    """The chunk's fields, and the recipe or the carried file after them."""

    fields: structs.Source
    data: memoryview

    @property
    def is_carried(self) -> bool:
        return self.fields.way != structs.RECIPE


def build(fields: structs.Source, data: bytes) -> list[Piece]:
    """The chunk."""
    if len(data) > MAX_BYTES:
        raise LimitError(f"keeping the file takes {len(data):,} bytes, past the limit of {MAX_BYTES:,}")
    return chunks.build_chunk(chunks.SRCE, [layout.Source.build(fields), data])


def may_fit(file: BinaryIO, size: int, room: int) -> bool:
    """Whether a file could be carried in `room` bytes. A large one is judged by samples, for speed."""
    if size <= max(room, _SAMPLES * _SAMPLE_SIZE):
        return size <= MAX_BYTES
    packed = 0
    for index in range(_SAMPLES):
        file.seek(size * (2 * index + 1) // (2 * _SAMPLES) - _SAMPLE_SIZE // 2)
        packed += len(zlib_ng.compress(file.read(_SAMPLE_SIZE), wbits=-15))
    return size <= MAX_BYTES and packed * size < _SAMPLING_ERROR * room * _SAMPLES * _SAMPLE_SIZE


def pack(file: bytes) -> tuple[int, bytes]:
    """The smaller way to carry a file, and its bytes."""
    deflated = zlib_ng.compress(file, wbits=-15)
    return (structs.CARRIED_DEFLATED, deflated) if len(deflated) < len(file) else (structs.CARRIED, file)


def unpack(fields: structs.Source, data: memoryview) -> bytes:
    """A carried file, not yet checked."""
    if fields.way == structs.CARRIED:
        return bytes(data)
    with chunks.parsing(chunks.SRCE):
        return inflate(bytes(data), fields.size)


def check_size(fields: structs.Source, max_bytes: int) -> None:
    """The cap is on samples, so a file has room beyond it for headers and for compression that fails."""
    if fields.size > min(2 * max_bytes + 2**24, 2**62):
        check_bytes(fields.size, min(max_bytes, 2**62))


def checked(fields: structs.Source, file: bytes) -> bytes:
    """The file, if it is the one that was encoded."""
    if len(file) != fields.size or hashlib.sha256(file).digest() != fields.sha256:
        raise DamagedError("the original file does not return: it fails its SHA-256")
    return file
