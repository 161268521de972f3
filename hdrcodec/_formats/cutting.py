"""Makes a part's metadata true of some of its channels, or of a rectangle of it."""

from __future__ import annotations

import re
import struct
from dataclasses import replace

from hdrcodec._formats import exif, ifd
from hdrcodec._formats.catalog import TEXTURE_KEY
from hdrcodec._formats.exr._header import pack_channels, parse_channels
from hdrcodec._model import attributes
from hdrcodec._model.picture import Part

_Metadata = dict[str, bytes]
_SCALE, _TIE_POINTS, _MATRIX, _CAMERA = "tif/33550", "tif/33922", "tif/34264", "tif/50844"
_DOUBLE = b"\x0c"
_EXIF_WIDTH, _EXIF_HEIGHT = 40962, 40963
_OF_THE_FILE = (TEXTURE_KEY, "tif/depth", "tif/254", "tif/297", "chunk/layout", "exr/preview")
_OF_THE_FRAME = (
    "exr/envmap", "png/oFFs",
    *(f"tif/{tag}" for tag in (286, 287, 33300, 33301, 33302, 50719, 50720, 50829)),  # Places and full sizes.
)  # fmt: skip
_OF_ALL_CHANNELS = (
    "png/sBIT", "png/tRNS", "png/bKGD", "png/hIST",
    *(f"tif/{tag}" for tag in (280, 281, 301, 340, 341, 532, 42112)),  # Ranges, curves and GDAL's bands.
)  # fmt: skip


def described(cut: Part, whole: Part, top: int, left: int, size: tuple[int, int]) -> tuple[Part, list[str]]:
    """The part, which still has the metadata of `whole`, with its own; and the keys that no longer hold.

    `top`, `left` and `size` are in the samples of `whole` at full resolution.
    """
    metadata = {key: value for key, value in cut.metadata.items() if key not in _OF_THE_FILE}
    stale: list[str] = []
    if cut.channels.keys() != whole.channels.keys():
        stale += [*_OF_ALL_CHANNELS, *_keep_channels(metadata, list(cut.channels), list(whole.channels))]
    if size != whole.shape:
        _move_window(metadata, cut, whole.shape, (top, left), size)
        _resize_exif(metadata, size)
        stale += [*_OF_THE_FRAME, *_move_on_earth(metadata, top, left)]
    dropped = [key for key in stale if metadata.pop(key, None) is not None]
    return replace(cut, metadata=metadata), dropped


def _keep_channels(metadata: _Metadata, kept: list[str], names: list[str]) -> list[str]:
    kind, _, listing = metadata.get("exr/channels", b"").partition(b"\0")
    if kind == b"chlist":
        channels = [channel for channel in parse_channels(listing) if channel.name in kept]
        metadata["exr/channels"] = b"chlist\0" + pack_channels(channels).value
    if kinds := metadata.pop("tif/extra-samples", b""):
        extras = dict(zip(names[::-1], kinds[::-1], strict=False))
        if left := bytes(extras[name] for name in kept[1:] if name in extras):
            metadata["tif/extra-samples"] = left
    if "tif/layout" in metadata:
        metadata["tif/layout"] = re.sub(rb" ?extra-samples=\S*", b"", metadata["tif/layout"])
    is_colour_lost = len(kept) < 3 <= len(names) and metadata.get("icc", b"")[16:20] == b"RGB "
    return ["icc"] if is_colour_lost else []


def _move_window(
    metadata: _Metadata, part: Part, shape: tuple[int, int], corner: tuple[int, int], size: tuple[int, int]
) -> None:
    """The display window stays. A part whose every channel is subsampled has a window beyond its shape."""
    if window := attributes.window(part, "dataWindow"):
        rows, columns = (
            span[start * len(span) // side : (start + length) * len(span) // side]
            for span, side, start, length in zip(window, shape, corner, size, strict=True)
        )
        if rows and columns:
            box = struct.pack("<4i", columns[0], rows[0], columns[-1], rows[-1])
            metadata["exr/dataWindow"] = b"box2i\0" + box


def _resize_exif(metadata: _Metadata, size: tuple[int, int]) -> None:
    directory = exif.parse(metadata.get("exif", b""))
    for child in directory.children.get(ifd.EXIF_IFD, ()) if directory else ():
        if directory and _EXIF_WIDTH in child.values:
            for tag, side in zip((_EXIF_HEIGHT, _EXIF_WIDTH), size, strict=True):
                child.values[tag] = ifd.Value.of(ifd.SHORT, [side])
            metadata["exif"] = exif.build(directory)


def _move_on_earth(metadata: _Metadata, top: int, left: int) -> list[str]:
    """GeoTIFF's three ways to place pixels. It gives the keys that are too malformed to move."""
    scale, malformed = _doubles(metadata, _SCALE), []
    for key in filter(metadata.__contains__, (_TIE_POINTS, _MATRIX, _CAMERA)):
        values = _doubles(metadata, key)
        if key == _TIE_POINTS and len(values) == 6 and len(scale) >= 2:
            values[3:5] = values[3] + left * scale[0], values[4] - top * scale[1]
        elif key == _TIE_POINTS and values and len(values) % 6 == 0:
            values[0::6], values[1::6] = [x - left for x in values[0::6]], [y - top for y in values[1::6]]
        elif key == _MATRIX and len(values) == 16:
            for row in range(0, 16, 4):
                values[row + 3] += left * values[row] + top * values[row + 1]
        elif key == _CAMERA and len(values) == 92:
            values[2:4] = values[2] - top, values[3] - left
        else:
            malformed.append(key)
        metadata[key] = _DOUBLE + struct.pack(f"<{len(values)}d", *values)
    return malformed


def _doubles(metadata: _Metadata, key: str) -> list[float]:
    value = metadata.get(key, b"")
    is_sound = value[:1] == _DOUBLE and len(value) % 8 == 1
    return list(struct.unpack(f"<{len(value) // 8}d", value[1:])) if is_sound else []
