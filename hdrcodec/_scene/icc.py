"""Reads ICC profiles through Little CMS."""

import struct
from functools import partial

import numpy as np

from hdrcodec._picture import Array
from hdrcodec._scene import primaries
from hdrcodec._scene.encoding import Encoding

_PLAUSIBLE_LIGHT = 1e4
_RAMP_STEPS = 4 * 255 + 1
_RELATIVE_COLORIMETRIC = 1
_TAG_TABLE = 132


def embedded_cicp(profile: bytes) -> bytes:
    """The four code points of a profile's `cicp` tag, which is how it declares PQ or HLG; else empty."""
    count = min(int.from_bytes(profile[_TAG_TABLE - 4 : _TAG_TABLE]), (len(profile) - _TAG_TABLE) // 12)
    for index in range(count):
        signature, offset = struct.unpack_from(">4sI", profile, _TAG_TABLE + 12 * index)
        if signature == b"cicp":
            return profile[offset + 8 : offset + 12]
    return b""


def profile_encoding(profile: bytes, *, grey: bool, integer: bool) -> Encoding | None:
    """The encoding that a profile describes, or None if it is damaged or is for other channels.

    Most profiles amount to three curves and a matrix, which are much faster to apply than Little CMS
    is. They are measured from ramps, and used if they predict a grid of mixed colours.
    """
    if profile[16:20] != (b"GRAY" if grey else b"RGB "):
        return None
    import imagecodecs

    convert = partial(_convert, profile)
    ramp = np.linspace(0, 1, _RAMP_STEPS)
    try:
        ramps = convert(ramp[None, :, None] * np.eye(1 if grey else 3)[:, None, :])
    except imagecodecs.CmsError:
        return None
    if not (np.abs(ramps) < _PLAUSIBLE_LIGHT).all():
        return None
    columns = ramps[:, -1]
    strengths = (columns**2).sum(axis=1)
    if strengths.min() < 1e-6:
        return None
    curves = np.maximum.accumulate(np.einsum("csk,ck->cs", ramps, columns) / strengths[:, None], axis=1)
    matrix = None if grey else primaries.unless_identity(columns.T)
    if not integer and np.abs(curves - ramp).max() < 1e-3:
        return Encoding(matrix=matrix)
    if grey or (integer and _is_additive(profile, curves, columns)):
        transfers = tuple(partial(_follow, curve) for curve in curves)
        return Encoding(transfers, matrix=matrix, display_referred=integer)
    return Encoding((np.asarray,) * 3, mixer=convert, display_referred=integer)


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
