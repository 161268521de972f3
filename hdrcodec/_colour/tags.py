"""Works out a layer's encoding from its part's colour tags. A tag that makes no sense is ignored."""

import math
import re
import struct
from dataclasses import replace
from functools import partial

import numpy as np

from hdrcodec._colour import icc, interop, primaries, transfer
from hdrcodec._colour.encoding import Encoding, Transfer
from hdrcodec._colour.layer import Layer, Model, Role
from hdrcodec._colour.named import Named
from hdrcodec._colour.primaries import Chromaticities
from hdrcodec._model import attributes
from hdrcodec._model.picture import Array, Part, integer_range, narrow_bits

WHITE_EFFICACY = 179
"""Radiance's lumens per watt. Its XYZE is in cd/m2, and so this many times its RGBE, in W/sr/m2."""

_EXPOSURE = re.compile(rb"^EXPOSURE[ \t]*=[ \t]*(\+?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)", re.MULTILINE)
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
_PNG_GAMMA_UNIT = 100_000
_SRGB_GAMMAS = (2.15, 2.25)  # What writers put in gAMA to mean sRGB.


def find_encoding(part: Part, layer: Layer, space: Named | None = None, *, steady: bool = False) -> Encoding:
    """The encoding given by `space`, else an interop ID, cICP, ICC or gAMA, else type and chromaticities.

    `steady` rules out the guess that dim 16-bit samples are counts, which would change during a fade.
    """
    planes = [part.channels[name] for name in layer.channels]
    if space and layer.role < Role.DATA:
        encoding = _named_encoding(space, space.primaries[6:], part, layer, planes)
    else:
        encoding = _tagged_encoding(part, layer, planes, steady=steady)
        if encoding.matrix is not None and is_in_candelas(part):
            encoding = replace(encoding, matrix=encoding.matrix / np.float32(WHITE_EFFICACY))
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
        return _named_encoding(known.space, neutral(part, known.space.primaries), part, layer, planes)
    integer = not part.rgbe and all(plane.dtype.kind == "u" for plane in planes)
    grey = layer.model is Model.GREY
    if not part.rgbe and layer.model in (Model.RGB, Model.GREY):
        profile = part.metadata.get("icc", b"")
        if cicp := find_cicp(part)[1]:
            return _cicp_encoding(cicp, planes, integer=integer)
        if encoding := icc.profile_encoding(profile, grey=grey, integer=integer):
            return encoding
    chromaticities = primaries.XYZ if layer.model is Model.XYZ else tagged_primaries(part) or primaries.SRGB
    matrix = None if grey else primaries.to_srgb(chromaticities, neutral(part, chromaticities))
    if layer.model is Model.LUMINANCE_CHROMA:
        return Encoding(mixer=_luminance_chroma_mixer(chromaticities), matrix=matrix)
    if integer and (exponent := png_exponent(part)):
        is_srgb = _SRGB_GAMMAS[0] < exponent < _SRGB_GAMMAS[1]
        curve = transfer.srgb if is_srgb else partial(transfer.power, exponent=exponent)
        return Encoding((curve,) * len(planes), matrix=matrix, display_referred=True)
    if integer and ((steady and planes[0].itemsize == 2) or not is_measurement(part, planes)):
        return Encoding((transfer.srgb,) * len(planes), matrix=matrix, display_referred=True)
    return Encoding(matrix=matrix)


def find_cicp(part: Part) -> tuple[str, bytes]:
    """The metadata key that gives the part four code points, and those. Both are empty if none does."""
    metadata = part.metadata
    found = {"cicp": metadata.get("cicp", b"")}
    if "icc" in metadata:
        found["icc"] = icc.embedded_cicp(metadata["icc"])
        found["png/icc-name"] = icc.named_cicp(metadata.get("png/icc-name", b"").decode("latin-1"))
    return next(((key, cicp) for key, cicp in found.items() if len(cicp) == 4), ("", b""))


def _cicp_encoding(cicp: bytes, planes: list[Array], *, integer: bool) -> Encoding:
    primaries_code, transfer_code, _, _ = cicp
    chromaticities = primaries.BY_CICP_CODE.get(primaries_code, primaries.SRGB)
    return Encoding(
        (cicp_transfer(cicp, planes),) * len(planes),
        matrix=primaries.to_srgb(chromaticities, chromaticities[6:]) if len(planes) == 3 else None,
        display_referred=integer and transfer_code not in _CICP_HIGH_RANGE,
    )


def cicp_transfer(cicp: bytes, planes: list[Array]) -> Transfer:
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


def png_exponent(part: Part) -> float | None:
    """The power that takes a PNG's samples to light, by its gAMA chunk. An sRGB chunk overrides that."""
    chunk = part.metadata.get("png/gAMA", b"")
    gamma = int.from_bytes(chunk) / _PNG_GAMMA_UNIT
    return 1 / gamma if len(chunk) == 4 and 0.01 < gamma < 100 and "png/sRGB" not in part.metadata else None


def tagged_primaries(part: Part) -> Chromaticities | None:
    """Those of the part's interop ID, or else its chromaticities. PNG's sRGB chunk overrides cHRM."""
    if "png/sRGB" in part.metadata:
        return primaries.SRGB
    if (known := interop.look_up(interop.interop_id(part))) and known.curve:
        return known.space.primaries
    tag = part.metadata.get("chromaticities", b"")
    return tagged if len(tag) == 32 and primaries.is_usable(tagged := struct.unpack("<8f", tag)) else None


def is_in_candelas(part: Part) -> bool:
    """Whether the samples are XYZ in cd/m2: Radiance's XYZE, or OpenEXR's with a white of 1 cd/m2.

    A Radiance picture with an `EXPOSURE` has been scaled for viewing, so it counts as stored, like RGBE.
    That is how `ra_xyze` writes XYZE unless asked for the original units.
    """
    if part.rgbe or "hdr/header" in part.metadata:
        exposure = math.prod(map(float, _EXPOSURE.findall(part.metadata.get("hdr/header", b""))))
        is_absolute = math.isclose(exposure, 1, rel_tol=0.01)
    else:
        is_absolute = attributes.number(part, "whiteLuminance") == 1
    return is_absolute and primaries.is_xyz(tagged_primaries(part) or primaries.SRGB)


def neutral(part: Part, chromaticities: Chromaticities) -> tuple[float, ...]:
    """The x, y to show as white.

    The white of XYZ primaries only scales the axes. Radiance does render with that equal-energy
    white, while XYZ from elsewhere is colorimetric and is shown without adaptation.
    """
    tag = _exr_value(part, "adoptedNeutral")
    if len(tag) == 8 and primaries.is_white(adopted := struct.unpack("<2f", tag)):
        return adopted
    return primaries.D65 if primaries.is_xyz(chromaticities) and not part.rgbe else chromaticities[6:]


def _exr_value(part: Part, name: str) -> bytes:
    """An OpenEXR attribute's value, which follows its type name and a zero byte."""
    return part.metadata.get(f"exr/{name}", b"").partition(b"\0")[2]


def is_measurement(part: Part, planes: list[Array]) -> bool:
    """Whether untagged integers are linear counts: signed, over 16 bits wide, or at most 14 stored as 16."""
    if any(plane.dtype.kind == "i" for plane in planes):
        return True
    size = max(plane.itemsize for plane in planes)
    if size != 2 or narrow_bits(part, planes[0]):
        return size > 2
    return all(plane[::step, ::step].max() < _SENSOR_RANGE for step in (16, 1) for plane in planes)
