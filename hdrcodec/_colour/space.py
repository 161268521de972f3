"""A part's colour space, by the order of precedence among its tags. A tag that makes no sense is ignored.

`find_encoding` gives the steps that turn its samples into light, and `find_space` a description that
another format's tags can repeat. The two follow the same order.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from hdrcodec._colour import icc, interop, primaries, tags, transfer
from hdrcodec._colour.encoding import Encoding, Named
from hdrcodec._colour.layer import Layer, Model, Role, main_layer
from hdrcodec._colour.primaries import Chromaticities
from hdrcodec._colour.transfer import LINEAR, SRGB, Curve, Transfer
from hdrcodec._model.picture import LOG_KEY, Array, Part, integer_range, narrow_bits

# Code points of ITU-T H.273. Video curves (1, 6, 14, 15) are shown as sRGB, like any unknown curve.
_CICP_TRANSFERS: dict[int, Transfer] = {
    4: partial(transfer.power, exponent=2.2),
    5: partial(transfer.power, exponent=2.8),
    8: np.asarray,
    16: transfer.pq,
    17: partial(transfer.power, exponent=2.6),
    18: transfer.hlg,
}
_CICP_HIGH_RANGE = (8, 16, 18)
_SENSOR_RANGE = 1 << 14
_SRGB_GAMMAS = (2.15, 2.25)  # What writers put in gAMA to mean sRGB.

_CICP_CURVES = {
    **{code: SRGB._replace(code=code) for code in (1, 6, 13, 14, 15)},  # Video curves count as sRGB.
    4: Curve((2.2,), 4),
    5: Curve((2.8,), 5),
    8: LINEAR,
    16: Curve(transfer.pq, 16),
    17: Curve((2.6,), 17),
    18: Curve(transfer.hlg, 18),
}
_CICP_TITLES = {
    "cicp": "the cICP colour description",
    "icc": "the ICC profile",
    "png/icc-name": "the colour space that the ICC profile's name gives",
}


def find_encoding(part: Part, layer: Layer, space: Named | None = None, *, steady: bool = False) -> Encoding:
    """The encoding given by `space`, else an interop ID, log, cICP, ICC, gAMA, or type and primaries.

    `steady` rules out the guess that dim 16-bit samples are counts, which could flip between frames.
    """
    planes = [part.channels[name] for name in layer.channels]
    if space and layer.role < Role.DATA:
        encoding = _named_encoding(space, space.primaries[6:], part, layer, planes)
    else:
        encoding = _tagged_encoding(part, layer, planes, steady=steady)
        if encoding.matrix is not None and tags.is_in_candelas(part):
            encoding = replace(encoding, matrix=encoding.matrix / np.float32(tags.WHITE_EFFICACY))
    if all(plane.dtype.kind == "i" for plane in planes) and not encoding.mixer:
        return Encoding(mixer=partial(_above, floor=_floor(planes)), matrix=encoding.matrix)
    if encoding.transfers and planes[0].dtype.kind == "u" and (bits := narrow_bits(part, planes[0])):
        gain = integer_range(planes[0])[1] / integer_range(planes[0], bits)[1]
        curves = {curve: partial(_stretched, curve=curve, gain=gain) for curve in encoding.transfers}
        return replace(encoding, transfers=tuple(curves[curve] for curve in encoding.transfers))
    return encoding


def _floor(planes: list[Array]) -> float:
    """The signed value to show as black: 0, or less if need be. The lowest often marks missing data."""
    grid = np.concatenate(
        [plane[:: len(plane) // 256 | 1, :: plane.shape[1] // 256 | 1].ravel() for plane in planes]
    )
    rest = grid[grid > grid.min()]
    if not rest.size or rest.min() == rest.max():
        return min(float(grid.min()), 0)
    low, high = np.percentile(rest.astype(np.float64), [0.5, 99.5])
    return float(low - (high - low) / 64) if low < 0 else 0


def _above(colours: Array, floor: float) -> Array:
    light: Array = np.maximum(colours - np.float32(floor), 0)
    return light


def _stretched(signal: Array, curve: Transfer, gain: float) -> Array:
    """Apply a curve to integers whose white lies below that of their type."""
    return curve(np.minimum(signal * gain, 1))


def _named_encoding(
    space: Named, white: tuple[float, ...], part: Part, layer: Layer, planes: list[Array]
) -> Encoding:
    """Unsigned integers run from 0 to 1. A curve applies to R, G and B, so it may have to wait for them."""
    matrix = None if len(planes) == 1 else primaries.to_srgb(space.primaries, white)
    steps: list[Transfer] = []
    if layer.model is Model.LUMINANCE_CHROMA:
        steps.append(_luminance_chroma_mixer(space.primaries))
    own = np.asarray if planes[0].dtype.kind == "u" and not part.rgbe else None
    if space.curve and (steps or part.rgbe or space.mixes):
        steps.append(space.curve)
    curve = own if space.curve in (None, *steps) else space.curve
    return Encoding(
        (curve,) * len(planes) if curve else None,
        partial(_in_turn, steps=steps) if steps else None,
        matrix,
        space.display_referred,
    )


def _in_turn(colours: Array, steps: list[Transfer]) -> Array:
    for step in steps:
        colours = step(colours).astype(np.float32, copy=False)
    return colours


def _tagged_encoding(part: Part, layer: Layer, planes: list[Array], *, steady: bool) -> Encoding:
    name = interop.interop_id(part)
    if (layer.role >= Role.DATA or name == interop.DATA) and planes[0].itemsize > 1:
        return Encoding()
    if layer.model is not Model.XYZ and (known := interop.look_up(name)):
        return _named_encoding(known.space, tags.neutral(part, known.space.primaries), part, layer, planes)
    integer = not part.rgbe and all(plane.dtype.kind == "u" for plane in planes)
    grey = layer.model is Model.GREY
    if not part.rgbe and layer.model in (Model.RGB, Model.GREY):
        profile = part.metadata.get("icc", b"")
        if LOG_KEY in part.metadata:
            return Encoding((transfer.cineon,) * len(planes))
        if cicp := tags.find_cicp(part)[1]:
            return _cicp_encoding(cicp, planes, integer=integer)
        if encoding := icc.profile_encoding(profile, grey=grey, integer=integer):
            return encoding
    chromaticities = (
        primaries.XYZ if layer.model is Model.XYZ else tags.tagged_primaries(part) or primaries.SRGB
    )
    matrix = None if grey else primaries.to_srgb(chromaticities, tags.neutral(part, chromaticities))
    if layer.model is Model.LUMINANCE_CHROMA:
        return Encoding(mixer=_luminance_chroma_mixer(chromaticities), matrix=matrix)
    if integer and (exponent := tags.png_exponent(part)):
        is_srgb = _SRGB_GAMMAS[0] < exponent < _SRGB_GAMMAS[1]
        curve = transfer.srgb if is_srgb else partial(transfer.power, exponent=exponent)
        return Encoding((curve,) * len(planes), matrix=matrix, display_referred=True)
    if integer and ((steady and planes[0].itemsize == 2) or not _is_measurement(part, planes)):
        return Encoding((transfer.srgb,) * len(planes), matrix=matrix, display_referred=True)
    return Encoding(matrix=matrix)


def _cicp_encoding(cicp: bytes, planes: list[Array], *, integer: bool) -> Encoding:
    primaries_code, transfer_code, _, _ = cicp
    chromaticities = primaries.BY_CICP_CODE.get(primaries_code, primaries.SRGB)
    return Encoding(
        (_cicp_transfer(cicp, planes),) * len(planes),
        matrix=primaries.to_srgb(chromaticities, chromaticities[6:]) if len(planes) == 3 else None,
        display_referred=integer and transfer_code not in _CICP_HIGH_RANGE,
    )


def _cicp_transfer(cicp: bytes, planes: list[Array]) -> Transfer:
    """The curve that four code points give to these samples."""
    _, code, _, full_range = cicp
    curve = _CICP_TRANSFERS.get(code, transfer.srgb)
    if full_range or any(plane.dtype.kind != "u" for plane in planes):
        return curve
    return partial(_from_narrow_range, curve=curve, peak=np.iinfo(planes[0].dtype).max)


def _from_narrow_range(signal: Array, curve: Transfer, peak: int) -> Array:
    """Apply a curve to video levels, which put black at 16 and white at 235 of 256."""
    return curve(np.maximum(signal * (256 * peak / (peak + 1)) - 16, 0) / 219)


def _luminance_chroma_mixer(chromaticities: Chromaticities) -> Transfer:
    return partial(_from_luminance_chroma, weights=primaries.to_xyz(chromaticities)[1].astype(np.float32))


def _from_luminance_chroma(colours: Array, weights: Array) -> Array:
    """RGB from OpenEXR's RY = (R - Y) / Y, Y and BY = (B - Y) / Y."""
    luminance = colours[..., 1]
    red, blue = (colours[..., 0] + 1) * luminance, (colours[..., 2] + 1) * luminance
    return np.stack([red, (luminance - weights[0] * red - weights[2] * blue) / weights[1], blue], axis=-1)


