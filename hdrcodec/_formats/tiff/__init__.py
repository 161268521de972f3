"""TIFF and BigTIFF. Every page, and every reduced picture in a sub-directory, is a part."""

from __future__ import annotations

import re
import struct
from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING

from hdrcodec._formats import chromaticities, exif
from hdrcodec._formats.interface import Alpha, Losses, Metadata, Rules
from hdrcodec._model.picture import DEPTH_KEYS, Part

if TYPE_CHECKING:
    from hdrcodec._colour.space import Space

_ASCII, _DOUBLE = b"\2", b"\x0c"
"""Field types, which are the first byte of a `tif/N` value."""
_EXIF_TEXTS = (270, 271, 272, 306, 315, 33432)
"""Description, make, model, date, artist and copyright, which have the same numbers in Exif."""
_ALPHAS: dict[bytes, Alpha] = {b"\1": "premultiplied", b"\2": "straight"}
_SCALE, _TIE_POINTS, _MATRIX, _CAMERA = "tif/33550", "tif/33922", "tif/34264", "tif/50844"
_MEANINGFUL_WORDS = {
    b"mask": "Photometric",
    b"extra-samples": "ExtraSamples",
    b"no-photometric": "Photometric",
    b"untyped": "SampleFormat",
}
"""The words of `tif/layout` that change what the samples mean, and the tags that they stand for."""


class _Rules(Rules):
    has_narrow_samples = True
    layout_keys = ("tif/layout", "tif/extra-samples", "tif/depth", "tif/bits")
    storage_keys = ("tif/layout",)
    later_keys = ("tif/532",)
    file_keys = ("tif/depth", "tif/254", "tif/297")
    # Positions and full sizes.
    frame_keys = tuple(f"tif/{tag}" for tag in (286, 287, 33300, 33301, 33302, 50719, 50720, 50829))
    # Sample ranges, curves and GDAL's bands.
    channel_keys = tuple(f"tif/{tag}" for tag in (280, 281, 301, 340, 341, 532, 42112))

    def accepts(self, key: str, value: bytes) -> bool:
        if key == "chromaticities":
            return chromaticities.are_unsigned(value)
        return key != "exif" or exif.parse(value) is not None

    def without_compression(self, part: Part) -> Part:
        words = dict.fromkeys([*_layout(part).split(), b"uncompressed"])
        return replace(part, metadata={**part.metadata, "tif/layout": b" ".join(words)})

    def fit_xyz(self, part: Part, space: Space, *, in_candelas: bool) -> Part:
        """TIFF has no channel names, so X, Y and Z become RGB with XYZ as their primaries."""
        from hdrcodec._colour.layer import Model, main_layer

        layer = main_layer(part)
        if layer.model is not Model.XYZ or not part.channels.keys().isdisjoint("RGB"):
            return part
        names = dict(zip(layer.channels, "RGB", strict=True))
        return replace(part, channels={names.get(name, name): plane for name, plane in part.channels.items()})

    def fit_samples(self, part: Part, depth: int | None, losses: Losses) -> Part:
        """Samples that were edited beyond the depth of their page take that of their type."""
        from hdrcodec._formats.tiff.depths import fits

        if not depth:
            return part
        if all(fits(plane, depth) for plane in part.channels.values()):
            return replace(part, metadata=part.metadata | {"tif/bits": bytes([depth])})
        losses.notes.append(f"the samples no longer fit in {depth} bits, and are written with more")
        metadata = {key: value for key, value in part.metadata.items() if key not in DEPTH_KEYS}
        return replace(part, metadata=metadata)

    def declared_alpha(self, part: Part) -> Alpha:
        return _ALPHAS.get(part.metadata.get("tif/extra-samples", b"")[:1], "")

    def exif_texts(self, part: Part) -> dict[int, bytes]:
        values = {tag: part.metadata.get(f"tif/{tag}", b"") for tag in _EXIF_TEXTS}
        return {tag: value[1:] for tag, value in values.items() if value.startswith(_ASCII)}

    def differences(self, restored: Part, original: Part) -> Iterable[str]:
        """Masters of release 1.0.0 lack these words, so only a word that the master has is required."""
        return [f"the TIFF tag {tag} differs" for tag in _tags_only_in(restored, original)]

    def unrecorded(self, restored: Part, original: Part) -> Iterable[str]:
        is_tiled, was_tiled = (b"tiles=" in _layout(part) for part in (restored, original))
        tiles = ["TileWidth"] if was_tiled and not is_tiled else []
        return [*super().unrecorded(restored, original), *_tags_only_in(original, restored), *tiles]

    def keep_channels(self, metadata: Metadata, kept: list[str], names: list[str]) -> None:
        if kinds := metadata.pop("tif/extra-samples", b""):
            extras = dict(zip(names[::-1], kinds[::-1], strict=False))
            if left := bytes(extras[name] for name in kept[1:] if name in extras):
                metadata["tif/extra-samples"] = left
        if "tif/layout" in metadata:
            metadata["tif/layout"] = re.sub(rb" ?extra-samples=\S*", b"", metadata["tif/layout"])

    def crop(
        self, metadata: Metadata, whole: Part, corner: tuple[int, int], size: tuple[int, int]
    ) -> Iterable[str]:
        return _shift_georeference(metadata, *corner)


RULES = _Rules()


def _layout(part: Part) -> bytes:
    return part.metadata.get("tif/layout", b"")


def _tags_only_in(part: Part, other: Part) -> list[str]:
    """The tags for which the first part's layout has a word that the other's lacks."""
    words = sorted(set(_layout(part).split()) - set(_layout(other).split()))
    return [tag for word in words if (tag := _MEANINGFUL_WORDS.get(word.partition(b"=")[0]))]


def _shift_georeference(metadata: Metadata, top: int, left: int) -> list[str]:
    """Move the origin of GeoTIFF's tie points, matrix and camera model. Returns the malformed keys."""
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


def _doubles(metadata: Metadata, key: str) -> list[float]:
    value = metadata.get(key, b"")
    is_sound = value[:1] == _DOUBLE and len(value) % 8 == 1
    return list(struct.unpack(f"<{len(value) // 8}d", value[1:])) if is_sound else []
