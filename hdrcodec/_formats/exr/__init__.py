"""OpenEXR files, whole: every part, level, channel and header attribute.

Headers and chunk tables are handled here. The OpenEXR binding, which sees only the top level of a file
and only the attributes it knows, just compresses and decompresses bands of chunks.
"""

from __future__ import annotations

import struct
from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING

from hdrcodec._formats.interface import Losses, Metadata, Rules
from hdrcodec._model import attributes
from hdrcodec._model.picture import Part, Picture

if TYPE_CHECKING:
    from hdrcodec._colour.space import Space

_EXIF_TEXTS = {
    "comments": 270, "owner": 33432, "capDate": 36867, "cameraMake": 271, "cameraModel": 272,
    "cameraSerialNumber": 42033, "lensMake": 42035, "lensModel": 42036, "lensSerialNumber": 42037,
}  # fmt: skip
"""Standard attributes, and the Exif tags that hold the same text."""
_EXIF_NUMBERS = {
    "expTime": 33434, "aperture": 33437, "isoSpeed": 34855, "focus": 37382,
    "effectiveFocalLength": 37386, "nominalFocalLength": 37386,
}  # fmt: skip
"""The same for numbers, which have the same units in both. Of two names for one tag, the later wins."""


class _Rules(Rules):
    alpha = "premultiplied"
    is_linear = True
    has_free_channels = True
    has_level_metadata = False
    file_keys = ("exr/preview",)
    frame_keys = ("exr/envmap",)

    def fit_xyz(self, part: Part, space: Space, *, in_candelas: bool) -> Part:
        from hdrcodec._colour.primaries import D65, are_same

        metadata = dict(part.metadata)
        if space.neutral and not are_same(space.neutral, D65):
            metadata["exr/adoptedNeutral"] = b"v2f\0" + struct.pack("<2f", *space.neutral)
        if in_candelas:
            metadata["exr/whiteLuminance"] = b"float\0" + struct.pack("<f", 1)
        return replace(part, metadata=metadata)

    def primaries_tags(self, primaries: tuple[float, ...]) -> Metadata:
        from hdrcodec._colour.primaries import BY_INTEROP_NAME, are_same

        name = next((name for name, known in BY_INTEROP_NAME.items() if are_same(known, primaries)), None)
        return {"exr/colorInteropID": f"string\0lin_{name}_scene".encode()} if name else {}

    def check(self, picture: Picture, losses: Losses) -> None:
        from hdrcodec._formats.exr.writer import conflicts

        losses.notes += conflicts(picture)

    def without_compression(self, part: Part) -> Part:
        if part.level != (0, 0):
            return part
        return replace(part, metadata={**part.metadata, "exr/compression": b"compression\0\0"})

    def exif_texts(self, part: Part) -> dict[int, bytes]:
        return {tag: attributes.string(part, name) for name, tag in _EXIF_TEXTS.items()}

    def exif_numbers(self, part: Part) -> dict[int, float]:
        found = ((tag, attributes.number(part, name)) for name, tag in _EXIF_NUMBERS.items())
        return {tag: number for tag, number in found if number and 0 < number < 2**31}

    def comparable(self, metadata: Metadata) -> Metadata:
        from hdrcodec._formats.exr.metadata import without_loss

        return {key: value for key, value in without_loss(metadata).items() if key != "exr/chunkCount"}

    def keep_channels(self, metadata: Metadata, kept: list[str], names: list[str]) -> None:
        from hdrcodec._formats.exr.header import pack_channels, parse_channels

        kind, _, listing = metadata.get("exr/channels", b"").partition(b"\0")
        if kind == b"chlist":
            channels = [channel for channel in parse_channels(listing) if channel.name in kept]
            metadata["exr/channels"] = b"chlist\0" + pack_channels(channels).value

    def crop(
        self, metadata: Metadata, whole: Part, corner: tuple[int, int], size: tuple[int, int]
    ) -> Iterable[str]:
        """The display window stays. The data window exceeds the shape if every channel is subsampled."""
        if window := attributes.window(whole, "dataWindow"):
            rows, columns = (
                span[start * len(span) // side : (start + length) * len(span) // side]
                for span, side, start, length in zip(window, whole.shape, corner, size, strict=True)
            )
            if rows and columns:
                box = struct.pack("<4i", columns[0], rows[0], columns[-1], rows[-1])
                metadata["exr/dataWindow"] = b"box2i\0" + box
        return ()


RULES = _Rules()