def _is_measurement(part: Part, planes: list[Array]) -> bool:
    """Whether untagged integers are linear counts: signed, over 16 bits wide, or at most 14 stored as 16."""
    if any(plane.dtype.kind == "i" for plane in planes):
        return True
    size = max(plane.itemsize for plane in planes)
    if size != 2 or narrow_bits(part, planes[0]) or "dpx/header" in part.metadata:
        return size > 2
    return all(plane[::step, ::step].max() < _SENSOR_RANGE for step in (16, 1) for plane in planes)


@dataclass(frozen=True)
class Space:
    """What is known of a colour space.

    Attributes:
        key: The metadata key that declares it, or nothing if the channels' names do.
        title: That declaration, in messages.
        primaries: None if they are unknown, or no matrix describes the colours.
        curve: None if it is unknown, or is one that only its ICC profile describes.
        neutral: The x, y to show as white, if that can differ from the primaries' white.
    """

    key: str
    title: str
    primaries: Chromaticities | None
    curve: Curve | None
    neutral: tuple[float, ...] | None = None


def find_space(part: Part) -> Space | None:
    """The space of the part's main layer, if it declares one, by the precedence of `find_encoding`."""
    layer = main_layer(part)
    planes = [part.channels[name] for name in layer.channels]
    name = interop.interop_id(part)
    if layer.role >= Role.DATA or name == interop.DATA:
        return None
    is_profiled = not part.rgbe and layer.model in (Model.RGB, Model.GREY)
    profiled = (_profile_space(part, planes) or _png_space(part)) if is_profiled else None
    found = primaries.XYZ if layer.model is Model.XYZ else tags.tagged_primaries(part)
    neutral = found and tags.neutral(part, found)
    known = interop.look_up(name)
    if name and layer.model is not Model.XYZ and (known or not profiled):
        curve = known.curve if known else None
        found = None if known and not curve else found
        space = Space(interop.declaring_key(part), interop.title(name), found, curve, neutral)
        return profiled if profiled and _agree(profiled, space) else space
    if profiled:
        return profiled
    if not found:
        return None
    is_light = part.rgbe or any(plane.dtype.kind == "f" for plane in planes) or _is_measurement(part, planes)
    key, title = (
        ("", "the XYZ colour space") if layer.model is Model.XYZ else ("chromaticities", "the chromaticities")
    )
    return Space(key, title, found, LINEAR if is_light else SRGB, neutral)


