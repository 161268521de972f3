"""Codes one tile of a group of channels."""

from collections.abc import Callable, Sequence

import numpy as np

from hdrcodec._model.picture import Array
from hdrcodec._model.structs import DEFLATED, DIRECT, Plane, Tile
from hdrcodec._residual import repeats, words
from hdrcodec._residual.levels import packing
from hdrcodec._residual.levels.plane_encoder import Guidance, PlaneEncoder, Workplace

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
    planes, streams = [], []
    coded: list[tuple[bool, Array]] = []
    for index, (raster, kind) in enumerate(zip(rasters, kinds, strict=True)):
        if trivial := packing.uncoded(raster, rasters[:index]):
            planes.append(trivial)
            continue
        divisors = words.divisors(rasters[0]) if kind.meaning == "difference" else None
        packed = packing.pack(raster, kind, channels[kind.channel].dtype, divisors, place.effort)
        is_direct = packed.predictor.mapping == DIRECT
        is_guided = divisors is None and index < len(channels) and (place.effort.thorough or not coded)
        guide = guidance[kind.channel] if is_guided else None
        encoder = PlaneEncoder(packed, guide, divisors, _references(coded, is_direct), len(coded) % 3, place)
        fields, strips = encoder.encode()
        size = sum(map(len, strips))
        if size < 1 << 16:  # The model is counted only where it can matter, since that means building it.
            size += plane_size(fields)
        if deflated := repeats.try_deflate(raster, place.strips, size):
            fields, strips = Plane(DEFLATED, from_west=deflated[0]), deflated[1]
        else:
            coded.append((is_direct, encoder.states))
        planes.append(fields)
        streams.append(strips)
    by_strip = [plane[index] for index in range(len(place.strips)) for plane in streams]
    checksums = [words.checksum([channel[rows] for channel in channels]) for rows in place.strips]
    return Tile(planes, np.array(checksums), np.array([*map(len, by_strip)])), by_strip


def _references(coded: list[tuple[bool, Array]], is_direct: bool) -> list[Array]:
    """The last two planes, while their levels are alike: direct ones are thousands of times finer."""
    references = []
    for was_direct, states in coded[:-3:-1]:
        if was_direct != is_direct:
            break
        references.append(states)
    return references
