"""PNG, streamed a band of rows at a time so that the compressed file is never held in memory."""

from __future__ import annotations

from hdrcodec._formats import chromaticities
from hdrcodec._formats.interface import Rules
from hdrcodec._formats.png import text
from hdrcodec._model.picture import Part, Picture

_EXIF_TEXTS = {b"description": 270, b"author": 315, b"copyright": 33432}
"""Standard keywords, and the Exif tags that hold the same text."""


class _Rules(Rules):
    alpha = "straight"
    layout_keys = ("png/order", "png/IHDR", "png/icc-name")
    later_keys = ("png/exif-prefix",)
    frame_keys = ("png/oFFs",)
    channel_keys = ("png/sBIT", "png/tRNS", "png/bKGD", "png/hIST")

    def accepts(self, key: str, value: bytes) -> bool:
        return key != "chromaticities" or chromaticities.are_unsigned(value)

    def with_shared_keys(self, picture: Picture) -> Picture:
        return text.with_shared_keys(picture)

    def exif_texts(self, part: Part) -> dict[int, bytes]:
        return {_EXIF_TEXTS[keyword]: value for keyword, value in text.texts(part, _EXIF_TEXTS).values()}


RULES = _Rules()
