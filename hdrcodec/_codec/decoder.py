"""File -> decoded base -> residual tiles -> picture."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from hdrcodec._codec import grouping
from hdrcodec._codec.kernels import Scratch
from hdrcodec._codec.master import Master, dtype_of
from hdrcodec._codec.selection import Region
from hdrcodec._codec.shown import Shown
from hdrcodec._codec.tile_decoder import TileDecoder
from hdrcodec._codec.validity import require
from hdrcodec._codec.workers import share_tiles
from hdrcodec._container.chunks import Chunk
from hdrcodec._errors import DamagedError
from hdrcodec._limits import check_bytes
from hdrcodec._picture import Array, Part, Picture
from hdrcodec._threads import Map, Progress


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
    try:
        _decode_tiles(master, tiles, shown, threads, progress)
    except DamagedError:
        shown.whole()  # If the base was edited, that is the better explanation.
        raise
    if sum(sizes) == master.sample_bytes:
        shown.whole()  # A whole decode vouches for the whole file, even if no plane needed the base.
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


def _decode_tiles(
    master: Master, tiles: list[_Tile], shown: Shown, threads: int, progress: Progress | None
) -> None:
    def decode_one(tile: _Tile, map_strips: Map, scratch: Callable[[], Scratch]) -> None:
        dtypes = [dtype_of(channel) for channel in master.channels_of(tile.group)]
        shape = (_length(tile.window[0]), _length(tile.window[1]))
        rgbe = master.head.parts[tile.group.part].rgbe
        decoder = TileDecoder(tile.chunk, shape, tile.group.strip_rows, dtypes, rgbe)

        def decode_strip(index: int) -> None:
            window = (_moved(decoder.strips[index], tile.window[0].start), tile.window[1])
            rows, columns = map(_overlap, window, tile.wanted)
            if rows is None or columns is None:
                return

            def component(number: int) -> Array:
                require(shown.shape[:2] == tile.shape and number < shown.shape[2], "guides")
                return shown.down_to(_last_row(tile))[*window, number]

            source = (_moved(rows, -window[0].start), _moved(columns, -window[1].start))
            target = (_moved(rows, -tile.wanted[0].start), _moved(columns, -tile.wanted[1].start))
            for samples, output in zip(
                decoder.decode_strip(index, component, scratch()), tile.outputs, strict=True
            ):
                if output is not None:
                    output[target] = samples[source]

        list(map_strips(decode_strip, range(len(decoder.strips))))

    share_tiles(decode_one, tiles, threads, progress)
