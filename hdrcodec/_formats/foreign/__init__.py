"""Files that can be shown but not coded, so that they can be carried as they are under a real preview."""

from __future__ import annotations

import importlib
from typing import BinaryIO

from hdrcodec._formats.catalog import HEAD_SIZE, sniff
from hdrcodec._formats.foreign.result import Foreign
from hdrcodec._system.threads import thread_count

__all__ = ["Foreign", "read_foreign"]

_MODULES = {"exr": "deep", "tif": "tiff", "png": "png", "npy": "npy"}


def read_foreign(file: BinaryIO, *, max_bytes: int, threads: int | None) -> Foreign | None:
    """Read a seekable file that `read` refused as unsupported, or give None if it cannot be shown either.

    Every page and part is decoded, shown or not, so that a damaged file does not pass for a sound one.

    Raises:
        DamagedError: The file is truncated or corrupt.
        LimitError: A side is too long, or the samples take more than `max_bytes`.
    """
    file.seek(0)
    name = _MODULES.get(sniff(file.read(HEAD_SIZE)) or "")
    if name is None:
        return None
    file.seek(0)
    module = importlib.import_module(f"{__name__}.{name}")
    found: Foreign | None = module.read(file, max_bytes, thread_count(threads))
    return found
