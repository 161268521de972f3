"""Decodes every strip that still passes its checksum."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from hdrcodec._core import calls
from hdrcodec._core import codec as core
from hdrcodec._model import structs
from hdrcodec._model.errors import DamagedError
from hdrcodec._model.picture import Array, Picture, Region
from hdrcodec._system.threads import Progress, thread_map


class Outcome(NamedTuple):
    """A tile, and the rectangles of it that are lost."""

    group: structs.Group
    tile: Region
    lost: list[Region]


def salvage_tiles(
    head: structs.Head,
    bodies: Sequence[memoryview],
    base: Array,
    picture: Picture,
    threads: int,
    progress: Progress | None,
) -> Iterator[Outcome]:
    """Fill the picture, but for what is lost. A tile that is missing has an empty body."""

    def salvage(job: tuple[tuple[structs.Group, Region], memoryview]) -> Outcome:
        (group, tile), body = job
        (rows, columns), lost = tile, list[slice]()
        is_sound = _decodes(head, group, tile, rows, body, base, picture)
        for top in () if is_sound else range(rows.start, rows.stop, group.strip_rows):
            strip = slice(top, min(top + group.strip_rows, rows.stop))
            if not _decodes(head, group, tile, strip, body, base, picture):
                lost.append(slice(lost.pop().start, strip.stop) if lost and lost[-1].stop == top else strip)
        return Outcome(group, tile, [(span, columns) for span in lost])

    firsts = ((group, head.channels_of(group)[0]) for group in head.groups)
    tiles = [(group, tile) for group, first in firsts for tile in group.tiles(first.height, first.width)]
    with thread_map(threads) as shared:
        for done, outcome in enumerate(shared(salvage, zip(tiles, bodies, strict=True)), 1):
            if progress:
                progress(done, len(tiles))
            yield outcome


def _decodes(
    head: structs.Head,
    group: structs.Group,
    tile: Region,
    rows: slice,
    body: memoryview,
    base: Array,
    picture: Picture,
) -> bool:
    """Decode some rows of a tile into the picture. Returns whether they are sound."""
    part, channels = picture.parts[group.part], head.channels_of(group)
    top, (height, width) = tile[0].start, (span.stop - span.start for span in tile)
    has_base = base.shape[:2] == (channels[0].height, channels[0].width)
    try:
        calls.call(
            core.decode_tile,
            body,
            (part.rgbe, height, width, group.strip_rows, bytes(channel.type for channel in channels)),
            head.parts[group.part].mantissas,
            (rows.start - top, rows.stop - top, 0, width),
            tuple(part.channels[channel.name][rows, tile[1]] for channel in channels),
            *((base.shape[2], base[tile]) if has_base else (0, None)),
            threads=1,
        )
    except DamagedError:
        return False
    return True
