"""A master as an uncompressed OpenEXR file: which bytes are which samples, and decoding them into place."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from hdrcodec._formats.exr.chunks import OFFSET
from hdrcodec._formats.exr.header import pack_headers
from hdrcodec._formats.exr.layout import Layout, Level, plane_shape
from hdrcodec._formats.exr.uncompressed import GAP, frame_size, uncompressed_headers
from hdrcodec._model.errors import DamagedError
from hdrcodec._model.limits import check_bytes
from hdrcodec._model.picture import Array, Region
from hdrcodec._mount.cache import Block, Damage
from hdrcodec._reader.master import Master
from hdrcodec._reader.selection import Destination

_LEAST_BAND_BYTES, _MOST_BAND_BYTES = 2 << 20, 32 << 20


class Band(NamedTuple):
    """Whole rows of chunks, which are decoded together.

    Attributes:
        number: Of the OpenEXR part.
        part: The master's, which is one level of that.
        start: The band's position in the file.
        offsets: Each chunk's position in the band, by row from the top and by column.
        sizes: Each chunk's size, with its frame.
    """

    layout: Layout
    number: int
    level: Level
    part: int
    top: int
    bottom: int
    start: int
    offsets: Array
    sizes: Array

    @property
    def width(self) -> int:
        return self.layout.levels[self.level][1]

    @property
    def size(self) -> int:
        return int(self.sizes.sum())


class UncompressedExr:
    """The file is `head`, then the `bands` with zeros between them. Nothing is decoded until `decode`."""

    def __init__(self, master: Master) -> None:
        self._master = master
        headers = uncompressed_headers(master.head, master.metadata())
        layouts = [Layout.from_header(header) for header in headers]
        self._multipart = len(headers) > 1
        table_size = sum(layout.chunk_count for layout in layouts) * OFFSET.itemsize
        check_bytes(master.head.sample_bytes + 8 * table_size, master.max_bytes)
        head, tables, parts = pack_headers(headers), [], _parts_by_level(master)
        self.size, self.bands = len(head) + table_size, list[Band]()
        for number, layout in enumerate(layouts):
            self.size += GAP
            for level in layout.levels:
                bands = list(self._add_bands(layout, number, level, parts[number, level]))
                tables += [band.start + band.offsets for band in sorted(bands, key=lambda band: band.top)]
        self.head = b"".join([head, *(table.astype(OFFSET).tobytes() for table in tables)])

    def _add_bands(self, layout: Layout, number: int, level: Level, part: int) -> Iterator[Band]:
        spans = list(pairwise(self._cuts(layout, level, part)))
        order = slice(None, None, -1 if layout.bottom_up else 1)
        for top, bottom in spans[order]:
            sizes = _sample_bytes(layout, top, bottom, layout.levels[level][1])
            sizes += frame_size(layout, multipart=self._multipart)
            offsets = sizes[order].cumsum().reshape(sizes.shape)[order] - sizes
            self.bands.append(
                band := Band(layout, number, level, part, top, bottom, self.size, offsets, sizes)
            )
            self.size += band.size
            yield band

    def _cuts(self, layout: Layout, level: Level, part: int) -> list[int]:
        """The rows between bands. A band is one or more rows of the master's tiles, or some strips of one."""
        height, width = layout.levels[level]
        unit = math.lcm(layout.chunk_shape[0], *(channel.y_sampling for channel in layout.channels))
        head = self._master.head
        groups = (group for group in head.groups if group.part == part)
        group = max(groups, key=lambda group: head.channels_of(group)[0].height)
        row_bytes = -(-layout.area_bytes(height, width) // height)
        period = group.tile_height * max(1, _LEAST_BAND_BYTES // (row_bytes * group.tile_height))
        step = min(period, max(1, _MOST_BAND_BYTES // row_bytes))
        if group.strip_rows < step < period:
            step -= step % group.strip_rows
        tops = (top for top in range(height) if top % period % step == 0)
        return [*sorted({top - top % unit for top in tops}), height]

    def decode(self, band: Band, threads: int) -> Block:
        """The band's bytes. If tiles are damaged, the others are still decoded."""
        data = np.empty(band.size, np.uint8)
        self._write_frames(band, data)
        in_place = not band.layout.tiling and all(each.y_sampling == 1 for each in band.layout.channels)
        planes = _views(band, data, self._frame(band)) if in_place else _new_planes(band)
        windows = {
            name: (slice(band.top // down, band.bottom // down), slice(0, band.width // across))
            for name, _, _, across, down in band.layout.channels
        }
        damage: tuple[Damage, ...] = ()
        try:
            self._fill(band.part, windows, planes, threads)
        except DamagedError:
            damage = tuple(self._fill_tile_by_tile(band, windows, planes, threads))
        if not in_place:
            (_copy_tiles if band.layout.tiling else _copy_rows)(band, planes, data, self._frame(band))
        return Block(data.data, damage)

    def _frame(self, band: Band) -> int:
        return frame_size(band.layout, multipart=self._multipart)

    def _write_frames(self, band: Band, data: Array) -> None:
        rows, columns = np.indices(band.offsets.shape)
        rows += band.top // band.layout.chunk_shape[0]
        place = [columns, rows, *band.level] if band.layout.tiling else [band.layout.first_row + rows]
        fields = [*[band.number] * self._multipart, *place, band.sizes - self._frame(band)]
        frames = np.stack(np.broadcast_arrays(*fields), axis=-1).astype("<i4").view(np.uint8)
        data[band.offsets[..., None] + np.arange(self._frame(band))] = frames

    def _fill(self, part: int, windows: dict[str, Region], planes: dict[str, Array], threads: int) -> None:
        head = self._master.head
        is_chosen = [index == part for index in range(len(head.parts))]
        wanted = Destination(
            head,
            [windows if chosen else {} for chosen in is_chosen],
            self._master.max_bytes,
            [planes if chosen else {} for chosen in is_chosen],
        )
        wanted.is_whole = False  # Damage elsewhere in the file does not matter.
        self._master.decode(wanted, threads)

    def _fill_tile_by_tile(
        self, band: Band, windows: dict[str, Region], planes: dict[str, Array], threads: int
    ) -> Iterator[Damage]:
        head = self._master.head
        for group in (group for group in head.groups if group.part == band.part):
            channels = head.channels_of(group)
            names, first = [channel.name for channel in channels], channels[0]
            wanted = windows[first.name][0]
            for tile_rows, columns in group.tiles(first.height, first.width):
                top, bottom = max(tile_rows.start, wanted.start), min(tile_rows.stop, wanted.stop)
                if top >= bottom:
                    continue
                region = slice(top - wanted.start, bottom - wanted.start), columns
                try:
                    tile = dict.fromkeys(names, (slice(top, bottom), columns))
                    self._fill(band.part, tile, {name: planes[name][region] for name in names}, threads)
                except DamagedError as error:
                    cause = f"{error} ({_tile_name(head.parts[band.part].name, names, tile_rows, columns)})"
                    yield from (Damage(*span, cause) for span in _chunks_over(band, first.name, region))


def _parts_by_level(master: Master) -> dict[tuple[int, Level], int]:
    """The master's part for each level of each OpenEXR part."""
    found, number = {}, -1
    for index, part in enumerate(master.head.parts):
        level = part.level_x, part.level_y
        number += level == (0, 0)
        found[number, level] = index
    return found


def _sample_bytes(layout: Layout, top: int, bottom: int, width: int) -> Array:
    """The bytes of samples in each chunk of some rows."""
    if not layout.tiling:
        rows = np.arange(top, bottom)[:, None]
        sizes = np.zeros_like(rows)
        for _, dtype, _, across, down in layout.channels:
            sizes[::down] += width // across * np.dtype(dtype).itemsize
        return sizes
    heights = np.diff([*range(top, bottom, layout.tiling.height), bottom])
    widths = np.diff([*range(0, width, layout.tiling.width), width])
    return np.outer(heights, widths * layout.area_bytes(1, 1))


def _views(band: Band, data: Array, frame: int) -> dict[str, Array]:
    """Each channel's samples where they lie among scan lines of one size."""
    lines = data.reshape(band.bottom - band.top, -1)[:: -1 if band.layout.bottom_up else 1]
    planes, start = {}, frame
    for name, dtype, _, across, _ in band.layout.channels:
        stop = start + band.width // across * np.dtype(dtype).itemsize
        planes[name], start = lines[:, start:stop].view(dtype), stop
    return planes


def _new_planes(band: Band) -> dict[str, Array]:
    shape = band.bottom - band.top, band.width
    return {each.name: np.empty(plane_shape(each, *shape), each.dtype) for each in band.layout.channels}


def _copy_rows(band: Band, planes: dict[str, Array], data: Array, frame: int) -> None:
    """A scan line holds only the channels that have samples in its row."""
    positions = band.offsets[:, 0] + frame
    for name, _, _, _, down in band.layout.channels:
        rows = planes[name].view(np.uint8)
        for position, row in zip(positions[::down].tolist(), rows, strict=True):
            data[position : position + len(row)] = row
        positions[::down] += rows.shape[1]


def _copy_tiles(band: Band, planes: dict[str, Array], data: Array, frame: int) -> None:
    """A tile holds its rows in turn, and each row its channels. Like tiles of one row are copied together."""
    tile_height, tile_width = band.layout.chunk_shape
    whole, rest = divmod(band.width, tile_width)
    runs = [run for run in ((0, whole, tile_width), (whole, 1, rest)) if run[1] and run[2]]
    for row, top in enumerate(range(0, band.bottom - band.top, tile_height)):
        height = min(tile_height, band.bottom - band.top - top)
        for first, count, width in runs:
            position, left = band.offsets[row, first], first * tile_width
            chunks = data[position : position + count * band.sizes[row, first]].reshape(count, -1)
            lines, start = chunks[:, frame:].reshape(count, height, -1), 0
            for channel in band.layout.channels:
                samples = planes[channel.name][top : top + height, left : left + count * width].view(np.uint8)
                pieces = samples.reshape(height, count, -1).swapaxes(0, 1)
                lines[..., start : start + pieces.shape[2]] = pieces
                start += pieces.shape[2]


def _chunks_over(band: Band, name: str, region: Region) -> Iterator[tuple[int, int]]:
    """For each row of chunks, the bytes of those that hold some of this region of a channel in the band."""
    down = next(channel.y_sampling for channel in band.layout.channels if channel.name == name)
    (height, width), (rows, columns) = band.layout.chunk_shape, region
    first, last = columns.start // width, (columns.stop - 1) // width
    for row in range(rows.start * down // height, (rows.stop - 1) * down // height + 1):
        yield int(band.offsets[row, first]), int(band.offsets[row, last] + band.sizes[row, last])


def _tile_name(part: str, channels: list[str], rows: slice, columns: slice) -> str:
    box = f"{columns.start},{rows.start},{columns.stop - columns.start},{rows.stop - rows.start}"
    return f"the tile {box} of {' '.join(channels)}" + (f" in {part}" if part else "")
