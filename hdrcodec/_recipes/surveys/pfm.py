"""The samples of a PFM file."""

from __future__ import annotations

from collections.abc import Iterator

from hdrcodec._model.picture import Picture
from hdrcodec._recipes.steps import FLIP_ROWS, Box, Method, Piece, channels
from hdrcodec._recipes.surveys.findings import Block, Finding


def survey(source: memoryview, picture: Picture) -> Iterator[Finding]:
    """They end where the trailer starts."""
    part = picture.parts[0]
    start = max(0, len(source) - len(part.metadata.get("pfm/trailer", b"")) - picture.nbytes)
    big_endian = not part.metadata.get("pfm/scale", b"").startswith(b"-")
    method = Method(0, channels(len(part.channels)), turn=FLIP_ROWS, big_endian=big_endian)
    yield Block(start, Piece(method, Box(0, 0, *part.shape)), source[start:])
