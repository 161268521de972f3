"""The SRCE chunk: the file that a master came from, as a recipe or carried whole."""

import hashlib
from typing import NamedTuple

from hdrcodec._container import chunks
from hdrcodec._container.fields import inflate
from hdrcodec._model import structs
from hdrcodec._model.errors import DamagedError
from hdrcodec._model.limits import check_bytes


class Kept(NamedTuple):
    """The chunk's fields, and the recipe or the carried file after them."""

    fields: structs.Source
    data: memoryview

    @property
    def is_carried(self) -> bool:
        return self.fields.way != structs.RECIPE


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
