"""What follows from a JPEG's `hdrcodec.info`: its error bounds, its original, and how its master is named."""

from __future__ import annotations

import hashlib
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from hdrcodec._files.failure import blame
from hdrcodec._files.job import Settings
from hdrcodec._model.bound import Bound, Bounds

FORMAT_NAMES = ("exr", "hdr", "pfm", "tif", "png", "npy", "dpx", "cin")


def declared_bound(channel: Mapping[str, Any]) -> Bound:
    return (
        Bound(quality=channel["lossy"]) if channel["lossy"] else Bound(channel["max_error"], channel["floor"])
    )


def declared_bounds(facts: Mapping[str, Any]) -> Bounds:
    """The error bounds, by part and channel."""
    return [
        {channel["name"]: declared_bound(channel) for channel in part["channels"]} for part in facts["parts"]
    ]


def largest(bounds: Bounds) -> Bound:
    """The loosest bound of any channel."""
    return Bound.loosest(bound for part in bounds for bound in part.values())


def within(bounds: Bounds) -> str:
    """Such as `within 1%` or `lossy`, or nothing if every channel is exact."""
    return str(largest(bounds))


def only(bound: Bound) -> str:
    """How samples fall short of exact, to follow "is" or "are"."""
    return "lossy" if bound.is_lossy else f"only {bound}"


def master_pixels(facts: Mapping[str, Any]) -> int:
    """By a file's `info`, the pixels of the part that is shown. A framed preview has another size."""
    title = facts["layer"] or ""

    def is_shown(part: dict[str, Any]) -> tuple[bool, bool]:
        has_size = sorted((part["width"], part["height"])) == sorted((facts["width"], facts["height"]))
        return bool(part["name"]) and title.startswith(f"{part['name']}, "), has_size and not any(
            part["level"]
        )

    part = max(facts["parts"], key=is_shown)
    return int(part["width"] * part["height"])


def is_promised(facts: dict[str, Any]) -> bool:
    """Whether the original's bytes must return. A file that is carried only to save space need not."""
    return bool(facts["source"] and (facts["source"]["exact"] or facts["source"]["kind"]))


def holds(facts: dict[str, Any], path: Path) -> bool:
    """Whether the JPEG lists this file's hash."""
    if not facts["source"]:
        return False
    with blame(path), path.open("rb") as file:
        return bool(hashlib.file_digest(file, "sha256").hexdigest() == facts["source"]["sha256"])


def how_stored(facts: Mapping[str, Any]) -> str:
    """How the original is stored, in words, or nothing if only its samples are."""
    if facts["stored"] == "carried":
        return f"carried whole ({kind})" if (kind := facts["source"]["kind"]) else "carried whole"
    return "byte for byte" if facts["source"] else ""


def missing_suffix(stem: Path, name: str, *, is_texture: bool = False) -> str:
    """The suffix of format `name`, or nothing if `stem` ends in one, as that of `a.exr.jpg` does."""
    from hdrcodec._formats.catalog import SUFFIXES, TEXTURE_SUFFIX

    if stem.suffix.lower() == TEXTURE_SUFFIX:
        return "" if is_texture else f".{name}"
    return "" if SUFFIXES.get(stem.suffix.lower()) == name else TEXTURE_SUFFIX if is_texture else f".{name}"


def returns_as_texture(facts: dict[str, Any], name: str) -> bool:
    """Whether the master came from a `.tx` file of format `name`."""
    from hdrcodec._formats.catalog import TEXTURE_KEY

    return name == facts["source_format"] and TEXTURE_KEY in facts["parts"][0]["metadata"]


def returned_suffix(stem: Path, name: str, facts: dict[str, Any]) -> str:
    """What to add to `stem` for the name of a JPEG's output in format `name`.

    Only a plain suffix is taken from the stored name, so a file cannot choose where it is written.
    """
    if is_promised(facts) and name == facts["source_format"]:
        if stem.name == facts["source"]["name"]:
            return ""
        if suffix := stored_suffix(facts):
            return "" if stem.suffix == suffix else suffix
        if stem.suffix.lower() == f".{name}":
            return ""
    return missing_suffix(stem, name, is_texture=returns_as_texture(facts, name))


def stored_suffix(facts: dict[str, Any]) -> str:
    """The suffix of the original's stored name, if it is made of letters, digits and hyphens."""
    found = re.search(r"(?<=.)\.[\w-]{1,16}\Z", facts["source"]["name"] if facts["source"] else "")
    return found[0] if found else ""


def is_cut(settings: Settings) -> bool:
    """Whether `decode` is asked for less than the whole."""
    return settings.layer is not None or settings.region is not None


def skips_original(facts: dict[str, Any], settings: Settings) -> bool:
    """Whether `--samples` applies. A carried file needs no compressing, so it returns as it is."""
    return settings.samples and facts.get("stored") == "coded"


def as_decoded(facts: dict[str, Any], settings: Settings) -> dict[str, Any]:
    """The facts of what `decode` writes. A cut is neither the original file nor a texture."""
    if not is_cut(settings):
        return facts | {"source": None} if skips_original(facts, settings) else facts
    from hdrcodec._formats.catalog import TEXTURE_KEY

    parts = [part | {"metadata": set(part["metadata"]) - {TEXTURE_KEY}} for part in facts["parts"]]
    return facts | {"source": None, "parts": parts}


def decoded_format(facts: dict[str, Any], settings: Settings) -> str:
    """What `decode` writes, unless the name of an output says otherwise."""
    return settings.format or original_format(as_decoded(facts, settings))


def decoded_path(stem: Path, facts: dict[str, Any], settings: Settings) -> Path:
    """`stem` with any suffix that this format adds."""
    return Path(
        f"{stem}{returned_suffix(stem, decoded_format(facts, settings), as_decoded(facts, settings))}"
    )


def original_format(facts: dict[str, Any]) -> str:
    """The format that the master came from, or else one that holds it exactly."""
    name: str = facts["source_format"]
    if name in FORMAT_NAMES or is_promised(facts):
        return name
    if name in ("jpg", "bmp"):
        return "png"
    is_array = len(facts["parts"]) == 1 and "npy/layout" in facts["parts"][0]["metadata"]
    return "npy" if is_array else "exr"
