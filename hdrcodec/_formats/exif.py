"""The shared `exif` and `orientation` metadata."""

from __future__ import annotations

import contextlib
import io

from hdrcodec._formats import ifd
from hdrcodec._model.errors import DamagedError

ORIENTATION = 274
PREFIX = b"Exif\0\0"
"""What JPEG, and some PNG writers, put before the TIFF structure."""


def parse(exif: bytes) -> ifd.Directory | None:
    """The main directory, or None if the data is corrupt."""
    try:
        reader = ifd.Reader(io.BytesIO(exif))
        return reader.directory(reader.first)
    except DamagedError:
        return None


def build(directory: ifd.Directory) -> bytes:
    """Exif data with this main directory."""
    file = io.BytesIO()
    file.write(ifd.Dialect().header(0))
    ifd.write_chain(file, [directory], ifd.Dialect())
    return file.getvalue()


def orientation(value: ifd.Value) -> dict[str, bytes]:
    """The metadata for an orientation tag; none if it is out of range."""
    numbers = value.numbers()
    return {"orientation": bytes(numbers)} if len(numbers) == 1 and 1 <= numbers[0] <= 8 else {}


def to_metadata(exif: bytes) -> dict[str, bytes]:
    """The Exif data as it is, and the orientation it gives even if other tags are corrupt."""
    exif = exif.removeprefix(PREFIX)
    with contextlib.suppress(DamagedError):
        reader = ifd.Reader(io.BytesIO(exif))
        for tag, value in reader.values(reader.first):
            if tag == ORIENTATION:
                return {"exif": exif} | orientation(value)
    return {"exif": exif}


def from_metadata(metadata: dict[str, bytes]) -> bytes | None:
    """The Exif data to write: the same bytes, unless they must take up a different `orientation`."""
    exif, wanted = metadata.get("exif"), metadata.get("orientation")
    if wanted is None or wanted == to_metadata(exif or b"").get("orientation", b"\1"):
        return exif
    directory = parse(exif or b"") or ifd.Directory({}, {})
    directory.values[ORIENTATION] = ifd.Value.of(ifd.SHORT, list(wanted))
    return build(directory)
