"""Saying a part's colour space in the way that another format's readers honour."""

from __future__ import annotations

from dataclasses import replace

from hdrcodec._colour import icc_writer, primaries
from hdrcodec._colour.layer import Model, main_layer
from hdrcodec._colour.space import LINEAR, Space
from hdrcodec._colour.tags import tagged_primaries
from hdrcodec._formats import chromaticities
from hdrcodec._formats.catalog import Format
from hdrcodec._model.picture import Part, Picture

_INTEROP_ID = "exr/colorInteropID"
_INHERITED = ("chromaticities", _INTEROP_ID)
"""What the first part of an OpenEXR file says for those that are silent."""


def tag_sources(picture: Picture, target: Format) -> dict[Part, Part]:
    """For each part that is foreign to the target, its full-size level with all the tags that apply to it."""
    sources = {}
    first = top = picture.parts[0]
    inherited = {key: first.metadata[key] for key in _INHERITED if key in first.metadata}
    for part in picture.parts:
        if part.level == (0, 0):
            top = (
                replace(part, metadata=inherited | part.metadata)
                if "exr/chunkCount" in part.metadata
                else part
            )
        is_native = picture.format == target.name or any(
            key.startswith(f"{target.name}/") for key in top.metadata
        )
        if not is_native and (part.level == (0, 0) or target.name != "exr"):
            sources[part] = replace(top, metadata=top.metadata | part.metadata)
    return sources


def translate(part: Part, space: Space, target: Format) -> tuple[Part, list[str]]:
    """A part whose channels fit the target, with its space in the target's tags, and a note if that fails.

    A tag that the target has no room for is removed, as the new tags or the note stand for it.
    """
    if target.name in ("exr", "hdr"):
        tags, note = _as_primaries(part, space, target)
    elif "icc" in target.shared_keys:
        tags, note = _as_profile(part, space, target)
    else:
        tags, note = {}, f"{target.title} does not carry {space.title}"
    metadata = dict(part.metadata)
    if space.key not in target.shared_keys:
        metadata.pop(space.key, None)
    if "icc" in tags and _is_rgb(part) and not _has_room(metadata.get("chromaticities", b""), target):
        metadata.pop("chromaticities", None)
    return replace(part, metadata=metadata | tags), [note] if note else []


def _as_primaries(part: Part, space: Space, target: Format) -> tuple[dict[str, bytes], str]:
    """For OpenEXR and Radiance, whose samples are linear."""
    is_stored = space.key in target.shared_keys
    if not space.primaries or not (packed := chromaticities.pack(space.primaries)):
        if is_stored:
            return {}, f"{target.title} readers ignore {space.title}, and no primaries can stand for it"
        return {}, f"{target.title} does not carry {space.title}"
    tags, remarks = {}, []
    own = tagged_primaries(part) if "chromaticities" in part.metadata else None
    is_grey = main_layer(part).model is Model.GREY
    if not is_grey and not (own and primaries.are_same(own, space.primaries)):
        tags["chromaticities"] = packed
    if space.curve != LINEAR:
        remarks.append("the transfer curve, so its readers take the samples for linear")
    elif target.name == "exr" and not is_grey and (name := _interop_name(space.primaries)):
        tags[_INTEROP_ID] = f"string\0lin_{name}_scene".encode()
    elif space.key == "icc" and not is_stored:
        remarks.append("the ICC profile, only its primaries")
    if own and "chromaticities" in tags:
        remarks.append(f"the chromaticities that {space.title} overrides")
    return tags, f"{target.title} does not carry {', nor '.join(remarks)}" if remarks else ""


def _as_profile(part: Part, space: Space, target: Format) -> tuple[dict[str, bytes], str]:
    """For TIFF, PNG and JPEG. Few of their readers heed chromaticities, and only recent ones cICP."""
    if space.key == "icc" or (space.key == "cicp" and "cicp" in target.shared_keys):
        return {}, ""
    is_rgb = _is_rgb(part)
    is_grey = len(part.channels) < 3
    if "icc" in part.metadata or not space.curve or not (is_grey or (is_rgb and space.primaries)):
        return {}, "" if space.key in target.shared_keys else f"{target.title} does not carry {space.title}"
    if is_grey or not space.primaries:
        return {"icc": icc_writer.grey_profile(space.curve)}, ""
    neutral = space.neutral or space.primaries[6:]
    cicp = _cicp(space) if primaries.are_same(neutral, space.primaries[6:]) else b""
    embedded = cicp if space.key == "cicp" or callable(space.curve.shape) else b""
    tags = {"icc": icc_writer.rgb_profile(space.primaries, neutral, space.curve, embedded)}
    if cicp and "cicp" in target.shared_keys:
        tags["cicp"] = cicp
    packed = chromaticities.pack(space.primaries)
    if packed and "chromaticities" not in part.metadata and _has_room(packed, target):
        tags["chromaticities"] = packed
    return tags, ""


def _is_rgb(part: Part) -> bool:
    return [name.rpartition(".")[2].upper() for name in part.channels][:3] == ["R", "G", "B"]


def _has_room(packed: bytes, target: Format) -> bool:
    return (
        "chromaticities" in target.shared_keys and len(packed) == 32 and chromaticities.are_unsigned(packed)
    )


def _interop_name(found: primaries.Chromaticities) -> str | None:
    names = primaries.BY_INTEROP_NAME.items()
    return next((name for name, known in names if primaries.are_same(known, found)), None)


def _cicp(space: Space) -> bytes:
    """The four code points of the space, or nothing if it has none."""
    if space.primaries and space.curve and space.curve.code:
        for code, known in primaries.BY_CICP_CODE.items():
            if primaries.are_same(known, space.primaries):
                return bytes([code, space.curve.code, 0, space.curve.full_range])
    return b""
