"""The colour space that a part's tags declare, in terms that no file format owns."""

from dataclasses import dataclass
from typing import NamedTuple

from hdrcodec._colour import icc, primaries, tags, transfer
from hdrcodec._colour.encoding import Transfer
from hdrcodec._colour.layer import Model, Role, main_layer
from hdrcodec._colour.primaries import Chromaticities
from hdrcodec._model.picture import Array, Part


class Curve(NamedTuple):
    """A transfer curve.

    Attributes:
        shape: An exponent, the five parameters of ICC's curve with a linear toe, or else a function.
        code: Its code point in ITU-T H.273, if it has one.
        full_range: Black and white are not at video levels.
    """

    shape: tuple[float, ...] | Transfer
    code: int | None = None
    full_range: bool = True


LINEAR = Curve((1.0,), 8)
SRGB = Curve((2.4, 1 / 1.055, 0.055 / 1.055, 1 / 12.92, 0.04045), 13)

_CICP_CURVES = {
    **{code: SRGB._replace(code=code) for code in (1, 6, 13, 14, 15)},  # As `tags` shows video curves.
    4: Curve((2.2,), 4),
    5: Curve((2.8,), 5),
    8: LINEAR,
    16: Curve(transfer.pq, 16),
    17: Curve((2.6,), 17),
    18: Curve(transfer.hlg, 18),
}
_INTEROP_CURVES = {
    "lin": LINEAR,
    "srgb": SRGB,
    "g18": Curve((1.8,)),
    "g22": _CICP_CURVES[4],
    "g24": Curve((2.4,)),
    "g26": Curve((2.6,)),
    "pq": _CICP_CURVES[16],
    "hlg": _CICP_CURVES[18],
}
_LONGEST_ID = 60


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
    if layer.role >= Role.DATA or tags.interop_id(part) == "data":
        return None
    is_profiled = not part.rgbe and layer.model in (Model.RGB, Model.GREY)
    if is_profiled and (space := _profile_space(part, planes) or _png_space(part)):
        return space
    found = primaries.XYZ if layer.model is Model.XYZ else tags.tagged_primaries(part)
    neutral = found and tags.neutral(part, found)
    if (name := tags.interop_id(part)) not in ("", "unknown"):
        curve = _INTEROP_CURVES.get(name.partition("_")[0])
        return Space("exr/colorInteropID", f"the colour space {name[:_LONGEST_ID]!a}", found, curve, neutral)
    if not found:
        return None
    is_light = (
        part.rgbe or any(plane.dtype.kind == "f" for plane in planes) or tags.is_measurement(part, planes)
    )
    key, title = (
        ("", "the XYZ colour space") if layer.model is Model.XYZ else ("chromaticities", "the chromaticities")
    )
    return Space(key, title, found, LINEAR if is_light else SRGB, neutral)


def _profile_space(part: Part, planes: list[Array]) -> Space | None:
    profile = part.metadata.get("icc", b"")
    if len(cicp := part.metadata.get("cicp", b"")) == 4:
        return Space("cicp", "the cICP colour description", *_from_cicp(cicp, planes))
    if cicp := icc.embedded_cicp(profile):
        return Space("icc", "the ICC profile", *_from_cicp(cicp, planes))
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
        curve = Curve(tags.cicp_transfer(cicp, planes), transfer_code, full_range=False)
    return primaries.BY_CICP_CODE.get(primaries_code), curve


def _png_space(part: Part) -> Space | None:
    if "png/sRGB" in part.metadata:
        return Space("png/sRGB", "the sRGB colour space", primaries.SRGB, SRGB)
    if not (exponent := tags.png_exponent(part)):
        return None
    curve = LINEAR if exponent == 1 else Curve((exponent,))
    return Space("png/gAMA", "the PNG gamma", tags.tagged_primaries(part) or primaries.SRGB, curve)
