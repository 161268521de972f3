"""The SRCE chunk: the file that a master came from, as a recipe or carried whole."""

import hashlib
from dataclasses import replace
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
_BLOCK = 1 << 20


class Kept(NamedTuple):
    """The chunk's fields, and the recipe or the carried file after them."""

    fields: structs.Source
    data: memoryview

    @property
    def is_carried(self) -> bool:
        return self.fields.way != structs.RECIPE


def build(fields: structs.Source, *data: bytes) -> list[Piece]:
    """The chunk."""
    if (size := sum(map(len, data))) > MAX_BYTES:
        raise LimitError(f"keeping the file takes {size:,} bytes, past the limit of {MAX_BYTES:,}")
    return chunks.build_chunk(chunks.SRCE, [layout.Source.build(fields), *data])


def describing(fields: structs.Source, file: bytes) -> structs.Source:
    """The fields with a file's size and hash."""
    return replace(fields, size=len(file), sha256=hashlib.sha256(file).digest())


def may_fit(file: BinaryIO, size: int, room: int) -> bool:
    """Whether a file could be carried in `room` bytes. A large one is judged by samples, for speed."""
    if size <= max(room, _SAMPLES * _SAMPLE_SIZE):
        return size <= MAX_BYTES
    packed = 0
    for index in range(_SAMPLES):
        file.seek(size * (2 * index + 1) // (2 * _SAMPLES) - _SAMPLE_SIZE // 2)
        packed += len(zlib_ng.compress(file.read(_SAMPLE_SIZE), wbits=-15))
    share = packed / (_SAMPLES * _SAMPLE_SIZE)
    # Samples that do not shrink at all are of a file that is compressed already.
    least = max(share / _SAMPLING_ERROR, 1 - 3 * (1.01 - share))
    return size <= MAX_BYTES and least * size < room


def carrying(fields: structs.Source, file: BinaryIO, size: int, room: int) -> list[Piece] | None:
    """The chunk that carries a file the smaller way. None, as soon as that is seen to pass `room` bytes."""
    file.seek(0)
    packer, digest, pieces, length = zlib_ng.compressobj(wbits=-15), hashlib.sha256(), [], 0
    while length <= min(room, size - 1):
        block = file.read(_BLOCK)
        digest.update(block)
        pieces.append(packer.compress(block) if block else packer.flush())
        length += len(pieces[-1])
        if not block and length <= min(room, size - 1):
            way = structs.CARRIED_DEFLATED
            return build(replace(fields, size=file.tell(), sha256=digest.digest(), way=way), *pieces)
    if size > room:
        return None
    del pieces
    file.seek(0)
    data = file.read()
    return build(replace(describing(fields, data), way=structs.CARRIED), data)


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
