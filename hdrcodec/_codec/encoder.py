"""Picture -> tone-mapped JPEG -> decoded base -> residual tiles -> payload."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from hdrcodec._codec import base, grouping, lattice
from hdrcodec._codec.effort import search_for
from hdrcodec._codec.kernels import Scratch, strip_slices
from hdrcodec._codec.plane_encoder import Guidance, Workplace
from hdrcodec._codec.tile_encoder import encode_tile
from hdrcodec._codec.workers import share_tiles
from hdrcodec._container import carrier, chunks, layout
from hdrcodec._container.carrier import Piece
from hdrcodec._errors import LimitError
from hdrcodec._orientation import as_stored
from hdrcodec._picture import SAMPLE_TYPES, Array, Picture
from hdrcodec._scene import Scene
from hdrcodec._threads import Map, Progress

Bounds = list[dict[str, float]]
"""For each part, the largest relative error of the channels that may have one."""


@dataclass(frozen=True)
class BaseLayer:
    """The JPEG that viewers show.

    Attributes:
        scene: The layer of the picture that it shows.
        orientation: How its pixels are turned from the scene's samples.
        inverse: The sample value of each 8-bit level, if that is to be used in place of NBC.
        note: The fields of the `Note` struct that describe its making.
    """

    jpeg: bytes
    scene: Scene
    orientation: int
    inverse: Array | None
    note: dict[str, Any]


def encode_payload(
    picture: Picture, layer: BaseLayer, bounds: Bounds, effort: int, threads: int, progress: Progress | None
) -> list[Piece]:
    """What the JPEG is to carry, in pieces."""
    pixels = base.decompress(carrier.take_apart(memoryview(layer.jpeg)).picture)
    groups = grouping.plan_groups(picture)
    _check_counts(picture, groups)
    note = {
        **layer.note,
        "effort": effort,
        "nbc": layer.inverse is None,
        "thumbnail": base.thumbnail(pixels).tobytes(),
    }
    return [
        bytes([layout.VERSION]),
        *chunks.build_deflated(
            chunks.HEAD, layout.Head, _head(picture, bounds, groups, pixels, layer.orientation)
        ),
        *chunks.build_deflated(chunks.META, layout.Meta, _meta(picture)),
        *chunks.build_chunk(chunks.NOTE, [layout.Note.build(note)]),
        *_encode_tiles(
            picture,
            bounds,
            groups,
            layer,
            as_stored(pixels, layer.orientation),
            effort,
            threads,
            progress,
        ),
    ]


def _check_counts(picture: Picture, groups: list[dict[str, Any]]) -> None:
    """Refuse what the format's lists cannot hold. There are at least as many groups as parts."""
    counts = [
        ("channels in one part", max(len(part.channels) for part in picture.parts), layout.MAX_ITEMS),
        ("parts, layers or groups of four channels", len(groups), layout.MAX_ITEMS),
        ("metadata entries", sum(len(part.metadata) for part in picture.parts), layout.MAX_ENTRIES),
    ]
    for what, count, limit in counts:
        if count > limit:
            raise LimitError(f"the picture has {count:,} {what}, past the format's limit of {limit:,}")


def _head(
    picture: Picture, bounds: Bounds, groups: list[dict[str, Any]], pixels: Array, orientation: int
) -> dict[str, Any]:
    height, width, components = pixels.shape
    parts = [
        {
            "name": part.name,
            "level_x": part.level[0],
            "level_y": part.level[1],
            "rgbe": part.rgbe,
            "channels": [
                {
                    "name": name,
                    "type": SAMPLE_TYPES.index(plane.dtype.name),
                    "width": plane.shape[1],
                    "height": plane.shape[0],
                    "max_error": part_bounds.get(name, 0.0),
                }
                for name, plane in part.channels.items()
            ],
        }
        for part, part_bounds in zip(picture.parts, bounds, strict=True)
    ]
    shown = {"width": width, "height": height, "components": components, "orientation": orientation}
    return {
        "source_format": picture.format,
        "base": {**shown, "checksum": base.checksum(pixels)},
        "parts": parts,
        "groups": groups,
    }


def _meta(picture: Picture) -> dict[str, Any]:
    entries = [
        {"part": index, "key": key, "value": value}
        for index, part in enumerate(picture.parts)
        for key, value in part.metadata.items()
    ]
    return {"entries": entries}


def _components(part: int, members: dict[str, Array], scene: Scene, shown: Array) -> dict[int, int]:
    """The component of the base that shows each of a group's channels, by index in the group."""
    return {
        index: min(1 if scene.grey else scene.channels.index(name), shown.shape[2] - 1)
        for index, (name, plane) in enumerate(members.items())
        if part == scene.part and name in scene.channels and plane.shape == shown.shape[:2]
    }


def _samples(window: Array, max_error: float | None) -> Array:
    """What is to be restored, contiguous and in native byte order."""
    samples = np.ascontiguousarray(window, window.dtype.newbyteorder("="))
    return lattice.quantize(samples, max_error) if max_error else samples


def _encode_tiles(
    picture: Picture,
    bounds: Bounds,
    groups: list[dict[str, Any]],
    layer: BaseLayer,
    shown: Array,
    effort: int,
    threads: int,
    progress: Progress | None,
) -> list[Piece]:
    tiles = []
    by_part = [list(part.channels.items()) for part in picture.parts]
    for group in groups:
        channels = by_part[group["part"]]
        members = dict(channels[member] for member in group["channels"])
        shape = channels[group["channels"][0]][1].shape
        tiles += [(group, members, window) for window in grouping.tile_windows(group, *shape)]

    def encode_one(tile: Any, map_strips: Map, scratch: Callable[[], Scratch]) -> list[Piece]:
        group, members, window = tile
        channels = [
            _samples(plane[window], bounds[group["part"]].get(name)) for name, plane in members.items()
        ]
        guidance = {
            index: Guidance(component, shown[*window, component], layer.inverse)
            for index, component in _components(group["part"], members, layer.scene, shown).items()
        }
        strips = strip_slices(window[0].stop - window[0].start, group["strip_rows"])
        search = search_for(effort, is_bounded=any(map(bounds[group["part"]].get, members)))
        place = Workplace(strips, search, scratch(), map_strips)
        return encode_tile(channels, picture.parts[group["part"]].rgbe, guidance, place)

    return [piece for chunk in share_tiles(encode_one, tiles, threads, progress) for piece in chunk]
