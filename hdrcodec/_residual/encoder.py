"""A picture and the decoded base -> coded tiles."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import chain

import numpy as np

from hdrcodec._core import codec as core
from hdrcodec._core.calls import Scratches, use_vector
from hdrcodec._model import structs
from hdrcodec._model.picture import Array, Part, Picture, Region, narrow_bits
from hdrcodec._residual import lattice
from hdrcodec._residual.fitting.effort import search_for
from hdrcodec._residual.tile_encoder import CodedTile, encode_tile
from hdrcodec._residual.workplace import Guidance, Workplace
from hdrcodec._system.threads import Map, Progress, thread_map


@dataclass(frozen=True)
class Guides:
    """The decoded base, and the channels that it shows.

    Attributes:
        pixels: `(H, W, 1 or 3)`, turned to lie over the samples.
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
        return Guidance(component, self.pixels[*window, component], self.inverse)


def encode_tiles(
    picture: Picture,
    head: structs.Head,
    guides: Guides,
    effort: int,
    plane_size: Callable[[structs.Plane], int],
    threads: int,
    progress: Progress | None,
) -> Iterator[CodedTile]:
    """Every tile of every group, in the order of their chunks."""

    def encode_one(tile: tuple[structs.Group, Region], map_strips: Map = map, share: int = 1) -> CodedTile:
        group, window = tile
        part, channels = picture.parts[group.part], head.channels_of(group)
        samples = [_samples(part, channel, window) for channel in channels]
        guidance = [guides.of(group.part, channel, window) for channel in channels]
        search = search_for(effort, samples[0].size, is_bounded=any(each.max_error for each in channels))
        with scratches.borrowed() as scratch:
            place = Workplace(len(samples[0]), group.strip_rows, search, scratch, map_strips, share)
            return encode_tile(samples, part.rgbe, guidance, place, plane_size)

    tiles = [
        (group, window)
        for group in head.groups
        for channel in head.channels_of(group)[:1]
        for window in group.tiles(channel.height, channel.width)
    ]
    # Whole tiles keep threads busiest. Those left over after the last full round share out their strips.
    whole = len(tiles) - len(tiles) % threads
    with Scratches() as scratches, thread_map(threads) as shared:
        rest = (encode_one(tile, shared, threads) for tile in tiles[whole:])
        for done, coded in enumerate(chain(shared(encode_one, tiles[:whole]), rest), 1):
            if progress:
                progress(done, len(tiles))
            yield coded


def _samples(part: Part, channel: structs.Channel, region: Region) -> Array:
    """What is to be restored, contiguous and in native byte order."""
    window, max_error = part.channels[channel.name][region], channel.max_error
    if window.dtype.isnative and window.flags.aligned and window.strides[1] / window.itemsize in (3, 4):
        samples = np.empty(window.shape, window.dtype)
        core.gather(use_vector(), window, samples)
    else:
        samples = np.ascontiguousarray(window, window.dtype.newbyteorder("="))
    return lattice.quantize(samples, max_error, narrow_bits(part, samples)) if max_error else samples