def _agree(one: Space, other: Space) -> bool:
    if not (one.primaries and other.primaries and one.curve):
        return False
    return one.curve == other.curve and primaries.are_same(one.primaries, other.primaries)


def _profile_space(part: Part, planes: list[Array]) -> Space | None:
    if LOG_KEY in part.metadata:
        return Space(LOG_KEY, "the Cineon log curve", None, None)
    profile = part.metadata.get("icc", b"")
    key, cicp = tags.find_cicp(part)
    if cicp:
        return Space(key, _CICP_TITLES[key], *_from_cicp(cicp, planes))
    if measured := icc.profile_primaries(profile, grey=len(planes) == 1):
        found, is_linear = measured
        return Space("icc", "the ICC profile", found, LINEAR if is_linear else None)
    return None


def _from_cicp(cicp: bytes, planes: list[Array]) -> tuple[Chromaticities | None, Curve | None]:
    primaries_code, transfer_code, matrix_code, full_range = cicp
    if matrix_code:  # The channels are not R, G and B.
        return None, None
    curve = _CICP_CURVES.get(transfer_code)
    if curve and not full_range and planes[0].dtype.kind == "u":
        curve = Curve(_cicp_transfer(cicp, planes), transfer_code, full_range=False)
    return primaries.BY_CICP_CODE.get(primaries_code), curve


def _png_space(part: Part) -> Space | None:
    if "png/sRGB" in part.metadata:
        return Space("png/sRGB", "the sRGB colour space", primaries.SRGB, SRGB)
    if not (exponent := tags.png_exponent(part)):
        return None
    curve = LINEAR if exponent == 1 else Curve((exponent,))
    return Space("png/gAMA", "the PNG gamma", tags.tagged_primaries(part) or primaries.SRGB, curve)
