"""The public `info` and `preview`, which read a file without decoding its master."""

import math
from typing import Any

from hdrcodec._base import ultra_hdr
from hdrcodec._container import carrier, chunks, layout
from hdrcodec._container.master import Master, as_bytes, open_master
from hdrcodec._jpeg import markers
from hdrcodec._model import structs
from hdrcodec._model.errors import DamagedError, NoMasterError, require
from hdrcodec._model.limits import DEFAULT_MAX_BYTES


def info(data: bytes | bytearray | memoryview) -> dict[str, Any]:
    """Describe a file without decoding its pixels. The result can be written as JSON.

    Returns:
        The picture's `parts` with their channels, the encoder's settings, and the size of each layer.
        docs/command.md lists the keys.

    Raises:
        HdrCodecError: As `decode` does, for damage that shows without decoding.
    """
    master = open_master(data)
    return describe(master) | _tile_sizes(master)


def outline(data: bytes) -> dict[str, Any]:
    """`info`, less the sizes that only the tiles give."""
    return describe(open_master(data))


def describe(master: Master) -> dict[str, Any]:
    """The same for an open file."""
    base = master.head.base
    return {
        "version": layout.VERSION,
        "width": base.width,
        "height": base.height,
        "source_format": master.head.source_format,
        "stored": "carried" if master.is_carried else "coded",
        "source": _describe_source(master.source) if master.source else None,
        "gain_map": ultra_hdr.has_gain_map(master.carrier.jpeg),
        **_sizes(master),
        **_settings(master.note),
        "parts": list(map(_describe_part, master.head.parts, master.metadata(DEFAULT_MAX_BYTES))),
    }


def preview(data: bytes | bytearray | memoryview) -> bytes:
    """The plain JPEG that viewers show, not re-compressed, with its metadata and any gain map.

    It works on a file whose master is damaged, too.

    Raises:
        HdrCodecError: The data is not a whole JPEG, or is a plain one.
    """
    parts = carrier.take_apart(as_bytes(data))
    if not parts.ours:
        raise NoMasterError("a plain JPEG with no HDR master to remove")
    if reason := markers.unsupported(parts.picture):
        raise DamagedError(f"the JPEG picture is damaged: {reason}")
    return b"".join(carrier.assemble(parts, []))


def _tile_sizes(master: Master) -> dict[str, int]:
    residual = model = nbc = 0
    for chunk in master.chunks.tiles:
        tile, streams = chunks.parse_tile(chunk)
        models = filter(None, (plane.model or plane.fast_model for plane in tile.planes))
        guides = [guide for model in models for guide in model.guides]
        require(all(len(guide.nbc_rises) == 256 for guide in guides), "nbc_rises")
        tables = sum(len(layout.Guide.build(guide)) for guide in guides)
        residual += len(streams)
        model += len(chunk.unchecked) - len(streams) - tables
        nbc += tables
    return {"residual_bytes": residual, "model_bytes": model, "nbc_bytes": nbc}


def _sizes(master: Master) -> dict[str, int]:
    return {
        "total_bytes": master.size,
        "base_bytes": 2 + sum(len(segment.whole) for segment in master.carrier.picture),
        "trailer_bytes": len(master.carrier.trailer),
        "metadata_bytes": len(master.chunks.meta.unchecked),
        "source_bytes": len(master.source_data),
        "sample_bytes": master.head.sample_bytes,
    }


def _settings(note: structs.Note | None) -> dict[str, Any]:
    if note is None:
        return dict.fromkeys(("quality", "effort", "nbc", "tonemap", "layer", "curve"))
    has_curve = len(note.curve) == 3 and all(map(math.isfinite, note.curve))
    return {
        "quality": note.quality or None,
        "effort": note.effort,
        "nbc": bool(note.nbc),
        "tonemap": note.tonemap,
        "layer": note.layer,
        "curve": dict(zip(("a", "b", "mean"), note.curve, strict=True)) if has_curve else None,
    }


def _describe_source(source: structs.Source) -> dict[str, Any]:
    return {
        "name": source.name,
        "size": source.size,
        "sha256": source.sha256.hex(),
        "exact": bool(source.exact),
        "kind": source.kind,
    }


def _describe_part(part: structs.Part, metadata: dict[str, bytes]) -> dict[str, Any]:
    channels = [
        {
            "name": channel.name,
            "type": channel.dtype.name,
            "width": channel.width,
            "height": channel.height,
            "max_error": channel.max_error,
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
