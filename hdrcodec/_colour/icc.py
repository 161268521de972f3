"""Reads ICC profiles through Little CMS."""

import re
import struct
from functools import partial

import numpy as np

from hdrcodec._colour import primaries
from hdrcodec._colour.encoding import Encoding
from hdrcodec._colour.primaries import Chromaticities
from hdrcodec._model.picture import Array

D50 = (0.9642, 1.0, 0.8249)
"""The XYZ of the white to which every profile is adapted."""

_PLAUSIBLE_LIGHT = 1e4
_RAMP_STEPS = 4 * 255 + 1
_RELATIVE_COLORIMETRIC = 1
_TAG_TABLE = 132
_LONGEST_NAME = 200
_NAMED_PRIMARIES = {r"p3": 12, r"709": 1, r"2100|2020": 9}
_NAMED_CURVES = {r"(?<![a-z])pq(?![a-z])|st.?2084": 16, r"(?<![a-z])hlg(?![a-z])": 18}


def embedded_cicp(profile: bytes) -> bytes:
    """The four code points of a profile's `cicp` tag, or else those that its description names; or empty."""
    return _tag(profile, b"cicp", 4) or named_cicp(_description(profile))


def named_cicp(name: str) -> bytes:
    """The code points of a name such as `ITUR_2100_PQ_FULL`, which signalled HDR before cICP; or empty."""
    name = name.lower()
    found = [
        next((code for pattern, code in codes.items() if re.search(pattern, name)), 0)
        for codes in (_NAMED_PRIMARIES, _NAMED_CURVES)
    ]
    return bytes([*found, 0, "narrow" not in name]) if all(found) and "linear" not in name else b""


def _description(profile: bytes) -> str:
    """Version 2 has a length and ASCII. Version 4 has a list of UTF-16 texts, of which this is the first."""
    head = _tag(profile, b"desc", 20)
    if head[4:8] == (12).to_bytes(4):  # The size of a version 4 record.
        size, start = min(int.from_bytes(head[12:16]), _LONGEST_NAME), int.from_bytes(head[16:20]) - 8
        return _tag(profile, b"desc", max(start, 0) + size)[start:].decode("utf-16-be", "replace")
    return _tag(profile, b"desc", 4 + min(int.from_bytes(head[:4]), _LONGEST_NAME))[4:].decode("latin-1")


