"""The colour space that a part's tags declare, in terms that no file format owns."""

from dataclasses import dataclass

from hdrcodec._colour import icc, interop, primaries, tags, transfer
from hdrcodec._colour.layer import Model, Role, main_layer
from hdrcodec._colour.primaries import Chromaticities
from hdrcodec._colour.transfer import LINEAR, SRGB, Curve
from hdrcodec._model.picture import Array, Part

_CICP_CURVES = {
    **{code: SRGB._replace(code=code) for code in (1, 6, 13, 14, 15)},  # As `tags` shows video curves.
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
    is_light = (
        part.rgbe or any(plane.dtype.kind == "f" for plane in planes) or tags.is_measurement(part, planes)
    )
    key, title = (
        ("", "the XYZ colour space") if layer.model is Model.XYZ else ("chromaticities", "the chromaticities")
    )
    return Space(key, title, found, LINEAR if is_light else SRGB, neutral)


def _agree(one: Space, other: Space) -> bool:
    if not (one.primaries and other.primaries and one.curve):
        return False
    return one.curve == other.curve and primaries.are_same(one.primaries, other.primaries)


def _profile_space(part: Part, planes: list[Array]) -> Space | None:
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
        curve = Curve(tags.cicp_transfer(cicp, planes), transfer_code, full_range=False)
    return primaries.BY_CICP_CODE.get(primaries_code), curve


def _png_space(part: Part) -> Space | None:
    if "png/sRGB" in part.metadata:
        return Space("png/sRGB", "the sRGB colour space", primaries.SRGB, SRGB)
    if not (exponent := tags.png_exponent(part)):
        return None
    curve = LINEAR if exponent == 1 else Curve((exponent,))
    return Space("png/gAMA", "the PNG gamma", tags.tagged_primaries(part) or primaries.SRGB, curve)
