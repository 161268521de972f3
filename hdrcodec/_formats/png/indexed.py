"""Pixels that are indices into a table of 8-bit colours: palettes, and grey of under 8 bits."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from hdrcodec._formats.png.rows import PALETTE, Header
from hdrcodec._model.errors import DamagedError, UnsupportedError
from hdrcodec._model.picture import Array, bands


def colour_table(header: Header, metadata: dict[str, bytes]) -> Array | None:
    """The `(count, C)` colours, or None if the pixels hold their own."""
    if header.colour_type != PALETTE:
        return (
            np.arange(0, 256, 255 // (2**header.depth - 1), dtype=np.uint8)[:, None]
            if header.depth < 8
            else None
        )
    palette = metadata.get("png/PLTE", b"")
    if not palette or len(palette) % 3:
        raise DamagedError("the PNG palette is missing or corrupt")
    table = np.frombuffer(palette, np.uint8).reshape(-1, 3)[: 2**header.depth]
    if "png/tRNS" not in metadata:
        return table
    alpha = metadata["png/tRNS"].ljust(len(table), b"\xff")
    return np.column_stack([table, np.frombuffer(alpha, np.uint8, len(table))])


def expand(indices: Array, table: Array) -> Array:
    """The `(H, W, C)` colours, from which `find` can tell the indices again."""
    if indices.max() >= len(table):
        raise DamagedError("a PNG pixel points past the end of the palette")
    _, first, group = np.unique(_keys(table.T), return_index=True, return_inverse=True)
    repeats = first[group] != np.arange(len(table))
    image = np.empty((*indices.shape, table.shape[1]), np.uint8)
    for rows in bands(*indices.shape):
        if repeats[indices[rows]].any():
            raise UnsupportedError(
                "the PNG uses two palette entries of one colour, which could not be told apart again; "
                "save it as RGB"
            )
        image[rows] = table[indices[rows]]
    return image


def find(planes: list[Array], table: Array) -> Array | None:
    """The index of each pixel's colour, or None if the table lacks one."""
    if len(planes) != table.shape[1] or planes[0].dtype != np.uint8:
        return None
    known, first = np.unique(_keys(table.T), return_index=True)
    indices: Array = np.empty(planes[0].shape, np.uint8)
    for rows in bands(*indices.shape):
        keys = _keys(plane[rows] for plane in planes)
        places = np.searchsorted(known[:-1], keys)
        if not np.array_equal(known[places], keys):
            return None
        indices[rows] = first[places]
    return indices


def _keys(planes: Iterable[Array]) -> Array:
    """One integer for each colour."""
    return np.asarray(sum(plane.astype(np.uint32) << 8 * index for index, plane in enumerate(planes)))
