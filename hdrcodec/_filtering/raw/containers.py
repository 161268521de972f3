"""Recognises a camera's raw file, and finds its Exif data. Neither needs LibRaw."""

from __future__ import annotations

import re
import struct
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from hdrcodec._formats import exif, ifd
from hdrcodec._formats.catalog import HEAD_SIZE, sniff
from hdrcodec._formats.ifd import Value
from hdrcodec._model.errors import DamagedError
from hdrcodec._tagging import exif as tagging
from hdrcodec._tagging.sources import MAKE

_SUFFIXES = {
    *(".3fr", ".arw", ".cr2", ".cr3", ".crw", ".dcr", ".dng", ".erf", ".fff", ".iiq", ".kdc", ".mef", ".mos"),
    *(".mrw", ".nef", ".nrw", ".orf", ".ori", ".pef", ".raf", ".raw", ".rw2", ".rwl", ".sr2", ".srf", ".srw"),
    ".x3f",
}
_OWN_TIFF = rb"IIR[OS]|MMOR|IIU\0"  # Olympus and Panasonic change TIFF's signature, and little else.
_CR3, _RAF, _MRW = rb".{4}ftypcrx ", rb"FUJIFILMCCD-RAW", rb"\0MRM"
_SIGNATURE = re.compile(
    b"|".join((_OWN_TIFF, _CR3, _RAF, _MRW, rb"II\*\0.{4}CR\x02", rb"II.{4}HEAPCCDR", rb"FOVb")), re.DOTALL
)
_DNG_VERSION = 50706
_PANASONIC_JPEG = 46
_RAF_JPEG_POINTER = 84
_CANON_UUID = bytes.fromhex("85c0b687820f11e08111f4ce462b6a48")

Tags = dict[int, Value]


def is_raw(path: Path) -> bool:
    """By its content. The suffix counts only where that could be an ordinary TIFF, or is of no known kind."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        head = file.read(HEAD_SIZE)
        if _SIGNATURE.match(head):
            return True
        has_suffix, kind = path.suffix.lower() in _SUFFIXES, sniff(head)
        if kind != "tif":
            return has_suffix and kind is None and bool(head)
        with suppress(DamagedError):
            reader = ifd.Reader(file)
            tags = {tag for tag, _ in reader.values(reader.first)}
            return _DNG_VERSION in tags or (has_suffix and MAKE in tags)
    return has_suffix


def find_exif(data: bytes, fallback: Tags) -> bytes:
    """Exif data with the camera, lens, settings, time, place and credits. `fallback` fills any gaps.

    Tags on the raw samples and the maker's note are left out, as they would be false or broken elsewhere.
    """
    tags: Tags = {}
    gps: Tags = {}
    with suppress(struct.error):
        for found, position in _directories(data):
            tags, gps = found | tags, gps or position
    return exif.build(tagging.lasting(fallback | tags, gps))


def _directories(data: bytes) -> Iterator[tuple[Tags, Tags]]:
    """The general and the GPS tags of each TIFF structure in the file, the most trusted first."""
    if re.match(_CR3, data, re.DOTALL):
        canon = _boxes(_boxes(data).get(b"moov", b"")).get(_CANON_UUID, b"")
        first, photo, gps = (_tags(_boxes(canon).get(name, b""))[0] for name in (b"CMT1", b"CMT2", b"CMT4"))
        yield first | photo, gps
    elif re.match(_RAF, data):
        start, size = struct.unpack_from(">II", data, _RAF_JPEG_POINTER)
        yield _tags(_in_jpeg(data[start : start + size]))
    elif re.match(_MRW, data):
        yield _tags(data.partition(b"\0TTW")[2][4:])
    else:
        if re.match(_OWN_TIFF, data):
            data = (b"II*\0" if data.startswith(b"II") else b"MM\0*") + data[4:]
        tags, gps = _tags(data)
        if _PANASONIC_JPEG in tags:
            yield _tags(_in_jpeg(tags[_PANASONIC_JPEG].data))
        yield tags, gps


def _tags(structure: bytes) -> tuple[Tags, Tags]:
    _, main, photo, gps = tagging.read_tags(structure)
    return main | photo, gps


def _in_jpeg(jpeg: bytes) -> bytes:
    """The start of a preview's Exif data. Its offsets are relative, so what follows does no harm."""
    return jpeg[: 2 * HEAD_SIZE].partition(exif.PREFIX)[2]


def _boxes(data: bytes) -> dict[bytes, bytes]:
    """The ISO base media boxes before the samples, by their types or UUIDs."""
    boxes: dict[bytes, bytes] = {}
    start = 0
    while start + 8 <= len(data):
        size, kind = struct.unpack_from(">I4s", data, start)
        if size < 8 or kind == b"mdat":
            break
        body = data[start + 8 : start + size]
        boxes.setdefault(*((body[:16], body[16:]) if kind == b"uuid" else (kind, body)))
        start += size
    return boxes
