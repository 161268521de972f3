"""`--strict`: a command succeeds only if what it was given can be deleted with nothing lost."""

from __future__ import annotations

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from hdrcodec._files.facts import largest, missing_suffix, only, original_format, returned_suffix
from hdrcodec._files.failure import Failure
from hdrcodec._files.inputs import Image
from hdrcodec._files.streams import STANDARD_INPUT
from hdrcodec._model.bound import Bounds


def inexact(archive: Path, bounds: Bounds) -> Failure | None:
    """A failure if the archive is lossy, or has an error bound."""
    if bound := largest(bounds):
        return Failure(archive, f"is not exact, as --strict demands: its samples are {only(bound)}")
    return None


def irreplaceable(original: Path, image: Image, archive: Path) -> Failure | None:
    """A failure if the original holds more than its picture, or would return under another suffix."""
    if image.left_behind:
        return Failure(original, f"must be kept (--strict): {image.left_behind}")
    if original is STANDARD_INPUT or not original.is_file():
        return None
    from hdrcodec._formats.catalog import TEXTURE_KEY

    stem, is_texture = Path(archive.stem), TEXTURE_KEY in image.picture.parts[0].metadata
    suffix = missing_suffix(stem, image.picture.format, is_texture=is_texture) or stem.suffix
    has_remedy = not missing_suffix(original, image.picture.format, is_texture=is_texture)
    return _other_suffix(original, suffix, has_remedy=has_remedy)


def renamed(original: Path, facts: dict[str, Any], archive: Path) -> Failure | None:
    """A failure if an original that is stored byte for byte would return under another suffix."""
    if original is STANDARD_INPUT or not original.is_file():
        return None
    stem, name = Path(archive.stem), original_format(facts)
    suffix = returned_suffix(stem, name, facts) or stem.suffix
    return _other_suffix(original, suffix, has_remedy=not returned_suffix(original, name, facts))


def _other_suffix(original: Path, suffix: str, *, has_remedy: bool) -> Failure | None:
    if suffix == original.suffix:
        return None
    cause = f"must be kept (--strict): it would return under another name, ending in {suffix}"
    return Failure(original, f"{cause}; name the archive {original.name}.jpg" if has_remedy else cause)


def inside(folder: Path, copies: Iterable[Path]) -> Failure | None:
    """A failure for the first copy that lies inside `folder`, once links are resolved."""
    outside: set[Path] = set()
    for copy in copies:
        real = Path(os.path.realpath(copy))
        for place in {real, *real.parents} - outside:
            if os.path.isdir(place) and place.samefile(folder):  # noqa: PTH112, as Path.is_dir can raise.
                where = "is the source folder" if place == real else f"lies inside {folder}"
                return Failure(copy, f"{where}, so deleting that would delete the copies too (--strict)")
        outside.update(real.parents)
    return None
