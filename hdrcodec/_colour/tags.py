"""Reads the colour tags that formats keep under keys of their own, and ranks them against the shared keys.

They are here, and not in `_formats`, because previews and filters need them without any file.
"""

import math
import re
import struct

from hdrcodec._colour import icc, interop, primaries
from hdrcodec._colour.primaries import Chromaticities
from hdrcodec._model import attributes
from hdrcodec._model.picture import Part

WHITE_EFFICACY = 179
"""Radiance's lumens per watt. Its XYZE is in cd/m2, and so this many times its RGBE, in W/sr/m2."""
_EXPOSURE = re.compile(rb"^EXPOSURE[ \t]*=[ \t]*(\+?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)", re.MULTILINE)
_PNG_GAMMA_UNIT = 100_000


def find_cicp(part: Part) -> tuple[str, bytes]:
    """The metadata key that gives the part four code points, and those. Both are empty if none does."""
    metadata = part.metadata
    found = {"cicp": metadata.get("cicp", b"")}
    if "icc" in metadata:
        found["icc"] = icc.embedded_cicp(metadata["icc"])
        found["png/icc-name"] = icc.named_cicp(metadata.get("png/icc-name", b"").decode("latin-1"))
    return next(((key, cicp) for key, cicp in found.items() if len(cicp) == 4), ("", b""))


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
