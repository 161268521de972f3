"""The public `info` and `preview`, which read a file without decoding its master."""

import math
from typing import Any

from hdrcodec._base import ultra_hdr
from hdrcodec._container import carrier, chunks, layout, writing
from hdrcodec._container.access import Data, opened
from hdrcodec._container.archive import Archive
from hdrcodec._container.master import Master, open_master
from hdrcodec._jpeg import markers
from hdrcodec._model import recorded, structs
from hdrcodec._model.errors import DamagedError
from hdrcodec._model.limits import DEFAULT_MAX_BYTES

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
        return _with_tile_sizes(open_master(file))


def outline(data: Data) -> dict[str, Any]:
    """`info`, less the sizes that only the tiles give."""
    with opened(data) as file:
        return describe(open_master(file))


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
        "gain_map": ultra_hdr.has_gain_map(
            markers.Jpeg(master.archive.header, master.archive.trailer(_TRAILER_START))
        ),
        **_sizes(master),
        **_settings(master.note),
        "parts": list(map(_describe_part, master.head.parts, master.metadata(DEFAULT_MAX_BYTES))),
    }


def preview(data: Data) -> bytes:
    """The plain JPEG that viewers show, not re-compressed, with its metadata and any gain map.

    It takes what `decode` takes, and works on a file whose master is damaged, too.

    Raises:
        HdrCodecError: The data is not a whole JPEG, or is a plain one.
    """
    with opened(data) as file:
        return _plain(Archive(file))


def _plain(archive: Archive) -> bytes:
    parts = archive.plain()
    if reason := markers.unsupported(parts.picture):
        raise DamagedError(f"the JPEG picture is damaged: {reason}")
    return b"".join(carrier.assemble(parts, []))


def _with_tile_sizes(master: Master) -> dict[str, Any]:
    tiles, listed = master.chunks.tiles, master.chunks.listed
    sizes = [(tile.fields_length, tile.nbc_length) for tile in listed] or list(map(_measured, tiles))
    fields, nbc = sum(size for size, _ in sizes), sum(size for _, size in sizes)
    residual = sum(chunk.length for chunk in tiles) - fields
    return describe(master) | {"residual_bytes": residual, "model_bytes": fields - nbc, "nbc_bytes": nbc}


def _measured(chunk: chunks.Chunk) -> tuple[int, int]:
    tile, streams = chunks.parse_tile(chunk)
    return chunk.length - len(streams), writing.nbc_length(tile)


def _sizes(master: Master) -> dict[str, int]:
    archive = master.archive
    return {
        "total_bytes": archive.access.size,
        "base_bytes": archive.base_size,
        "trailer_bytes": archive.access.size - archive.trailer_start,
        "metadata_bytes": master.chunks.meta.length,
        "source_bytes": master.source_length,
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
