"""The samples of a NumPy file."""

from __future__ import annotations

import re
from collections.abc import Iterator

from hdrcodec._model.picture import Picture
from hdrcodec._recipes.steps import TRANSPOSE, Arrangement, Box, Method, Piece, channels
from hdrcodec._recipes.surveys.findings import Block, Finding


def survey(source: memoryview, picture: Picture) -> Iterator[Finding]:
    """They end where the trailer starts."""
    part = picture.parts[0]
    start = max(0, len(source) - len(part.metadata.get("npy/trailer", b"")) - picture.nbytes)
    big_endian = part.metadata.get("npy/layout", b"").startswith(b">")
    method, shape = Method(0, channels(len(part.channels)), big_endian=big_endian), part.shape
    if re.search(rb"fortran_order.\s*:\s*True", source[:start]):
        method, shape = method._replace(arrangement=Arrangement.PLANES, turn=TRANSPOSE), shape[::-1]
    yield Block(start, Piece(method, Box(0, 0, *shape)), source[start:])
