"""Coded tiles and the decoded base -> samples. The core decodes a tile in one call."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple, Protocol

import numpy as np

from hdrcodec._core import calls
from hdrcodec._core import codec as core
from hdrcodec._model import structs
from hdrcodec._model.errors import DamagedError
from hdrcodec._model.limits import check_bytes
from hdrcodec._model.picture import Array, Part, Picture, Region
from hdrcodec._system.threads import Progress, thread_map

TileReader = Callable[[range | None], memoryview]
"""Gives the body of a tile's chunk: all of it, or with at least some of its strips set."""

_LEAST_PIECE = 1 << 17  # Pixels. Each piece of a tile expands the tile's models again.


class Shown(Protocol):
    """The decoded base, turned to lie over the samples."""

    @property
    def shape(self) -> tuple[int, int, int]: ...
    def pixels(self, rows: range | None = None) -> Array: ...


class Destination:
    """For each part, the windows of the channels that are wanted, and the arrays that they go to."""

    def __init__(self, head: structs.Head, windows: list[dict[str, Region]], max_bytes: int) -> None:
        size = sum(
            _length(wanted[channel.name][0]) * _length(wanted[channel.name][1]) * channel.dtype.itemsize
            for part, wanted in zip(head.parts, windows, strict=True)
            for channel in part.channels
            if channel.name in wanted
        )
        check_bytes(size, max_bytes)
        self.windows, self.is_whole = windows, size == head.sample_bytes
        self.planes, self._head = list(map(_allocate, head.parts, windows)), head

    def picture(self, metadata: Sequence[dict[str, bytes]]) -> Picture:
        """The parts of which anything is wanted."""
        parts = [
            Part(planes, part.name, (part.level_x, part.level_y), bool(part.rgbe), entries)
            for part, planes, entries in zip(self._head.parts, self.planes, metadata, strict=True)
            if planes
        ]
        return Picture(parts, self._head.source_format)


class Piece(NamedTuple):
    """The `window` that is wanted of a `tile`. The `outputs` of its channels start at `corner`."""

    read: TileReader
    group: structs.Group
    tile: Region
    window: Region
    corner: tuple[int, int]
    outputs: list[Array | None]

    @property
    def strips(self) -> range:
        """The first row of each strip that the window touches."""
        rows, step = self.window[0], self.group.strip_rows
        return range(rows.start - (rows.start - self.tile[0].start) % step, rows.stop, step)

    @property
    def strip_numbers(self) -> range:
        first = (self.strips.start - self.tile[0].start) // self.group.strip_rows
        return range(first, first + len(self.strips))


def decode_tiles(
    head: structs.Head,
    tiles: Sequence[TileReader],
    allows_fast: bool,
    shown: Shown,
    wanted: Destination,
    threads: int,
    progress: Progress | None,
) -> None:
    """Fill the destination. A whole decode vouches for the whole file, even if no plane needs the base."""
    pieces = _shared_out(list(pieces_of(head, tiles, wanted)), threads)
    last = max(piece.strips[-1] + piece.group.strip_rows for piece in pieces)
    rows = range(min(piece.strips[0] for piece in pieces), min(last, shown.shape[0]))
    if wanted.is_whole:
        shown.pixels()

    def decode(piece: Piece) -> None:
        body = piece.read(None if wanted.is_whole else piece.strip_numbers)
        with scratches.borrowed() as scratch:
            decode_piece(head, piece, body, allows_fast, shown, None if wanted.is_whole else rows, scratch)

    try:
        with calls.Scratches() as scratches, thread_map(min(threads, len(pieces))) as shared:
            for done, _ in enumerate(shared(decode, pieces), 1):
                if progress:
                    progress(done, len(pieces))
    except DamagedError:
        shown.pixels()  # If the base was edited, that is the better explanation.
        raise


def decode_piece(
    head: structs.Head,
    piece: Piece,
    body: memoryview,
    allows_fast: bool,
    shown: Shown,
    base_rows: range | None,
    scratch: calls.Scratch,
) -> None:
    """With `base_rows`, those of the base are decoded if the tile turns out to need them."""
    group, tile, channels = piece.group, piece.tile, head.channels_of(piece.group)
    rows, columns = (_moved(span, -whole.start) for span, whole in zip(piece.window, tile, strict=True))
    target = tuple(_moved(span, -start) for span, start in zip(piece.window, piece.corner, strict=True))
    components = shown.shape[2] if shown.shape[:2] == (channels[0].height, channels[0].width) else 0
    types, is_rgbe = bytes(channel.type for channel in channels), bool(head.parts[group.part].rgbe)
    attempt = partial(
        core.decode_tile,
        calls.use_vector(),
        scratch.for_decoding(),
        body,
        (allows_fast, is_rgbe, _length(tile[0]), _length(tile[1]), group.strip_rows, types),
        (rows.start, rows.stop, columns.start, columns.stop),
        tuple(None if output is None else output[target] for output in piece.outputs),
        components,
    )
    outcome = attempt(shown.pixels()[tile] if components and base_rows is None else None)
    if outcome[0] == calls.NEEDS_BASE:
        outcome = attempt(shown.pixels(base_rows)[tile])
    calls.check(*outcome)


def _length(span: slice) -> int:
    return int(span.stop - span.start)


def _moved(span: slice, offset: int) -> slice:
    return slice(span.start + offset, span.stop + offset)


def _overlap(first: slice, second: slice) -> slice:
    return slice(max(first.start, second.start), min(first.stop, second.stop))


def _allocate(part: structs.Part, wanted: dict[str, Region]) -> dict[str, Array]:
    """Like channels are views of one `(H, W, C)` array, so that they become an image without a copy."""
    dtypes = {channel.name: channel.dtype for channel in part.channels}
    kinds = {
        name: ((_length(rows), _length(columns)), dtypes[name]) for name, (rows, columns) in wanted.items()
    }
    if len(set(kinds.values())) != 1 or len(kinds) == 1:
        return {name: np.empty(*kind) for name, kind in kinds.items()}
    shape, dtype = next(iter(kinds.values()))
    image = np.empty((*shape, len(kinds)), dtype)
    return {name: image[..., index] for index, name in enumerate(kinds)}


def pieces_of(head: structs.Head, tiles: Sequence[TileReader], destination: Destination) -> Iterator[Piece]:
    readers = iter(tiles)
    for group in head.groups:
        channels, windows = head.channels_of(group), destination.windows[group.part]
        outputs = [destination.planes[group.part].get(channel.name) for channel in channels]
        wanted = next(filter(None, (windows.get(channel.name) for channel in channels)), None)
        for tile, read in zip(group.tiles(channels[0].height, channels[0].width), readers, strict=False):
            if wanted:
                rows, columns = map(_overlap, tile, wanted)
                if min(_length(rows), _length(columns)) > 0:
                    yield Piece(
                        read, group, tile, (rows, columns), (wanted[0].start, wanted[1].start), outputs
                    )


def _shared_out(pieces: list[Piece], threads: int) -> list[Piece]:
    """Whole tiles keep threads busiest. Those left over after the last full round are cut between strips."""
    whole = len(pieces) - len(pieces) % threads
    shares = pieces[:whole]
    for piece in pieces[whole:]:
        (rows, columns), strips = piece.window, piece.strips
        count = max(1, min(threads, len(strips), _length(rows) * _length(columns) // _LEAST_PIECE))
        cuts = [rows.start, *(strips[len(strips) * index // count] for index in range(1, count)), rows.stop]
        shares += [piece._replace(window=(span, columns)) for span in map(slice, cuts, cuts[1:])]
    return shares
