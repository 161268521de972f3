"""File -> decoded base -> residual tiles -> picture."""

import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from hdrcodec._codec import grouping
from hdrcodec._codec.kernels import Scratch, strip_slices
from hdrcodec._codec.master import Master, dtype_of
from hdrcodec._codec.selection import Region
from hdrcodec._codec.shown import Shown
from hdrcodec._codec.tile_decoder import TileDecoder
from hdrcodec._codec.validity import require
from hdrcodec._codec.workers import thread_scratch
from hdrcodec._container.chunks import Chunk
from hdrcodec._errors import DamagedError
from hdrcodec._limits import check_bytes
from hdrcodec._picture import Array, Part, Picture
from hdrcodec._threads import Progress, thread_map


@dataclass(frozen=True)
class _Tile:
    """A tile, and the arrays that its channels go to. They cover `wanted` of the channels' `shape`."""

    chunk: Chunk
    group: Any
    shape: tuple[int, int]
    window: Region
    wanted: Region
    outputs: list[Array | None]


def decode_master(
    master: Master,
    windows: list[dict[str, Region]],
    threads: int,
    max_bytes: int,
    progress: Progress | None,
) -> Picture:
    """The windows of the channels named, for each part. Parts with none are left out."""
    sizes = [
        _length(wanted[channel.name][0]) * _length(wanted[channel.name][1]) * dtype_of(channel).itemsize
        for part, wanted in zip(master.head.parts, windows, strict=True)
        for channel in part.channels
        if channel.name in wanted
    ]
    check_bytes(sum(sizes), max_bytes)
    check_bytes(master.head.base.width * master.head.base.height, max_bytes)
    metadata = master.metadata(max_bytes)
    outputs = [_allocate(part, wanted) for part, wanted in zip(master.head.parts, windows, strict=True)]
    tiles = list(_tiles(master, windows, outputs))
    shown = Shown(master, max((_last_row(tile) for tile in tiles), default=0))
    # A whole decode vouches for the whole file, even if no plane needs the base.
    first_steps: list[Callable[[], object]] = [shown.whole] if sum(sizes) == master.sample_bytes else []
    try:
        _decode_tiles([_TileWork(master, tile, shown) for tile in tiles], first_steps, threads, progress)
    except DamagedError:
        shown.whole()  # If the base was edited, that is the better explanation.
        raise
    parts = [
        Part(channels, part.name, (part.level_x, part.level_y), bool(part.rgbe), entries)
        for part, channels, entries in zip(master.head.parts, outputs, metadata, strict=True)
        if channels
    ]
    return Picture(parts, master.head.source_format)


def _last_row(tile: _Tile) -> int:
    """No strip that is wanted reaches past this row."""
    return int(min(tile.window[0].stop, tile.wanted[0].stop + tile.group.strip_rows))


def _length(rows: slice) -> int:
    return int(rows.stop - rows.start)


def _allocate(part: Any, wanted: dict[str, Region]) -> dict[str, Array]:
    """Like channels are views of one `(H, W, C)` array, so that they become an image without a copy."""
    dtypes = {channel.name: dtype_of(channel) for channel in part.channels}
    kinds = {
        name: ((_length(rows), _length(columns)), dtypes[name]) for name, (rows, columns) in wanted.items()
    }
    if len(set(kinds.values())) != 1 or len(kinds) == 1:
        return {name: np.empty(*kind) for name, kind in kinds.items()}
    shape, dtype = next(iter(kinds.values()))
    image = np.empty((*shape, len(kinds)), dtype)
    return {name: image[..., index] for index, name in enumerate(kinds)}


def _tiles(
    master: Master, windows: list[dict[str, Region]], outputs: list[dict[str, Array]]
) -> Iterator[_Tile]:
    chunks = iter(master.chunks.tiles)
    for group in master.head.groups:
        channels = master.channels_of(group)
        shape = (channels[0].height, channels[0].width)
        arrays = [outputs[group.part].get(channel.name) for channel in channels]
        wanted = next(filter(None, (windows[group.part].get(channel.name) for channel in channels)), None)
        for window, chunk in zip(grouping.tile_windows(group, *shape), chunks, strict=False):
            if wanted and all(map(_overlap, window, wanted)):
                yield _Tile(chunk, group, shape, window, wanted, arrays)


def _overlap(first: slice, second: slice) -> slice | None:
    start, stop = max(first.start, second.start), min(first.stop, second.stop)
    return slice(start, stop) if start < stop else None


def _moved(span: slice, offset: int) -> slice:
    return slice(span.start + offset, span.stop + offset)


class _TileWork:
    """The wanted strips of a tile. Its models are expanded by the first thread to come, and then let go."""

    def __init__(self, master: Master, tile: _Tile, shown: Shown) -> None:
        self._master, self._tile, self._shown = master, tile, shown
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
                tile.chunk,
                (_length(tile.window[0]), _length(tile.window[1])),
                tile.group.strip_rows,
                [dtype_of(channel) for channel in self._master.channels_of(tile.group)],
                self._master.head.parts[tile.group.part].rgbe,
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


def _decode_tiles(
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
