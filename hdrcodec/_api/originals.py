"""An image file as the encoder takes it, and the choice of how to keep its own bytes."""

import os
from dataclasses import dataclass
from typing import BinaryIO

from hdrcodec._container import source, writing
from hdrcodec._container.segments import Piece
from hdrcodec._model import structs
from hdrcodec._model.picture import Picture


@dataclass(frozen=True)
class Original:
    """An open image file.

    Attributes:
        file: None for one of our JPEGs that holds only samples.
        picture: What the archive describes.
        shown: What its preview is made from.
        kind: What the file is, if it can only be carried.
        exact: Its bytes must return.
        unproven: Why our reading of it cannot be trusted, so that its bytes must return whatever is asked.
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
    bounds: tuple[dict[str, float], ...] = ()


def smallest_payload(
    original: Original, coded: list[Piece] | None, head: structs.Head, note: structs.Note, threads: int
) -> list[Piece]:
    """The `coded` payload, with a recipe if that is wanted, or else one that carries the file."""
    file = original.file
    # What a JPEG decodes to depends on the library, and it and a BMP return as PNG unless asked for.
    if file is None or (coded and original.picture.format in ("jpg", "bmp") and not original.exact):
        assert coded
        return coded
    size = file.seek(0, os.SEEK_END)
    fields = structs.Source(original.name, size, b"", original.exact, original.kind, structs.RECIPE)
    if coded and original.exact:
        coded = coded + _recipe(fields, file, original.picture, threads)
    if coded and not source.may_fit(file, size, _size(coded)):
        return coded
    chunk = source.carrying(fields, file, size, _size(coded) if coded else size)
    if not chunk:
        assert coded  # A file always fits its own size.
        return coded
    carried = writing.build_outline(original.picture, head, note) + chunk
    return coded if coded and _size(coded) <= _size(carried) else carried


def _recipe(fields: structs.Source, file: BinaryIO, picture: Picture, threads: int) -> list[Piece]:
    from hdrcodec._recipes import make_recipe

    file.seek(0)
    data = file.read()
    return source.build(source.describing(fields, data), make_recipe(data, picture, threads))


def _size(pieces: list[Piece]) -> int:
    return sum(map(len, pieces))
