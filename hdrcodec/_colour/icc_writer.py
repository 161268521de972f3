"""Small ICC 4.4 display profiles: one curve and, for colour, a matrix. Equal spaces give equal bytes."""

import struct

import numpy as np
from numpy.typing import ArrayLike

from hdrcodec._colour import primaries
from hdrcodec._colour.icc import D50
from hdrcodec._colour.primaries import Chromaticities
from hdrcodec._colour.transfer import Curve

_HEADER = struct.Struct(">I4xI4s4s4s6H4s28x12s48x")
_VERSION = 0x04400000
_DATE = (2000, 1, 1, 0, 0, 0)
_TABLE_STEPS = 1024
_FUNCTION_TYPES = {1: 0, 5: 3}
"""The type of a parametric curve, by the number of its parameters."""


def rgb_profile(
    chromaticities: Chromaticities, neutral: tuple[float, ...], curve: Curve, cicp: bytes
) -> bytes:
    """A profile that shows `neutral` as white. Any `cicp` tells readers that know the tag about HDR."""
    adaptation = primaries.adaptation(neutral, (D50[0] / sum(D50), D50[1] / sum(D50)))
    colourants = (adaptation @ primaries.to_xyz(chromaticities)).T
    tags = {b"chad": _typed(b"sf32", _fixed(adaptation))}
    for letter, colourant in zip((b"r", b"g", b"b"), colourants, strict=True):
        tags |= {letter + b"XYZ": _typed(b"XYZ ", _fixed(colourant)), letter + b"TRC": _curve(curve)}
    if cicp:
        tags[b"cicp"] = _typed(b"cicp", cicp)
    # Some programs take profiles with equal descriptions for equal.
    points = " ".join(f"{value:.4g}" for value in chromaticities)
    return _profile(b"RGB ", f"RGB {points}, {_name(curve)}", tags)


def grey_profile(curve: Curve) -> bytes:
    """A profile for one channel."""
    return _profile(b"GRAY", f"Grey, {_name(curve)}", {b"kTRC": _curve(curve)})


def _profile(channels: bytes, description: str, own: dict[bytes, bytes]) -> bytes:
    tags = {
        b"desc": _text(description),
        b"cprt": _text("No copyright"),
        b"wtpt": _typed(b"XYZ ", _fixed(D50)),
    }
    tags |= own
    start = _HEADER.size + 4 + 12 * len(tags)
    table, body = struct.pack(">I", len(tags)), b""
    offsets: dict[bytes, int] = {}
    for signature, data in tags.items():
        if data not in offsets:
            offsets[data] = start + len(body)
            body += data + bytes(-len(data) % 4)
        table += struct.pack(">4sII", signature, offsets[data], len(data))
    header = _HEADER.pack(
        start + len(body), _VERSION, b"mntr", channels, b"XYZ ", *_DATE, b"acsp", _fixed(D50)
    )
    return header + table + body


def _curve(curve: Curve) -> bytes:
    if isinstance(curve.shape, tuple):
        return _typed(b"para", struct.pack(">H2x", _FUNCTION_TYPES[len(curve.shape)]) + _fixed(curve.shape))
    light = curve.shape(np.linspace(0, 1, _TABLE_STEPS))
    white = light[-1] if curve.code in (16, 18) else 1  # A table ends at 1, so HDR is relative to its peak.
    levels = np.rint((light / white).clip(0, 1) * 65535).astype(">u2")
    return _typed(b"curv", struct.pack(">I", _TABLE_STEPS) + levels.tobytes())


def _name(curve: Curve) -> str:
    if isinstance(curve.shape, tuple):
        return f"gamma {curve.shape[0]:.3g}" if len(curve.shape) == 1 else "sRGB curve"
    return f"H.273 curve {curve.code}{'' if curve.full_range else ' at video levels'}"


def _text(text: str) -> bytes:
    data = text.encode("utf-16-be")
    return _typed(b"mluc", struct.pack(">II4sII", 1, 12, b"enUS", len(data), 28) + data)


def _typed(kind: bytes, data: bytes) -> bytes:
    return kind + bytes(4) + data


def _fixed(numbers: ArrayLike) -> bytes:
    data: bytes = np.rint(np.multiply(numbers, 65536)).astype(">i4").tobytes()
    return data
