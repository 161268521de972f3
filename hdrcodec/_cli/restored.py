"""The format and the name under which a master returns."""

from __future__ import annotations

from pathlib import Path
from typing import Any

FORMAT_NAMES = ("exr", "hdr", "pfm", "tif", "png", "npy")


def missing_suffix(stem: Path, name: str) -> str:
    """The suffix of format `name`, or nothing if `stem` ends in one, as that of `a.exr.jpg` does."""
    from hdrcodec._formats.catalog import SUFFIXES

    return "" if SUFFIXES.get(stem.suffix.lower()) == name else f".{name}"


def original_format(facts: dict[str, Any]) -> str:
    """The format that the master came from, or else one that holds it exactly."""
    name: str = facts["source_format"]
    if name in FORMAT_NAMES:
        return name
    if name in ("jpg", "bmp"):
        return "png"
    is_array = len(facts["parts"]) == 1 and "npy/layout" in facts["parts"][0]["metadata"]
    return "npy" if is_array else "exr"
