"""Follows a recipe."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import accumulate

import numpy as np

from hdrcodec._core import codec as core
from hdrcodec._model.picture import Picture
from hdrcodec._model.recipe import Piece, Quote, Step, Table, require
from hdrcodec._recipes import pieces, syntax
from hdrcodec._system.threads import thread_map


def rebuild(recipe: bytes | memoryview, picture: Picture, size: int, threads: int = 1) -> bytes:
    """The source's `size` bytes. Memory stays within a multiple of that and the picture's size.

    Raises:
        DamagedError: The recipe is invalid, or does not fit the picture or the size.
        UnsupportedError: The recipe is of a later version.
    """
    steps = syntax.parse(recipe, size, picture.nbytes)
    allowance = pieces.allowance(picture)
    for step in steps:
        allowance -= pieces.cost(step, picture) if isinstance(step, Piece) else 0
        require(allowance >= 0, "rectangle")
    room = size

    def write(step: Step) -> bytes | memoryview:
        if isinstance(step, Quote):
            return _quoted(step, picture)
        if isinstance(step, Table):
            return bytes(step.width * len(step.steps))
        return _write_piece(step, picture, room) if isinstance(step, Piece) else step

    written = []
    with thread_map(threads) as run:
        for data in run(write, steps):
            require(0 < len(data) <= room, "size")
            written.append(data)
            room -= len(data)
    require(not room, "size")
    sizes = list(map(len, written))
    starts = list(accumulate(sizes[:-1], initial=0))
    return b"".join(
        _write_table(step, sizes if step.of_sizes else starts) if isinstance(step, Table) else data
        for step, data in zip(steps, written, strict=True)
    )


def _quoted(quote: Quote, picture: Picture) -> memoryview:
    require(quote.part < len(picture.parts), "quote")
    value = picture.parts[quote.part].metadata.get(quote.key.decode(errors="surrogateescape"), b"")
    require(quote.skip < len(value), "quote")
    return memoryview(value)[quote.skip :]


def _write_piece(piece: Piece, picture: Picture, room: int) -> bytes:
    preamble, plain = pieces.arrange(piece, picture)
    require(len(piece.patch) <= len(plain), "patch")
    plain[: len(piece.patch)] ^= np.frombuffer(piece.patch, np.uint8)
    if not piece.method.coder:
        return pieces.frame(piece, preamble, plain.data)
    limit = min(room, 1 << 62)
    stream = core.replay_choices(piece.method.coder, piece.method.settings, plain, piece.corrections, limit)
    require(stream, "stream")
    return pieces.frame(piece, preamble, stream or b"")


def _write_table(table: Table, values: Sequence[int]) -> bytes:
    require(
        all(0 <= step < len(values) and not values[step] >> 8 * table.width for step in table.steps), "table"
    )
    return b"".join(
        values[step].to_bytes(table.width, "big" if table.big_endian else "little") for step in table.steps
    )
