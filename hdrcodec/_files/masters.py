"""Keeps a file that holds a master from being replaced by mistake, as when a wildcard matches two files."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any, BinaryIO

from hdrcodec._container.layout import IDENTIFIER
from hdrcodec._files.facts import declared_bounds, is_promised, largest, only
from hdrcodec._files.failure import Failure
from hdrcodec._files.inputs import outline, starts_as_jpeg
from hdrcodec._files.job import FileJob, Settings
from hdrcodec._files.verifying import compare
from hdrcodec._formats.catalog import FORMATS, HEAD_SIZE, READ_SUFFIXES, sniff
from hdrcodec._jpeg.markers import SOI
from hdrcodec._model.bound import Bound
from hdrcodec._model.errors import DamagedError, UnsupportedError

REPLACES_SOURCE = "the output would replace the source; give it another name"
_BLOCK = 1 << 20


def check_in_place(path: Path, settings: Settings) -> None:
    """An archive may be encoded onto itself, if all that it loses is a preview that can be made again."""
    if not (settings.force and path.is_file()):
        raise Failure(path, REPLACES_SOURCE)
    with path.open("rb") as file:
        if not (starts_as_jpeg(file) and _has_payload(file, is_jpeg=True)):
            raise Failure(path, REPLACES_SOURCE)
        file.seek(0)
        tonemap = outline(file.read())["tonemap"]
    if settings.loss_flag:
        raise Failure(
            path, f"{settings.loss_flag} would change its master in place; give the output another name"
        )
    if tonemap == "own" and not settings.base:
        raise Failure(path, "shows your own preview, which would be lost; give the output another name")


def check_replaceable(path: Path, new_format: str | None, *, archive: bool = False) -> None:
    """Only an archive replaces an archive, and only a file of its own format replaces a source.

    Content decides, whatever the name.
    """
    if not path.is_file():
        return
    with path.open("rb") as file:
        head = file.read(HEAD_SIZE)
        name = sniff(head)
        if name in (None, "jpg"):
            if not archive and _has_payload(file, is_jpeg=head.startswith(SOI)):
                raise Failure(path, "holds a master, which not even --force replaces; choose another name")
        elif name not in ("bmp", READ_SUFFIXES.get(f".{new_format}")):
            title = FORMATS[name].title
            raise Failure(path, f"is a master in {title}, which not even --force replaces by another format")


def loss_by_replacing(path: Path, new: dict[str, Any], job: FileJob) -> str:
    """What an archive holds that a new one of `job.source`, with the outline `new`, would not."""
    with path.open("rb") as file:
        if not _has_payload(file, is_jpeg=starts_as_jpeg(file)):
            return ""
    if not job.source.is_file():
        return f"may hold another master than {job.source}, which cannot be read again to compare"
    check = job._replace(source=path, settings=job.settings._replace(strict=False))
    try:
        old = outline(path)
        result = compare(check, path, old, job.source)
    except (DamagedError, UnsupportedError) as error:
        return f"may hold another master than {job.source}, and cannot be compared with it ({error})"
    if result.failure:
        return f"holds another master than {job.source} ({next(iter(result.lines), 'the bytes differ')})"
    if is_promised(old) and not (new["source"] and new["source"]["sha256"] == old["source"]["sha256"]):
        return "holds its original byte for byte, which the result does only with --exact"
    pairs = zip(declared_bounds(old), declared_bounds(new), strict=False)
    if any(
        not bound.keeps(before.get(name, Bound())) for before, after in pairs for name, bound in after.items()
    ):
        return f"is more exact than the result, which is {only(largest(declared_bounds(new)))}"
    return ""


def _has_payload(file: BinaryIO, *, is_jpeg: bool) -> bool:
    """Search for our segments' identifier: a damaged file cannot be parsed, and they may follow the scan.

    They lie near one end or the other, so a file that does not even start as a JPEG is read only there.
    """
    size = file.seek(0, os.SEEK_END)
    for start in range(0, size, _BLOCK) if is_jpeg else (0, max(0, size - _BLOCK)):
        file.seek(start)
        if IDENTIFIER in file.read(_BLOCK + len(IDENTIFIER)):
            return True
    return False
