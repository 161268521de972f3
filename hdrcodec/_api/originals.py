"""The source file of an encoding, and how its own bytes are kept: by a recipe, or carried whole."""

import hashlib
import os
from dataclasses import dataclass, replace
from typing import BinaryIO

from zlib_ng import zlib_ng

from hdrcodec._api.description import outline_of
from hdrcodec._container.layout import Fragment
from hdrcodec._container.writing import MAX_SOURCE_BYTES, build_source
from hdrcodec._model import structs
from hdrcodec._model.bound import Bounds
from hdrcodec._model.picture import Picture

_SAMPLES, _SAMPLE_SIZE = 8, 1 << 15
_SAMPLING_ERROR = 1.25
_BLOCK = 1 << 20


@dataclass(frozen=True)
class Original:
    """An open image file.

    Attributes:
        file: None for one of our JPEGs that holds only samples.
        picture: What the JPEG's master describes.
        shown: What its preview is made from.
        kind: What the file is, if it can only be carried.
        exact: Its own bytes must be kept.
        unproven: Why our reading of it cannot be trusted, if so. Its bytes are then always kept.
        carried: It came whole out of one of our JPEGs, and stays whole.
        bounds: For each part, the bounds that such a JPEG's samples have been given already.
    """

    file: BinaryIO | None
    name: str
    picture: Picture
    shown: Picture
    kind: str = ""
    exact: bool = False
    unproven: str = ""
    carried: bool = False
    bounds: Bounds = ()


def smallest_payload(
    original: Original, coded: list[Fragment] | None, head: structs.Head, note: structs.Note, threads: int
) -> list[Fragment]:
    """The `coded` payload, with a recipe if that is wanted, or else one that carries the file."""
    file = original.file
    # A JPEG or BMP source is carried only on request: otherwise its decoded pixels are the master.
    if file is None or (coded and original.picture.format in ("jpg", "bmp") and not original.exact):
        assert coded
        return coded
    size = file.seek(0, os.SEEK_END)
    fields = structs.Source(original.name, size, b"", original.exact, original.kind, structs.RECIPE)
    if coded and original.exact:
        coded = coded + _recipe(fields, file, original.picture, threads)
    if coded and not may_fit(file, size, _size(coded)):
        return coded
    chunk = carry(fields, file, size, _size(coded) if coded else size)
    if not chunk:
        assert coded  # A file always fits its own size.
        return coded
    carried = outline_of(original.picture, head, note) + chunk
    return coded if coded and _size(coded) <= _size(carried) else carried


def _recipe(fields: structs.Source, file: BinaryIO, picture: Picture, threads: int) -> list[Fragment]:
    from hdrcodec._recipes import make_recipe

    file.seek(0)
    data = file.read()
    return build_source(_with_hash(fields, data), make_recipe(data, picture, threads))


def _size(pieces: list[Fragment]) -> int:
    return sum(map(len, pieces))


def _with_hash(fields: structs.Source, file: bytes) -> structs.Source:
    """The fields with a file's size and hash."""
    return replace(fields, size=len(file), sha256=hashlib.sha256(file).digest())


def may_fit(file: BinaryIO, size: int, room: int) -> bool:
    """Whether a file could be carried in `room` bytes. A large one is judged by samples, for speed."""
    if size <= max(room, _SAMPLES * _SAMPLE_SIZE):
        return size <= MAX_SOURCE_BYTES
    packed = 0
    for index in range(_SAMPLES):
        file.seek(size * (2 * index + 1) // (2 * _SAMPLES) - _SAMPLE_SIZE // 2)
        packed += len(zlib_ng.compress(file.read(_SAMPLE_SIZE), wbits=-15))
    share = packed / (_SAMPLES * _SAMPLE_SIZE)
    # Samples that do not shrink at all are of a file that is compressed already.
    least = max(share / _SAMPLING_ERROR, 1 - 3 * (1.01 - share))
    return size <= MAX_SOURCE_BYTES and least * size < room


def carry(fields: structs.Source, file: BinaryIO, size: int, room: int) -> list[Fragment] | None:
    """The SRCE chunk with the whole file, deflated if that is smaller. None if it takes over `room` bytes."""
    file.seek(0)
    packer, digest, pieces, length = zlib_ng.compressobj(wbits=-15), hashlib.sha256(), [], 0
    while length <= min(room, size - 1):
        block = file.read(_BLOCK)
        digest.update(block)
        pieces.append(packer.compress(block) if block else packer.flush())
        length += len(pieces[-1])
        if not block and length <= min(room, size - 1):
            way = structs.CARRIED_DEFLATED
            return build_source(replace(fields, size=file.tell(), sha256=digest.digest(), way=way), *pieces)
    if size > room:
        return None
    del pieces
    file.seek(0)
    data = file.read()
    return build_source(replace(_with_hash(fields, data), way=structs.CARRIED), data)
