"""A picture and the decoded base -> coded tiles."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain
from typing import TypeVar

import numpy as np

from hdrcodec._core import codec as core
from hdrcodec._core.calls import Scratches, use_vector
from hdrcodec._model import structs
from hdrcodec._model.fidelity import EXACT, Fidelities, Fidelity
from hdrcodec._model.picture import Array, Part, Picture, Region, is_film, narrow_bits
from hdrcodec._residual import lattice, words
from hdrcodec._residual.coders import encode_planes
from hdrcodec._residual.effort import search_for
from hdrcodec._residual.interface import Coded, Guidance, WordPlane, Workplace
from hdrcodec._residual.wavelet.coder import code_layer, may_be_smaller_exact
from hdrcodec._residual.wavelet.layers import Layer, Transfers, find_layers
from hdrcodec._system.threads import Map, Progress, thread_map

_Built = TypeVar("_Built")

CodedTile = tuple[structs.Tile, list[bytes]]
"""A tile's fields and its streams."""


@dataclass(frozen=True)
class Guides:
    """The decoded base, and the channels that it shows.

    Attributes:
        pixels: `(H, W, 1 or 3)`, in the orientation of the samples.
        inverse: The sample value of each 8-bit level, if that is to be used in place of NBC.
    """

    part: int
    channels: tuple[str, ...]
    pixels: Array
    inverse: Array | None

    def of(self, part: int, channel: structs.Channel, window: Region) -> Guidance | None:
        """The component that shows a channel, if one does."""
        height, width, components = self.pixels.shape
        if (
            part != self.part
            or channel.name not in self.channels
            or (channel.height, channel.width) != (height, width)
        ):
            return None
        component = min(self.channels.index(channel.name) if len(self.channels) > 1 else 1, components - 1)
        return Guidance(component, self.pixels[window], self.inverse)


def encode_tiles(
    picture: Picture,
    head: structs.Head,
    fidelities: Fidelities,
    guides: Guides,
    transfers: Transfers,
    effort: int,
    plane_size: Callable[[structs.Plane], int],
    build_tile: Callable[[structs.Tile, list[bytes]], _Built],
    threads: int,
    progress: Progress | None,
) -> Iterator[_Built]:
    """What `build_tile` makes of every tile of every group, in the order of their chunks."""

    def encode_one(tile: tuple[structs.Group, Region], map_strips: Map = map, share: int = 1) -> _Built:
        group, window = tile
        part, channels = picture.parts[group.part], head.channels_of(group)
        asked = [fidelities[group.part].get(channel.name, EXACT) for channel in channels]
        samples = [
            _samples(part, channel, window, each) for channel, each in zip(channels, asked, strict=True)
        ]
        if part.rgbe and asked[0].max_error:
            samples = lattice.quantize_rgbe(samples, asked[0].bound)
        guidance = [guides.of(group.part, channel, window) for channel in channels]
        is_exact = all(each.is_exact or each.is_lossy for each in asked)  # As the planes' coders see it.
        search = search_for(effort, samples[0].size, is_exact=is_exact, is_film=is_film(part))
        with scratches.borrowed() as scratch:
            place = Workplace(
                len(samples[0]), group.strip_rows, search, scratch, map_strips, share, plane_size
            )
            code = partial(_encode_tile, head.parts[group.part], asked, guidance, place)
            return build_tile(*_encode_lossy_tile(code, samples, layers[id(group)], guidance, place))

    layers = {
        id(group): find_layers(picture.parts[group.part], names, fidelities[group.part], transfers)
        for group in head.groups
        for names in [[channel.name for channel in head.channels_of(group)]]
    }
    tiles = [
        (group, window)
        for group in head.groups
        for channel in head.channels_of(group)[:1]
        for window in group.tiles(channel.height, channel.width)
    ]
    # Each thread takes whole tiles. The tiles left over after the last full round are split by strips.
    whole = len(tiles) - len(tiles) % threads
    with Scratches() as scratches, thread_map(threads) as shared:
        rest = (encode_one(tile, shared, threads) for tile in tiles[whole:])
        for done, coded in enumerate(chain(shared(encode_one, tiles[:whole]), rest), 1):
            if progress:
                progress(done, len(tiles))
            yield coded


def _encode_lossy_tile(
    code: Callable[[Sequence[Array], Mapping[int, Coded]], CodedTile],
    channels: Sequence[Array],
    layers: Sequence[Layer],
    guidance: Sequence[Guidance | None],
    place: Workplace,
) -> CodedTile:
    """Code the tile's lossy layers, if it has any, then the rest. It stays exact if that is smaller."""
    restored, lossy = list(channels), {}
    for layer in layers:
        if result := code_layer(layer, channels[layer.span], guidance[layer.span], place):
            lossy[layer.span.start], restored[layer.span] = result
    results = [code(restored, lossy)]
    if any(may_be_smaller_exact(channels[index], coded) for index, coded in lossy.items()):
        results.insert(0, code(channels, {}))
        return min(results, key=lambda it: sum(map(place.fields_size, it[0].planes)) + sum(map(len, it[1])))
    return results[0]


def _encode_tile(
    part: structs.Part,
    fidelities: Sequence[Fidelity],
    guidance: Sequence[Guidance | None],
    place: Workplace,
    channels: Sequence[Array],
    lossy: Mapping[int, Coded],
) -> CodedTile:
    """Split the channels into planes of words, code those, and order their streams by strip."""
    rgbe = bool(part.rgbe)
    kinds = words.word_types([channel.dtype for channel in channels], rgbe)
    planes = []
    for index, (raster, kind) in enumerate(
        zip(words.split(channels, rgbe, part.mantissas), kinds, strict=True)
    ):
        # The base shows neither a difference of Radiance mantissas nor the low word of a float64.
        guide = guidance[kind.channel] if kind.meaning != "difference" and index < len(channels) else None
        planes.append(WordPlane(raster, kind, channels[kind.channel].dtype, fidelities[kind.channel], guide))
    results = list(encode_planes(planes, place, lossy))
    fields = [plane for coded in results for plane in coded.planes]
    streams = [
        plane[strip] for strip in range(len(place.strips)) for coded in results for plane in coded.streams
    ]
    checksums = [words.checksum([channel[rows] for channel in channels]) for rows in place.strips]
    return structs.Tile(fields, np.array(checksums), np.array([*map(len, streams)])), streams


def _samples(part: Part, channel: structs.Channel, region: Region, fidelity: Fidelity) -> Array:
    """The samples that decoding is to give, contiguous and in native byte order."""
    window = part.channels[channel.name][region]
    if window.dtype.isnative and window.flags.aligned and window.strides[1] / window.itemsize in (3, 4):
        samples = np.empty(window.shape, window.dtype)
        core.gather(use_vector(), window, samples)
    else:
        samples = np.ascontiguousarray(window, window.dtype.newbyteorder("="))
    if fidelity.max_error and not part.rgbe:
        return lattice.quantize(samples, fidelity.bound, narrow_bits(part, samples))
    return samples
