"""The public `info` and `preview`, which read a file without decoding its master."""

import math
from collections.abc import Mapping
from typing import Any

from hdrcodec._base import ultra_hdr
from hdrcodec._container import carrier, layout, parsing, writing
from hdrcodec._jpeg import markers
from hdrcodec._model import recorded, structs
from hdrcodec._model.bound import Bound
from hdrcodec._model.errors import DamagedError, NoMasterError
from hdrcodec._reader.access import Data, opened
from hdrcodec._reader.master import Master
from hdrcodec._reader.places import read_header, read_picture

_TRAILER_START = 1 << 14  # Where a gain map would begin.


def info(data: Data) -> dict[str, Any]:
    """Describe a file without reading its pixels. The result can be written as JSON.

    Args:
        data: As for `decode`.

    Returns:
        The picture's `parts` with their channels, the encoder's settings, and the size of each layer.
        docs/command.md lists the keys.

    Raises:
        HdrCodecError: As `decode` does, for damage in what it reads.
    """
    with opened(data) as file:
        return with_tile_sizes(Master(file))


def outline(data: Data) -> dict[str, Any]:
    """`info`, less the sizes that only the tiles give."""
    with opened(data) as file:
        return describe(Master(file))


def describe(master: Master) -> dict[str, Any]:
    """The same for an open file."""
    base = master.head.base
    return {
        "version": layout.VERSION,
        "width": base.width,
        "height": base.height,
        "source_format": master.head.source_format,
        "stored": "carried" if master.is_carried else "coded",
        "lossy": any(bound.is_lossy for part in master.bounds for bound in part.values()),
        "source": _describe_source(master.source) if master.source else None,
        "gain_map": _has_gain_map(master),
        **_sizes(master),
        **_settings(master.note),
        "parts": list(map(_describe_part, master.head.parts, master.metadata(), master.bounds)),
    }


def preview(data: Data) -> bytes:
    """The plain JPEG that viewers show, not re-compressed, with its metadata and any gain map.

    It takes what `decode` takes, and works on a file whose master is damaged, too.

    Raises:
        HdrCodecError: The data is not a whole JPEG, or is a plain one.
    """
    with opened(data) as file:
        picture, places = read_picture(file)
        trailer = memoryview(file.read(places.end, file.size))
    if not places.has_our_segments:
        raise NoMasterError("a plain JPEG with no HDR master to remove")
    if reason := markers.unsupported(picture):
        raise DamagedError(f"the JPEG picture is damaged: {reason}")
    return b"".join(carrier.assemble(carrier.Carrier(picture, [], trailer), []))


def _has_gain_map(master: Master) -> bool:
    trailer = memoryview(master.access.read(master.places.end, master.places.end + _TRAILER_START))
    return bool(trailer) and ultra_hdr.has_gain_map(markers.Jpeg(read_header(master.access), trailer))


def with_tile_sizes(master: Master) -> dict[str, Any]:
    """`info` for an open file."""
    fields, nbc = master.sizes.listed or _measure_tiles(master)
    residual = master.sizes.tiles - fields
    return describe(master) | {"residual_bytes": residual, "model_bytes": fields - nbc, "nbc_bytes": nbc}


def _measure_tiles(master: Master) -> tuple[int, int]:
    """What the list would say, for a file that has none."""
    fields = nbc = 0
    for body in map(master.tile, range(master.sizes.tile_count)):
        tile, streams = parsing.parse_start(layout.TILE, memoryview(body), layout.Tile)
        fields, nbc = fields + len(body) - len(streams), nbc + writing.nbc_length(tile)
    return fields, nbc


def _sizes(master: Master) -> dict[str, int]:
    return {
        "total_bytes": master.access.size,
        "base_bytes": master.places.picture_size,
        "trailer_bytes": master.access.size - master.places.end,
        "metadata_bytes": master.sizes.metadata,
        "source_bytes": master.sizes.source,
        "sample_bytes": master.head.sample_bytes,
    }


def _settings(note: structs.Note | None) -> dict[str, Any]:
    if note is None:
        return dict.fromkeys(("quality", "effort", "nbc", "tonemap", "layer", "curve")) | {"options": {}}
    has_curve = len(note.curve) == 3 and all(map(math.isfinite, note.curve))
    return {
        "quality": note.quality or None,
        "effort": note.effort,
        "nbc": bool(note.nbc),
        "tonemap": note.tonemap,
        "layer": note.layer,
        "curve": dict(zip(("a", "b", "mean"), note.curve, strict=True)) if has_curve else None,
        "options": recorded.unpack(note.options),
    }


def _describe_source(source: structs.Source) -> dict[str, Any]:
    return {
        "name": source.name,
        "size": source.size,
        "sha256": source.sha256.hex(),
        "exact": bool(source.exact),
        "kind": source.kind,
    }


def _describe_part(
    part: structs.Part, metadata: dict[str, bytes], bounds: Mapping[str, Bound]
) -> dict[str, Any]:
    channels = [
        {
            "name": channel.name,
            "type": channel.dtype.name,
            "width": channel.width,
            "height": channel.height,
            **bounds[channel.name].facts(),
        }
        for channel in part.channels
    ]
    return {
        "name": part.name,
        "level": [part.level_x, part.level_y],
        "rgbe": bool(part.rgbe),
        "width": max(channel.width for channel in part.channels),
        "height": max(channel.height for channel in part.channels),
        "channels": channels,
        "metadata": list(metadata),
    }
