"""Tells the files that a command is for from the rest of a tree.

Content decides. A file that has an image's suffix but other content is kept, so that it fails with an error.
"""

from __future__ import annotations

from pathlib import Path

from hdrcodec._container import carrier
from hdrcodec._container.layout import IDENTIFIER
from hdrcodec._formats.catalog import HEAD_SIZE, READ_SUFFIXES, sniff
from hdrcodec._reader.access import opened
from hdrcodec._reader.places import find_places, read_header

PLAIN_JPEG = "a JPEG with no master"


def why_no_master_file(path: Path) -> str:
    """Why `encode` passes over a file, or nothing if it takes it."""
    return {None: "not an image", "jpg": "a JPEG", "bmp": "a BMP"}.get(_format(path), "")


def why_no_image(path: Path) -> str:
    """Why the filters pass over a file, or nothing if they take it."""
    return "" if _format(path) else "not an image"


def why_no_coded_file(path: Path) -> str:
    """Why the commands that read our JPEGs pass over a file, or nothing if they take it."""
    if _format(path) != "jpg":
        return "not a JPEG"
    has_our_name = READ_SUFFIXES.get(Path(path.stem).suffix.lower(), "jpg") != "jpg"
    if has_our_name or sniff(_head(path)) != "jpg" or _has_our_segments(path):
        return ""
    return PLAIN_JPEG


def _has_our_segments(path: Path) -> bool:
    """The whole file is read only if its header holds none of our segments."""
    with opened(path) as file:
        is_announced = any(map(carrier.is_ours, read_header(file, IDENTIFIER)))
        return is_announced or find_places(file).has_our_segments


def _format(path: Path) -> str | None:
    # A hidden file's suffix is ignored: macOS leaves a ._a.exr beside each a.exr.
    promised = None if path.name.startswith(".") else READ_SUFFIXES.get(path.suffix.lower())
    if not path.is_file():  # Reading a pipe would block. A broken link is reported as missing.
        return None if path.exists() else promised
    return sniff(_head(path)) or promised


def _head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(HEAD_SIZE)
