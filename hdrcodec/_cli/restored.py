"""The format and the name under which a master returns."""

from __future__ import annotations

import re
from argparse import Namespace
from pathlib import Path
from typing import Any

from hdrcodec._cli.originals import is_promised

FORMAT_NAMES = ("exr", "hdr", "pfm", "tif", "png", "npy")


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

    Of a stored name only a plain suffix is used, so that it can lead nowhere else.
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
    """That of the original's name, if the JPEG has the name and the suffix is plain."""
    found = re.search(r"(?<=.)\.[\w-]{1,16}\Z", facts["source"]["name"] if facts["source"] else "")
    return found[0] if found else ""


def is_cut(options: Namespace) -> bool:
    """Whether `decode` is asked for less than the whole."""
    return options.layer is not None or options.region is not None


def as_decoded(facts: dict[str, Any], options: Namespace) -> dict[str, Any]:
    """The facts of what `decode` writes. A cut is neither the original file nor a texture."""
    if not is_cut(options):
        return facts
    from hdrcodec._formats.catalog import TEXTURE_KEY

    parts = [part | {"metadata": set(part["metadata"]) - {TEXTURE_KEY}} for part in facts["parts"]]
    return facts | {"source": None, "parts": parts}


def decoded_format(facts: dict[str, Any], options: Namespace) -> str:
    """What `decode` writes, unless the name of an output says otherwise."""
    return options.format or original_format(as_decoded(facts, options))


def decoded_path(stem: Path, facts: dict[str, Any], options: Namespace) -> Path:
    """`stem` with any suffix that this format adds."""
    return Path(f"{stem}{returned_suffix(stem, decoded_format(facts, options), as_decoded(facts, options))}")


def original_format(facts: dict[str, Any]) -> str:
    """The format that the master came from, or else one that holds it exactly."""
    name: str = facts["source_format"]
    if name in FORMAT_NAMES or is_promised(facts):
        return name
    if name in ("jpg", "bmp"):
        return "png"
    is_array = len(facts["parts"]) == 1 and "npy/layout" in facts["parts"][0]["metadata"]
    return "npy" if is_array else "exr"
