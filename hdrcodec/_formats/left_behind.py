"""Whether a file's picture can stand for the file. Each format's module has the knowledge."""

from __future__ import annotations

from typing import BinaryIO

from hdrcodec._formats.catalog import identify


def left_behind(file: BinaryIO) -> str:
    """What keeping only the picture of a seekable file that `read` accepts may lose, in words, or nothing."""
    entry = identify(file)
    if loss := entry.left_behind(file):
        return loss
    doubt = entry.unproven(file)
    return doubt and f"{doubt}, so only an archive of its bytes can replace it; encode it again"
