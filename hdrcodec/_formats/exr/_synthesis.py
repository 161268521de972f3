"""Headers for samples that are about to be written."""

from __future__ import annotations

import struct
from collections.abc import Sequence

from hdrcodec._formats.exr._header import (
    SCANLINES,
    TILES,
    Attribute,
    Attributes,
    Channel,
    Header,
    encode_name,
    fields,
    pack_channels,
    parse_channels,
)
from hdrcodec._formats.exr._layout import ONE_LEVEL, Layout, Tiling, plane_shape
from hdrcodec._formats.exr._metadata import to_header, without_loss
from hdrcodec._formats.exr._methods import ZIP
from hdrcodec._formats.exr._multipart import reconcile
from hdrcodec._model.errors import OptionError
from hdrcodec._model.picture import Part

_ONE = Attribute(b"float", struct.pack("<f", 1))


def plain_header(layout: Layout) -> Header:
    """The least header for a top-down layout at the origin."""
    attributes = _defaults(layout.channels, layout.height, layout.width, layout.compression)
    if layout.tiling:
        attributes["tiles"] = _pack_tiling(layout.tiling)
    return Header(attributes, TILES if layout.tiling else SCANLINES)


def headers_for(parts: Sequence[Sequence[Part]], source_format: str) -> tuple[list[Header], list[str]]:
    """A header for each part, given its levels, and notes on what the parts could not keep side by side.

    Each is the one in the part's metadata, as far as that fits the samples and the other parts.
    """
    headers = [_header_for(levels) for levels in parts]
    notes = reconcile(headers, [levels[0] for levels in parts], source_format) if len(parts) > 1 else []
    for header in headers:
        if len(headers) > 1 or "chunkCount" in header.attributes:
            count = Layout.from_header(header).chunk_count
            header.attributes["chunkCount"] = Attribute(b"int", struct.pack("<i", count))
    return headers, notes


def _header_for(levels: Sequence[Part]) -> Header:
    part = levels[0]
    if not part.channels or any(plane.ndim != 2 or not plane.size for plane in part.channels.values()):
        raise OptionError("an OpenEXR part needs at least one channel, each a 2-D array with no side 0")
    header = to_header(without_loss(part.metadata))
    attributes = header.attributes
    if not _describes(attributes, part):
        _describe(attributes, part)
    if part.name:
        attributes["name"] = Attribute(b"string", encode_name(part.name))
    layout = Layout.from_header(header)
    if layout.tiling and len(levels) == 1 and len(layout.levels) > 1:
        attributes["tiles"] = _pack_tiling(layout.tiling._replace(mode=ONE_LEVEL))
        layout = Layout.from_header(header)
    if sorted(level.level for level in levels) != sorted(layout.levels) or not all(
        _holds(level, layout.channels, *layout.levels[level.level]) for level in levels
    ):
        raise OptionError("the part's levels or channel sizes do not match its OpenEXR tiles and data window")
    return header


def _holds(part: Part, channels: list[Channel], height: int, width: int) -> bool:
    found = {name: (plane.dtype.name, plane.shape) for name, plane in part.channels.items()}
    return found == {
        channel.name: (channel.dtype, plane_shape(channel, height, width)) for channel in channels
    }


def _describes(attributes: Attributes, part: Part) -> bool:
    if not {"channels", "compression", "dataWindow"} <= attributes.keys():
        return False
    return _holds(part, parse_channels(attributes["channels"].value), *_window_shape(attributes))


def _describe(attributes: Attributes, part: Part) -> None:
    """Make the attributes fit samples that came from elsewhere, or were changed since they were read."""
    height, width = part.shape
    known = parse_channels(attributes["channels"].value) if "channels" in attributes else []
    linear = {channel.name: channel.linear for channel in known}
    channels = []
    for name, plane in part.channels.items():
        rows, columns = plane.shape
        if height % rows or width % columns:
            raise OptionError(f"the size of channel {name!r} does not divide its part's, as OpenEXR demands")
        channels.append(
            Channel(name, plane.dtype.name, linear.get(name, 0), width // columns, height // rows)
        )
    attributes.pop("chunkCount", None)
    defaults = _defaults(channels, height, width, ZIP)
    resized = "dataWindow" not in attributes or _window_shape(attributes) != (height, width)
    for name, attribute in defaults.items():
        if name not in attributes or name == "channels" or (resized and name.endswith("Window")):
            attributes[name] = attribute


def _window_shape(attributes: Attributes) -> tuple[int, int]:
    left, top, right, bottom = fields(attributes, "dataWindow", b"box2i", "<4i")
    return bottom - top + 1, right - left + 1


def _defaults(channels: list[Channel], height: int, width: int, compression: int) -> Attributes:
    window = Attribute(b"box2i", struct.pack("<4i", 0, 0, width - 1, height - 1))
    return {
        "channels": pack_channels(channels),
        "compression": Attribute(b"compression", bytes([compression])),
        "dataWindow": window,
        "displayWindow": window,
        "lineOrder": Attribute(b"lineOrder", b"\0"),
        "pixelAspectRatio": _ONE,
        "screenWindowCenter": Attribute(b"v2f", bytes(8)),
        "screenWindowWidth": _ONE,
    }


def _pack_tiling(tiling: Tiling) -> Attribute:
    modes = tiling.mode + 16 * tiling.round_up
    return Attribute(b"tiledesc", struct.pack("<IIB", tiling.width, tiling.height, modes))
