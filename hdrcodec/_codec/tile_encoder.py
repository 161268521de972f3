"""Codes one tile of a group of channels as a TILE chunk."""

from collections.abc import Mapping, Sequence
from typing import Any

from hdrcodec._codec import packing, repeats, words
from hdrcodec._codec.plane_encoder import Guidance, PlaneEncoder, Workplace
from hdrcodec._container import chunks, layout
from hdrcodec._container.carrier import Piece
from hdrcodec._picture import Array


def encode_tile(
    channels: Sequence[Array], rgbe: bool, guidance: Mapping[int, Guidance], place: Workplace
) -> list[Piece]:
    """`channels` are contiguous and native. `guidance` is by their index, for those that the base shows."""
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
        is_direct = packed.predictor.mapping == layout.DIRECT
        is_guided = divisors is None and index < len(channels) and (place.effort.thorough or not coded)
        guide = guidance.get(kind.channel) if is_guided else None
        encoder = PlaneEncoder(packed, guide, divisors, _references(coded, is_direct), len(coded) % 3, place)
        fields, strips = encoder.encode()
        if deflated := repeats.try_deflate(raster, place.strips, _size(fields, strips)):
            fields, strips = packing.plane_fields(layout.DEFLATED, from_west=deflated[0]), deflated[1]
        else:
            coded.append((is_direct, encoder.states))
        planes.append(fields)
        streams.append(strips)
    by_strip = [plane[index] for index in range(len(place.strips)) for plane in streams]
    checksums = [words.checksum([channel[rows] for channel in channels]) for rows in place.strips]
    tile = {"planes": planes, "strip_checksums": checksums, "stream_lengths": [*map(len, by_strip)]}
    return chunks.build_chunk(chunks.TILE, [layout.Tile.build(tile), *by_strip])


def _size(fields: dict[str, Any], streams: list[bytes]) -> int:
    """The bytes of a plane. Its model is counted only where it can matter, since that means building it."""
    size = sum(map(len, streams))
    return size + len(layout.Plane.build(fields)) if size < 1 << 16 else size


def _references(coded: list[tuple[bool, Array]], is_direct: bool) -> list[Array]:
    """The last two planes, while their levels are alike: direct ones are thousands of times finer."""
    references = []
    for was_direct, states in coded[:-3:-1]:
        if was_direct != is_direct:
            break
        references.append(states)
    return references
