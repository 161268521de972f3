"""Image files in and out. Each format's module is imported when it is first needed."""

from __future__ import annotations

import io
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, TypeAlias

from hdrcodec._formats.catalog import (
    FORMATS,
    HEAD_SIZE,
    Format,
    format_of,
    identify,
    named,
    note_suffix,
    sniff,
)
from hdrcodec._formats.compare import differences, unrecorded
from hdrcodec._formats.interface import Foreign
from hdrcodec._model.errors import OptionError
from hdrcodec._model.limits import DEFAULT_MAX_BYTES
from hdrcodec._model.picture import Picture
from hdrcodec._system.atomic import atomic_output
from hdrcodec._system.streams import seekable_input, seekable_output
from hdrcodec._system.threads import thread_count

__all__ = [
    "Source",
    "differences",
    "format_of",
    "left_behind",
    "opened",
    "read",
    "read_foreign",
    "sniff",
    "unrecorded",
    "write",
]


Source: TypeAlias = str | os.PathLike[str] | bytes | BinaryIO


@contextmanager
def opened(source: Source) -> Iterator[BinaryIO]:
    """A seekable file whose position is 0."""
    if isinstance(source, str | os.PathLike):
        with Path(source).open("rb") as file, opened(file) as seekable:
            yield seekable
    elif isinstance(source, bytes | bytearray | memoryview):
        yield io.BytesIO(source)
    elif isinstance(source, io.TextIOBase) or not hasattr(source, "read"):
        raise OptionError(f"the source is a path, bytes or a binary file, not {type(source).__name__}")
    else:
        yield seekable_input(source)


def read(source: Source, *, max_bytes: int = DEFAULT_MAX_BYTES, threads: int | None = None) -> Picture:
    """As the public `read`, but a JPEG always gives the picture that a viewer shows."""
    with opened(source) as file:
        entry = identify(file)
        picture: Picture = entry.load("reader").read(file, max_bytes, **_threading(entry, threads))
        note_suffix(picture, getattr(file, "name", None))
        return picture


def read_foreign(file: BinaryIO, *, max_bytes: int, threads: int | None) -> Foreign | None:
    """Read a seekable file that `read` refused as unsupported, or give None if it cannot be shown either.

    Every page and part is decoded, shown or not, so that a damaged file does not pass for a sound one.

    Raises:
        DamagedError: The file is truncated or corrupt.
        LimitError: A side is too long, or the samples take more than `max_bytes`.
    """
    file.seek(0)
    name = sniff(file.read(HEAD_SIZE))
    if not name or not hasattr(module := FORMATS[name].load("foreign"), "read_foreign"):
        return None
    file.seek(0)
    found: Foreign | None = module.read_foreign(file, max_bytes, thread_count(threads))
    return found


def left_behind(file: BinaryIO) -> str:
    """What keeping only the picture of a seekable file that `read` accepts may lose, in words, or nothing."""
    entry = identify(file)
    if loss := entry.left_behind(file):
        return loss
    doubt = entry.unproven(file)
    return doubt and f"{doubt}, so only an archive of its bytes can replace it; encode it again"


def write(
    target: str | os.PathLike[str] | BinaryIO,
    picture: Picture,
    *,
    format: str | None = None,
    allow_loss: bool = False,
    overwrite: bool = False,
    threads: int | None = None,
) -> list[str]:
    """Write a picture as an image file.

    In the format it was read from, a picture keeps every sample and its metadata. Another format is
    accepted when it holds the samples exactly, as PFM holds half floats.

    Args:
        target: A path, where the file appears whole or not at all, or a binary file, which is written
            from its position.
        picture: What `read` returns, or `Picture.from_array(image)`.
        format: `exr`, `hdr`, `pfm`, `tif`, `png`, `npy`, `dpx`, `cin`, `jpg` or `bmp`. The default is
            the path's suffix, or for a binary file the format that the picture was read from.
        allow_loss: Write even if that drops precision, channels or parts. A plain JPEG always does.
        overwrite: Replace an existing file.
        threads: For compressing OpenEXR. All cores by default.

    Returns:
        One line for each thing that the file does not carry. Empty if it carries everything.

    Raises:
        OptionError: The format is unknown, or would lose samples and `allow_loss` is false.
        OSError: The path exists (`FileExistsError`) or cannot be written.

    Example:
        >>> hdrcodec.write("sky.exr", hdrcodec.read("sky.hdr"))  # doctest: +SKIP
        ['OpenEXR does not carry the Radiance metadata']
    """
    from hdrcodec._formats.convert import convert

    if not isinstance(picture, Picture):
        raise OptionError(f"expected a Picture, not {type(picture).__name__}; see Picture.from_array")
    name = format or (
        format_of(target, picture.format) if isinstance(target, str | os.PathLike) else picture.format
    )
    if not name:
        raise OptionError(f"name the format to write with format=, one of {', '.join(FORMATS)}")
    entry = named(name)
    fitted, notes = convert(picture, entry, allow_loss=allow_loss)
    options = _threading(entry, threads)
    if isinstance(target, str | os.PathLike):
        with atomic_output(target, overwrite=overwrite) as file:
            entry.load("writer").write(file, fitted, **options)
    else:
        with seekable_output(target) as file:
            entry.load("writer").write(file, fitted, **options)
    return notes


def _threading(entry: Format, threads: int | None) -> dict[str, int]:
    count = thread_count(threads)
    return {"threads": count} if entry.is_threaded else {}
