"""Decodes every strip that still passes its checksum."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

from hdrcodec._core import calls
from hdrcodec._model import structs
from hdrcodec._model.errors import DamagedError
from hdrcodec._model.picture import Region
from hdrcodec._residual.decoder import Destination, Piece, Shown, decode_piece, pieces_of
from hdrcodec._system.threads import Progress, thread_map


class Outcome(NamedTuple):
    """A tile, and the rectangles of it that are lost."""

    group: structs.Group
    tile: Region
    lost: list[Region]


def salvage_tiles(
    head: structs.Head,
    bodies: Sequence[memoryview],
    shown: Shown,
    whole: Destination,
    threads: int,
    progress: Progress | None,
) -> Iterator[Outcome]:
    """Fill the destination, but for what is lost. A tile that is missing has an empty body."""

    def decodes(piece: Piece, rows: slice) -> bool:
        some = piece._replace(window=(rows, piece.window[1]))
        try:
            with scratches.borrowed() as scratch:
                decode_piece(head, some, piece.read(None), True, shown, None, scratch)
        except DamagedError:
            return False
        return True

    def salvage(piece: Piece) -> Outcome:
        (rows, columns), lost = piece.tile, list[slice]()
        for top in () if decodes(piece, rows) else piece.strips:
            strip = slice(top, min(top + piece.group.strip_rows, rows.stop))
            if not decodes(piece, strip):
                lost.append(slice(lost.pop().start, strip.stop) if lost and lost[-1].stop == top else strip)
        return Outcome(piece.group, piece.tile, [(span, columns) for span in lost])

    pieces = list(pieces_of(head, [partial(_given, body) for body in bodies], whole))
    with calls.Scratches() as scratches, thread_map(threads) as shared:
        for done, outcome in enumerate(shared(salvage, pieces), 1):
            if progress:
                progress(done, len(pieces))
            yield outcome


def _given(body: memoryview, _strips: range | None) -> memoryview:
    return body