def _tag(profile: bytes, wanted: bytes, size: int) -> bytes:
    """The first bytes of a tag's value, or nothing if it has fewer."""
    count = min(int.from_bytes(profile[_TAG_TABLE - 4 : _TAG_TABLE]), (len(profile) - _TAG_TABLE) // 12)
    for index in range(count):
        signature, offset = struct.unpack_from(">4sI", profile, _TAG_TABLE + 12 * index)
        if signature == wanted and offset + 8 + size <= len(profile):
            return profile[offset + 8 : offset + 8 + size]
    return b""


def profile_encoding(profile: bytes, *, grey: bool, integer: bool) -> Encoding | None:
    """The encoding that a profile describes, or None if it is damaged or is for other channels.

    Most profiles amount to three curves and a matrix, which are much faster to apply than Little CMS
    is. They are measured from ramps, and used if they predict a grid of mixed colours.
    """
    if not (measured := _measure(profile, grey=grey)):
        return None
    curves, columns = measured
    matrix = None if grey else primaries.unless_identity(columns.T)
    if not integer and _is_linear(curves):
        return Encoding(matrix=matrix)
    if grey or (integer and _is_additive(profile, curves, columns)):
        transfers = tuple(partial(_follow, curve) for curve in curves)
        return Encoding(transfers, matrix=matrix, display_referred=integer)
    return Encoding((np.asarray,) * 3, mixer=partial(_convert, profile), display_referred=integer)


def profile_primaries(profile: bytes, *, grey: bool) -> tuple[Chromaticities | None, bool] | None:
    """A profile's primaries, if it amounts to curves and a matrix, and whether those curves are linear.

    None if it is damaged or is for other channels. A grey profile has the primaries of sRGB.
    """
    if not (measured := _measure(profile, grey=grey)):
        return None
    curves, columns = measured
    if grey:
        return primaries.SRGB, _is_linear(curves)
    if not _is_additive(profile, curves, columns):
        return None, False
    return _unadapted(profile, primaries.to_xyz(primaries.SRGB) @ columns.T), _is_linear(curves)


def _unadapted(profile: bytes, matrix: Array) -> Chromaticities | None:
    """The primaries of a matrix to XYZ under D65: standard ones if they fit, else with its own white."""
    for known in (*primaries.BY_INTEROP_NAME.values(), *primaries.BY_CICP_CODE.values()):
        adapted = primaries.adaptation(known[6:], primaries.D65) @ primaries.to_xyz(known)
        if np.abs(adapted - matrix).max() < 5e-4:
            return known
    found = primaries.from_xyz(primaries.adaptation(primaries.D65, _white(profile)) @ matrix)
    return found if primaries.is_usable(found) else None


def _white(profile: bytes) -> tuple[float, ...]:
    """The white before its adaptation to D50: version 4 records that step, and version 2 the white."""
    steps, white = (
        np.frombuffer(_tag(profile, name, size), ">i4") / 65536
        for name, size in ((b"chad", 36), (b"wtpt", 12))
    )
    if steps.size:
        white = np.linalg.lstsq(steps.reshape(3, 3), D50, rcond=None)[0]
    point = tuple(white[:2] / white.sum()) if white.sum() > 0 else primaries.D65
    return point if primaries.is_white(point) else primaries.D65


def _measure(profile: bytes, *, grey: bool) -> tuple[Array, Array] | None:
    """For each channel on its own, the curve from signal to light and the linear sRGB of its full signal."""
    if profile[16:20] != (b"GRAY" if grey else b"RGB "):
        return None
    import imagecodecs

    ramp = np.linspace(0, 1, _RAMP_STEPS)
    try:
        ramps = _convert(profile, ramp[None, :, None] * np.eye(1 if grey else 3)[:, None, :])
    except imagecodecs.CmsError:
        return None
    if not (np.abs(ramps) < _PLAUSIBLE_LIGHT).all():
        return None
    columns = ramps[:, -1]
    strengths = (columns**2).sum(axis=1)
    if strengths.min() < 1e-6:
        return None
    curves = np.maximum.accumulate(np.einsum("csk,ck->cs", ramps, columns) / strengths[:, None], axis=1)
    return curves, columns


def _is_linear(curves: Array) -> bool:
    return bool(np.abs(curves - np.linspace(0, 1, _RAMP_STEPS)).max() < 1e-3)


def _follow(curve: Array, signal: Array) -> Array:
    light: Array = np.interp(signal, np.linspace(0, 1, len(curve)), curve)
    return light


def _is_additive(profile: bytes, curves: Array, columns: Array) -> bool:
    steps = np.indices((5, 5, 5)).reshape(3, -1).T * (_RAMP_STEPS // 4)
    predicted = curves[np.arange(3), steps] @ columns
    return bool(np.abs(_convert(profile, steps / (_RAMP_STEPS - 1)) - predicted).max() < 2e-3)


def _convert(profile: bytes, signal: Array) -> Array:
    """Linear sRGB, unclipped, of `(..., 3)` colours or `(..., 1)` greys."""
    import imagecodecs

    red_x, red_y, green_x, green_y, blue_x, blue_y, *white = primaries.SRGB
    linear_srgb = imagecodecs.cms_profile(
        "rgb",
        whitepoint=(*white, 1.0),
        primaries=(red_x, red_y, 1.0, green_x, green_y, 1.0, blue_x, blue_y, 1.0),
        gamma=1.0,
    )
    grey = signal.shape[-1] == 1
    light: Array = imagecodecs.cms_transform(
        np.ascontiguousarray(signal, np.float32).reshape((1, -1) if grey else (1, -1, 3)),
        profile,
        linear_srgb,
        colorspace="gray" if grey else "rgb",
        outcolorspace="rgb",
        intent=_RELATIVE_COLORIMETRIC,
    )
    return light.reshape(*signal.shape[:-1], 3)
