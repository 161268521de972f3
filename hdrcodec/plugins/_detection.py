"""Tells our files from other JPEGs by their first segments and their last."""

from typing import IO

from hdrcodec._container import carrier
from hdrcodec._container.layout import IDENTIFIER, INDEX_IDENTIFIER
from hdrcodec._jpeg.markers import MAX_BODY, SOI
from hdrcodec._model.errors import HdrCodecError
from hdrcodec._reader.access import opened
from hdrcodec._reader.places import find_places, read_header


def announces_master(head: bytes) -> bool:
    """Whether the first bytes of a file show it to be ours. They must reach past its Exif and profile."""
    return head.startswith(SOI) and (INDEX_IDENTIFIER in head or IDENTIFIER in head)


def has_master(file: IO[bytes]) -> bool:
    """Whether a JPEG with a master, sound or not, starts at a seekable file's position, which is kept."""
    with opened(file) as access:
        try:
            header = read_header(access, IDENTIFIER)
        except HdrCodecError:
            return IDENTIFIER in access.read(0, 2 * MAX_BODY) and access.read(0, 2) == b"\xff\xd8"
        if any(map(carrier.is_payload, header)):
            return True
        # An editor may keep the index without the payload, or the payload without the index.
        if IDENTIFIER in access.read(max(access.size - MAX_BODY - 64, 0), access.size):
            return True
        try:
            return any(map(carrier.is_index, header)) and find_places(access).has_payload
        except HdrCodecError:  # It is ours, and cut short or damaged.
            return True
