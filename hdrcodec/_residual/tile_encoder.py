"""Codes one tile of a group of channels: each plane by the mapping and the coder that suit it."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from hdrcodec._model.picture import Array
from hdrcodec._model.structs import CONSTANT, COPY, DEFLATED, Plane, Tile
from hdrcodec._residual import repeats, words
from hdrcodec._residual.fast import plane as fast
from hdrcodec._residual.levels import packing
from hdrcodec._residual.levels.plane_encoder import PlaneEncoder
from hdrcodec._residual.palette import fit_palettes
from hdrcodec._residual.workplace import Guidance, Workplace

CodedTile = tuple[Tile, list[bytes]]
"""A tile's fields and its streams."""


def encode_tile(
    channels: Sequence[Array],
    rgbe: bool,
    guidance: Sequence[Guidance | None],
    place: Workplace,
    plane_size: Callable[[Plane], int],
) -> CodedTile:
    """`channels` are contiguous and native. Those that the base shows have `guidance`."""
    kinds = words.word_types([channel.dtype for channel in channels], rgbe)
    rasters = words.split(channels, rgbe)
    planes, streams, coder = [], [], _Coder(place, rasters[0])
    for index, (raster, kind) in enumerate(zip(rasters, kinds, strict=True)):
        if trivial := _uncoded(raster, rasters[:index]):
            planes.append(trivial)
            continue
        guide = guidance[kind.channel] if kind.meaning != "difference" and index < len(channels) else None
        fields, strips, keep = coder.encode(raster, kind, channels[kind.channel].dtype, guide)
        deflated = None
        if repeats.may_deflate(raster):
            size = sum(map(len, strips))
            if size < 1 << 14:  # The model is counted only where it can matter, since that means building it.
                size += plane_size(fields)
            deflated = repeats.try_deflate(raster, place.strips, size)
        if deflated:
            fields, strips = Plane(DEFLATED, from_west=deflated[0]), deflated[1]
        else:
            keep()
        planes.append(fields)
        streams.append(strips)
    by_strip = [plane[index] for index in range(len(place.strips)) for plane in streams]
    checksums = [words.checksum([channel[rows] for channel in channels]) for rows in place.strips]
    return Tile(planes, np.array(checksums), np.array([*map(len, by_strip)])), by_strip


def _uncoded(plane: Array, earlier: list[Array]) -> Plane | None:
    """The fields of a plane that is constant, or repeats an earlier one, as in a grey render."""
    probe = np.s_[::17, ::17]
    if (plane[probe] == plane[0, 0]).all() and (plane == plane[0, 0]).all():
        return Plane(CONSTANT, constant=int(plane[0, 0]))
    for index, other in enumerate(earlier):
        if other.dtype == plane.dtype and (other[probe] == plane[probe]).all() and (other == plane).all():
            return Plane(COPY, source=index)
    return None


class _Coder:
    """Predicts planes from those that were kept before them."""

    def __init__(self, place: Workplace, first_raster: Array) -> None:
        self._place, self._peaks = place, first_raster
        self._fast: list[fast.FastPlane] = []
        self._levels: list[tuple[bool, Array]] = []

    def encode(
        self, raster: Array, kind: words.WordType, dtype: np.dtype[Any], guide: Guidance | None
    ) -> tuple[Plane, list[bytes], Callable[[], None]]:
        """The fields, the streams, and what to call if they are kept."""
        place, effort = self._place, self._place.effort
        is_ratio = kind.meaning == "difference"
        grid = fast.GRID if effort.is_fast else packing.grid_of(effort)
        palettes = None if is_ratio else fit_palettes(raster, kind, dtype, grid, effort)
        if effort.is_fast and (is_ratio or palettes):
            # Later planes learn from the first most of what their own guides would tell them.
            encoder = fast.FastEncoder(
                raster.shape, self._fast[:-3:-1], None if self._fast else guide, len(self._fast) % 3, place
            )
            coded = (
                encoder.encode_palettes(palettes) if palettes else encoder.encode_ratios(raster, self._peaks)
            )
            return *coded, lambda: self._fast.append(encoder.plane)
        divisors = words.divisors(self._peaks) if is_ratio else None
        packed = packing.pack(raster, kind, dtype, palettes, divisors)
        is_direct = not is_ratio and not palettes
        guide = guide if effort.thorough or not self._levels else None
        slow = PlaneEncoder(
            packed, guide, divisors, self._references(is_direct), len(self._levels) % 3, place
        )
        return *slow.encode(), lambda: self._levels.append((is_direct, slow.states))

    def _references(self, is_direct: bool) -> list[Array]:
        """The last two planes, while their levels are alike: direct ones are thousands of times finer."""
        references = []
        for was_direct, states in self._levels[:-3:-1]:
            if was_direct != is_direct:
                break
            references.append(states)
        return references
