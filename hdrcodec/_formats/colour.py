"""Translates a part's colour space into the tags that another format's readers honour."""

from __future__ import annotations

from dataclasses import replace

from hdrcodec._colour import choose_scene, icc, icc_writer, interop, primaries
from hdrcodec._colour.layer import Model, main_layer
from hdrcodec._colour.space import Space
from hdrcodec._colour.tags import WHITE_EFFICACY, find_cicp, is_in_candelas, tagged_primaries
from hdrcodec._colour.transfer import LINEAR
from hdrcodec._formats import chromaticities
from hdrcodec._formats.catalog import Format
from hdrcodec._model.picture import Part, Picture, split_channels

_SHARED_TAGS = ("chromaticities", "icc", "cicp")


def tag_sources(picture: Picture, target: Format) -> dict[Part, Part]:
    """For each part that is foreign to the target, its full-size level with all the tags that apply to it."""
    sources = {}
    top = picture.parts[0]
    for part in picture.parts:
        if part.level == (0, 0):
            top = interop.with_file_tags(picture, part)
        is_native = picture.format == target.name or any(
            key.startswith(f"{target.name}/") for key in top.metadata
        )
        if not target.rules.has_free_channels and list(top.channels)[:3] == ["X", "Y", "Z"]:
            is_native = False  # The target drops these names, and LogLuv samples have no other tag.
        if not is_native and (part.level == (0, 0) or target.rules.has_level_metadata):
            sources[part] = replace(top, metadata=top.metadata | part.metadata)
    return sources


def without_overridden(
    part: Part, tagged: Part, space: Space | None, target: Format
) -> tuple[Part, list[str]]:
    """The part without the tags that would mislead once the target has dropped the one in force."""
    name = interop.interop_id(tagged)
    stale: tuple[str, ...] = ()
    if name == interop.DATA or (space and space.key.startswith("exr/") and interop.look_up(name)):
        stale = _SHARED_TAGS
    elif space and space.curve and space.primaries and space.key not in ("icc", *target.shared_keys):
        key, cicp = find_cicp(tagged)
        is_other = key and icc.embedded_cicp(tagged.metadata.get("icc", b"")) != cicp
        stale = ("icc",) if is_other else ()
    notes = []
    if space and "icc" in stale and "icc" in part.metadata:
        notes.append(f"{target.title} does not carry the ICC profile, which {space.title} overrides")
    metadata = {key: value for key, value in part.metadata.items() if key not in stale}
    return replace(part, metadata=metadata), notes


def needs_rgb(part: Part, space: Space, target: Format) -> bool:
    """Whether the colours are XYZ, and the target would take them for RGB or clip them."""
    layer = main_layer(part)
    if not (space.primaries and primaries.is_xyz(space.primaries)) or layer.model is Model.GREY:
        return False
    is_light = part.rgbe or part.channels[layer.channels[0]].dtype.kind == "f"
    return bool(target.layouts) and not target.rules.is_rgbe and (is_light or "icc" not in target.shared_keys)


def as_rgb(part: Part, tagged: Part, space: Space) -> Part:
    """The part with its main layer as linear sRGB light, which needs no tag."""
    whole = replace(tagged, channels=part.channels, level=(0, 0))
    scene = choose_scene(Picture([whole]))
    used = part.channels if part.rgbe else scene.channels
    others = {name: plane for name, plane in part.channels.items() if name not in used}
    metadata = {key: value for key, value in part.metadata.items() if key not in (*_SHARED_TAGS, space.key)}
    return replace(part, channels=split_channels(scene.all_linear()) | others, rgbe=False, metadata=metadata)


def fit_xyz(part: Part, tagged: Part, space: Space, target: Format) -> tuple[Part, list[str]]:
    """The part with the target's tags for the scale and white of any XYZ samples, and a note on the scale."""
    if not (space.primaries and primaries.is_xyz(space.primaries)) or main_layer(tagged).model is Model.GREY:
        return part, []
    in_candelas = is_in_candelas(tagged)
    note = f"the XYZ samples stay in cd/m2, {WHITE_EFFICACY} times the values of the same light in RGBE"
    notes = [note] if in_candelas and not target.rules.is_rgbe else []
    return target.rules.fit_xyz(part, space, in_candelas=in_candelas), notes


def translate(part: Part, space: Space, target: Format) -> tuple[Part, list[str]]:
    """A part whose channels fit the target, with its space in the target's tags, and a note if that fails.

    A tag that the target has no room for is removed, as the new tags or the note stand for it.
    """
    if target.rules.is_linear:
        tags, note = _as_primaries(part, space, target)
    elif "icc" in target.shared_keys:
        tags, note = _as_profile(part, space, target)
    elif space.key in target.shared_keys:
        tags, note = {}, ""
    else:
        tags, note = {}, f"{target.title} does not carry {space.title}"
    metadata = dict(part.metadata)
    if space.key not in target.shared_keys:
        metadata.pop(space.key, None)
    if "icc" in tags and _is_rgb(part) and not _has_room(metadata.get("chromaticities", b""), target):
        metadata.pop("chromaticities", None)
    return replace(part, metadata=metadata | tags), [note] if note else []


def _as_primaries(part: Part, space: Space, target: Format) -> tuple[dict[str, bytes], str]:
    """For a format whose samples are linear, as OpenEXR's and Radiance's."""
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
    elif not is_grey and (named := target.rules.primaries_tags(space.primaries)):
        tags |= named
    elif space.key == "icc" and not is_stored:
        remarks.append("the ICC profile, only its primaries")
    if own and "chromaticities" in tags:
        remarks.append(f"the chromaticities that {space.title} overrides")
    return tags, f"{target.title} does not carry {', nor '.join(remarks)}" if remarks else ""


def _as_profile(part: Part, space: Space, target: Format) -> tuple[dict[str, bytes], str]:
    """For a format with ICC profiles. Few of its readers heed chromaticities, and only recent ones cICP."""
    if space.key == "icc" or (space.key == "cicp" and "cicp" in target.shared_keys):
        return {}, ""
    is_rgb = _is_rgb(part)
    is_grey = len(part.channels) < 3
    if space.key == "cicp" and icc.embedded_cicp(part.metadata.get("icc", b"")) == part.metadata.get("cicp"):
        return {}, ""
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


def _cicp(space: Space) -> bytes:
    """The four code points of the space, or nothing if it has none."""
    if space.primaries and space.curve and space.curve.code:
        for code, known in primaries.BY_CICP_CODE.items():
            if primaries.are_same(known, space.primaries):
                return bytes([code, space.curve.code, 0, space.curve.full_range])
    return b""
