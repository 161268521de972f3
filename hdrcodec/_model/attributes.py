"""The values of OpenEXR attributes in a part's metadata. One of another type or size counts as absent."""

import math
import struct

from hdrcodec._model.picture import Part

_NUMBER_LAYOUTS = {b"float": "<f", b"double": "<d", b"int": "<i", b"envmap": "B"}


def number(part: Part, name: str) -> float | None:
    """A numeric attribute, or None if it is absent or not finite."""
    kind, value = _attribute(part, name)
    layout = _NUMBER_LAYOUTS.get(kind)
    if not layout or len(value) != struct.calcsize(layout):
        return None
    (found,) = struct.unpack(layout, value)
    return float(found) if math.isfinite(found) else None


def string(part: Part, name: str) -> bytes:
    """A string attribute's bytes, in no particular encoding. Empty if it is absent."""
    kind, value = _attribute(part, name)
    return value if kind == b"string" else b""


def window(part: Part, name: str) -> tuple[range, range] | None:
    """The rows and columns of a box that is not empty."""
    kind, value = _attribute(part, name)
    if kind != b"box2i" or len(value) != 16:
        return None
    left, top, right, bottom = struct.unpack("<4i", value)
    return (range(top, bottom + 1), range(left, right + 1)) if top <= bottom and left <= right else None


def _attribute(part: Part, name: str) -> tuple[bytes, bytes]:
    kind, _, value = part.metadata.get(f"exr/{name}", b"").partition(b"\0")
    return kind, value
