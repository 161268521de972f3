"""Recipes, which rebuild a source file from its samples."""

import zlib

from hdrcodec._model.errors import require
from hdrcodec._model.picture import Picture


def make_recipe(source: bytes | memoryview, picture: Picture, threads: int = 1) -> bytes:
    """A recipe for `source`, of which `picture` was read."""
    return zlib.compress(source, 1)


def rebuild(recipe: bytes | memoryview, picture: Picture, size: int, threads: int = 1) -> bytes:
    """The source's `size` bytes."""
    try:
        source = zlib.decompressobj().decompress(recipe, size + 1)
    except zlib.error:
        source = b""
    require(len(source) == size, "recipe")
    return source
