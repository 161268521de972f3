"""PNG's outer structure: a signature, then chunks of a length, a kind, data and a checksum."""

from __future__ import annotations

import struct
from collections.abc import Iterator
from typing import BinaryIO, NamedTuple

from zlib_ng import zlib_ng

from hdrcodec._model.errors import DamagedError, UnsupportedError

SIGNATURE = b"\x89PNG\r\n\x1a\n"

_HEAD = struct.Struct(">I4s")
_CRITICAL = (b"IHDR", b"PLTE", b"IDAT", b"IEND")
_READ_SIZE = 1 << 18


class Chunk(NamedTuple):
    """Where a chunk's data lies."""

    kind: bytes
    offset: int
    size: int


def scan(file: BinaryIO) -> list[Chunk]:
    """The chunks from IHDR to just before IEND. The file is left just after IEND."""
    if file.read(len(SIGNATURE)) != SIGNATURE:
        raise DamagedError("the PNG signature is corrupt, as after a transfer in text mode")
    found: list[Chunk] = []
    while len(head := file.read(_HEAD.size)) == _HEAD.size:
        size, kind = _HEAD.unpack(head)
        if not kind.isalpha():
            raise DamagedError(f"the PNG chunk at byte {file.tell() - _HEAD.size:,} is corrupt")
        if kind[:1].isupper() and kind not in _CRITICAL:
            raise UnsupportedError(f"the PNG needs the chunk {kind.decode()}, which is not a standard one")
        if (kind == b"IHDR") == bool(found):
            raise DamagedError("the PNG does not start with its one header chunk")
        chunk = Chunk(kind, file.tell(), size)
        if kind == b"IEND":
            read(file, chunk)
            return found
        found.append(chunk)
        file.seek(chunk.offset + size + 4)
    raise DamagedError("the file is truncated: it ends before PNG's end chunk")


def stream(file: BinaryIO, chunk: Chunk) -> Iterator[bytes]:
    """A chunk's data in blocks of bounded size. The checksum is tested after the last."""
    file.seek(chunk.offset)
    checksum = zlib_ng.crc32(chunk.kind)
    for start in range(0, chunk.size, _READ_SIZE):
        block = file.read(min(_READ_SIZE, chunk.size - start))
        checksum = zlib_ng.crc32(block, checksum)
        yield block
    if file.read(4) != checksum.to_bytes(4):
        raise DamagedError(f"the PNG chunk {chunk.kind.decode()} is truncated or fails its checksum")


def read(file: BinaryIO, chunk: Chunk) -> bytes:
    """A chunk's data."""
    return b"".join(stream(file, chunk))


def write(file: BinaryIO, kind: bytes, data: bytes) -> None:
    """Append a chunk."""
    file.writelines((_HEAD.pack(len(data), kind), data, zlib_ng.crc32(data, zlib_ng.crc32(kind)).to_bytes(4)))
