"""Picture -> tone-mapped JPEG -> decoded base -> residual tiles -> one file."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from hdrcodec._codec import base, grouping
from hdrcodec._codec.effort import EFFORTS
from hdrcodec._codec.kernels import Scratch, strip_slices
from hdrcodec._codec.plane_encoder import Guidance, Workplace
from hdrcodec._codec.tile_encoder import encode_tile
from hdrcodec._codec.workers import share_tiles
from hdrcodec._container import carrier, chunks, layout
from hdrcodec._container.carrier import Piece
from hdrcodec._picture import SAMPLE_TYPES, Array, Picture
from hdrcodec._scene import Scene
from hdrcodec._threads import Map, Progress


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


def encode_pieces(
    picture: Picture, layer: BaseLayer, effort: int, threads: int, progress: Progress | None
) -> tuple[list[Piece], list[Piece]]:
    """The file up to the JPEG's first scan, and from there on."""
    pixels = base.decompress(layer.jpeg)
    groups = grouping.plan_groups(picture)
    note = {
        **layer.note,
        "effort": effort,
        "nbc": layer.inverse is None,
        "thumbnail": base.thumbnail(pixels).tobytes(),
    }
    payload = [
        bytes([layout.VERSION]),
        *chunks.build_deflated(chunks.HEAD, layout.Head, _head(picture, groups, pixels, layer.orientation)),
        *chunks.build_deflated(chunks.META, layout.Meta, _meta(picture)),
        *chunks.build_chunk(chunks.NOTE, [layout.Note.build(note)]),
        *_encode_tiles(
            picture, groups, layer, base.as_stored(pixels, layer.orientation), effort, threads, progress
        ),
    ]
    return carrier.assemble(carrier.take_apart(memoryview(layer.jpeg)).picture, payload)


def _head(picture: Picture, groups: list[dict[str, Any]], pixels: Array, orientation: int) -> dict[str, Any]:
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
                    "max_error": 0.0,
                }
                for name, plane in part.channels.items()
            ],
        }
        for part in picture.parts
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


def _components(picture: Picture, group: dict[str, Any], scene: Scene, shown: Array) -> dict[int, int]:
    """The component of the base that shows each of a group's channels, by index in the group."""
    channels = list(picture.parts[group["part"]].channels.items())
    return {
        index: min(1 if scene.grey else scene.channels.index(name), shown.shape[2] - 1)
        for index, (name, plane) in enumerate(channels[member] for member in group["channels"])
        if group["part"] == scene.part and name in scene.channels and plane.shape == shown.shape[:2]
    }


def _encode_tiles(
    picture: Picture,
    groups: list[dict[str, Any]],
    layer: BaseLayer,
    shown: Array,
    effort: int,
    threads: int,
    progress: Progress | None,
) -> list[Piece]:
    tiles = []
    for group in groups:
        planes = list(picture.parts[group["part"]].channels.values())
        channels = [planes[member] for member in group["channels"]]
        tiles += [(group, channels, window) for window in grouping.tile_windows(group, *channels[0].shape)]

    def encode_one(tile: Any, map_strips: Map, scratch: Callable[[], Scratch]) -> list[Piece]:
        group, channels, window = tile
        guidance = {
            index: Guidance(component, shown[*window, component], layer.inverse)
            for index, component in _components(picture, group, layer.scene, shown).items()
        }
        strips = strip_slices(window[0].stop - window[0].start, group["strip_rows"])
        place = Workplace(strips, EFFORTS[effort], scratch(), map_strips)
        return encode_tile(
            [channel[window] for channel in channels], picture.parts[group["part"]].rgbe, guidance, place
        )

    return [piece for chunk in share_tiles(encode_one, tiles, threads, progress) for piece in chunk]
