"""Reads the index that locates the payload's segments."""

from collections.abc import Sequence

import numpy as np

from hdrcodec._container import layout
from hdrcodec._container.carrier import SEGMENT_CAPACITY, is_index
from hdrcodec._jpeg.markers import Segment


def read_index(header: Sequence[Segment]) -> tuple[int, list[int]] | None:
    """The scans' length and the segments' sizes, if these segments hold an index that makes sense."""
    bodies = [segment.body for segment in header if is_index(segment)]
    least = len(layout.INDEX_IDENTIFIER) + 8 + 2
    if not bodies or any(len(body) < least or (len(body) - least) % 2 for body in bodies):
        return None
    found = [layout.Index.parse(body) for body in bodies]
    sizes = np.frombuffer(b"".join(index.sizes for index in found), ">u2")
    return (
        (found[0].scans_length, sizes.tolist())
        if sizes.min() > 0 and sizes.max() <= SEGMENT_CAPACITY
        else None
    )
