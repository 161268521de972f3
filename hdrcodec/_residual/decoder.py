"""Coded tiles and the decoded base -> samples."""

import threading
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Protocol

import numpy as np

from hdrcodec._model import structs
from hdrcodec._model.errors import DamagedError, require
from hdrcodec._model.limits import check_bytes
from hdrcodec._model.picture import Array, Region
from hdrcodec._residual.levels.kernels import Scratch, strip_slices
from hdrcodec._residual.tile_decoder import TileDecoder
from hdrcodec._residual.workers import thread_scratch
from hdrcodec._system.threads import Progress, thread_map

TileReader = Callable[[], tuple[structs.Tile, memoryview]]
"""Gives a tile's fields and its streams."""


class Shown(Protocol):
    """The decoded base, turned to lie over the samples."""

    @property
    def shape(self) -> tuple[int, int, int]: ...
    def whole(self) -> Array: ...
    def down_to(self, row: int) -> Array: ...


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
        self.planes = list(map(_allocate, head.parts, windows))
        self.last_row = (
            max(rows.stop for part in windows for rows, _ in part.values()) + structs.MAX_STRIP_ROWS
        )


@dataclass(frozen=True)
class _Tile:
    """A tile, and the arrays that its channels go to. They cover `wanted` of the channels' `shape`."""

    read: TileReader
    group: structs.Group
    shape: tuple[int, int]
    window: Region
    wanted: Region
    outputs: list[Array | None]


def decode_tiles(
    head: structs.Head,
    tiles: Sequence[TileReader],
    shown: Shown,
    wanted: Destination,
    threads: int,
    progress: Progress | None,
) -> None:
    """Fill the destination. A whole decode vouches for the whole file, even if no plane needs the base."""
    works = [_TileWork(head, tile, shown) for tile in _tiles(head, tiles, wanted)]
    try:
        _share(works, [shown.whole] if wanted.is_whole else [], threads, progress)
    except DamagedError:
        shown.whole()  # If the base was edited, that is the better explanation.
        raise


def _last_row(tile: _Tile) -> int:
    """No strip that is wanted reaches past this row."""
    return int(min(tile.window[0].stop, tile.wanted[0].stop + tile.group.strip_rows))


def _length(rows: slice) -> int:
    return int(rows.stop - rows.start)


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


def _tiles(head: structs.Head, tiles: Sequence[TileReader], destination: Destination) -> Iterator[_Tile]:
    readers = iter(tiles)
    for group in head.groups:
        channels, windows = head.channels_of(group), destination.windows[group.part]
        shape = (channels[0].height, channels[0].width)
        arrays = [destination.planes[group.part].get(channel.name) for channel in channels]
        wanted = next(filter(None, (windows.get(channel.name) for channel in channels)), None)
        for window, read in zip(group.tiles(*shape), readers, strict=False):
            if wanted and all(map(_overlap, window, wanted)):
                yield _Tile(read, group, shape, window, wanted, arrays)


def _overlap(first: slice, second: slice) -> slice | None:
    start, stop = max(first.start, second.start), min(first.stop, second.stop)
    return slice(start, stop) if start < stop else None


def _moved(span: slice, offset: int) -> slice:
    return slice(span.start + offset, span.stop + offset)


class _TileWork:
    """The wanted strips of a tile. Its models are expanded by the first thread to come, and then let go."""

    def __init__(self, head: structs.Head, tile: _Tile, shown: Shown) -> None:
        self._head, self._tile, self._shown = head, tile, shown
        rows = tile.window[0]
        strips = (_moved(strip, rows.start) for strip in strip_slices(_length(rows), tile.group.strip_rows))
        self.strips = {index: strip for index, strip in enumerate(strips) if _overlap(strip, tile.wanted[0])}
        self._uses_left = len(self.strips) + 1
        self._lock = threading.Lock()
        self._decoder: TileDecoder | None = None

    def decoder(self) -> TileDecoder:
        """To be called once ahead of the strips, and once for each."""
        tile = self._tile
        with self._lock:
            decoder = self._decoder or TileDecoder(
                *tile.read(),
                (_length(tile.window[0]), _length(tile.window[1])),
                tile.group.strip_rows,
                [channel.dtype for channel in self._head.channels_of(tile.group)],
                bool(self._head.parts[tile.group.part].rgbe),
            )
            self._uses_left -= 1
            self._decoder = decoder if self._uses_left else None
        return decoder

    def decode_strip(self, index: int, scratch: Callable[[], Scratch]) -> None:
        tile, shown = self._tile, self._shown
        window = (self.strips[index], tile.window[1])
        rows, columns = map(_overlap, window, tile.wanted)
        assert rows and columns

        def component(number: int) -> Array:
            require(shown.shape[:2] == tile.shape and number < shown.shape[2], "guides")
            return shown.down_to(_last_row(tile))[*window, number]

        source = (_moved(rows, -window[0].start), _moved(columns, -window[1].start))
        target = (_moved(rows, -tile.wanted[0].start), _moved(columns, -tile.wanted[1].start))
        channels = self.decoder().decode_strip(index, component, scratch())
        for samples, output in zip(channels, tile.outputs, strict=True):
            if output is not None:
                output[target] = samples[source]


def _share(
    works: list[_TileWork], first_steps: list[Callable[[], object]], threads: int, progress: Progress | None
) -> None:
    """Threads take strips as they come. Each tile is opened a tile early, so that none waits for that."""

    def run(step: Callable[[], object]) -> None:
        step()

    with thread_scratch() as scratch, thread_map(threads) as shared:
        steps = [*first_steps, *(work.decoder for work in works[:1])]
        for index, work in enumerate(works):
            steps += [following.decoder for following in works[index + 1 : index + 2]]
            steps += [partial(work.decode_strip, strip, scratch) for strip in work.strips]
        for done, _ in enumerate(shared(run, steps), 1):
            if progress:
                progress(done, len(steps))
