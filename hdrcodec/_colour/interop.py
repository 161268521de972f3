"""OpenEXR's colour interop IDs, read as the ASWF Color Interop Forum recommends.

`acesImageContainerFlag` comes first, then `colorInteropID`. Other tags count only if neither names a known
space. A part without tags takes those of the file's first part.
"""

from dataclasses import replace
from typing import NamedTuple

from hdrcodec._colour import ocio, primaries, transfer
from hdrcodec._colour.encoding import Named
from hdrcodec._colour.transfer import Curve
from hdrcodec._model import attributes
from hdrcodec._model.picture import Array, Part, Picture

ID_KEY, ACES_KEY = "exr/colorInteropID", "exr/acesImageContainerFlag"
DATA = "data"

_LONGEST_ID = 60
_CINEMA_HEADROOM = 52.37 / 48  # SMPTE ST 428-1: the peak code over reference white.
_ADOBE_GAMMA = Curve((563 / 256,))
_PRIMARIES = primaries.BY_INTEROP_NAME | dict.fromkeys(("ciexyzd65", "xyzd65"), primaries.XYZ)
_CURVES = {
    "lin": transfer.LINEAR,
    "srgb": transfer.SRGB,
    "srgbe": transfer.SRGB,
    "g18": Curve((1.8,)),
    "g22": Curve((2.2,), 4),
    "g24": Curve((2.4,)),
    "g26": Curve((2.6,)),
    "pq": Curve(transfer.pq, 16),
    "hlg": Curve(transfer.hlg, 18),
}
_HIGH_RANGE = ("lin", "srgbe", "pq", "hlg")


class Known(NamedTuple):
    """The space that an ID stands for.

    Attributes:
        curve: Its curve as other formats' tags can state it. None if only OpenColorIO can apply it.
    """

    space: Named
    curve: Curve | None


def interop_id(part: Part) -> str:
    """The part's ID, as `lin_ap1_scene`: curve, primaries and image state. Empty for `unknown` or none."""
    if declaring_key(part) == ACES_KEY:
        return "lin_ap0_scene"
    name = attributes.string(part, "colorInteropID").decode("latin-1").strip("\0 ")
    return "" if name == "unknown" else name


def declaring_key(part: Part) -> str:
    """The metadata key that `interop_id` goes by."""
    return ACES_KEY if attributes.number(part, "acesImageContainerFlag") == 1 else ID_KEY


def title(name: str) -> str:
    """An ID in a message."""
    return f"the colour space {name[:_LONGEST_ID]!a}"


def look_up(name: str) -> Known | None:
    """The Forum's IDs, in any namespace, and those of the ACES studio config if OpenColorIO is installed."""
    if name in ("", DATA):
        return None
    match name.lower().rpartition(":")[2].split("_"):
        case [shape, gamut, "scene" | "display" as state] if shape in _CURVES and gamut in _PRIMARIES:
            exceptions = {("g22", "adobergb"): _ADOBE_GAMMA, ("g26", "xyzd65"): Curve(_cinema, 17)}
            curve = exceptions.get((shape, gamut), _CURVES[shape])
            is_rendered = state == "display" and shape not in _HIGH_RANGE
            return Known(Named(_PRIMARIES[gamut], curve.function, is_rendered), curve)
    space = ocio.built_in_space(name)
    return space and Known(space, None if space.curve else transfer.LINEAR)


def _cinema(signal: Array) -> Array:
    return transfer.power(signal, 2.6) * _CINEMA_HEADROOM


def unknown_note(part: Part) -> str | None:
    """What to tell the user if the part's ID cannot be followed."""
    name = interop_id(part)
    if name in ("", DATA) or look_up(name):
        return None
    instead = "its chromaticities" if "chromaticities" in part.metadata else "Rec. 709 primaries"
    advice = "; it may need OpenColorIO: pip install opencolorio" * (not ocio.is_installed())
    return f"{title(name)} is not known, so the picture is read as linear with {instead}{advice}"


def with_file_tags(picture: Picture, part: Part) -> Part:
    """A part of a multi-part OpenEXR file, with the first part's colour tags where it has none."""
    if "exr/chunkCount" not in part.metadata:
        return part
    first = picture.parts[0].metadata
    keys = ("chromaticities",) if ID_KEY in part.metadata else ("chromaticities", ID_KEY, ACES_KEY)
    inherited = {key: first[key] for key in keys if key in first and key not in part.metadata}
    return replace(part, metadata=part.metadata | inherited) if inherited else part
