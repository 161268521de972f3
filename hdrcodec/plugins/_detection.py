"""Tells our files from other JPEGs by their segment headers alone."""

from typing import IO

from hdrcodec._container.layout import IDENTIFIER
from hdrcodec._jpeg.markers import APP9, SOI, SOS


def has_master(file: IO[bytes]) -> bool:
    """Whether a JPEG with a master, sound or not, starts at a seekable file's position, which is kept."""
    start = file.tell()
    try:
        return file.read(2) == SOI and _finds_payload(file)
    finally:
        file.seek(start)


def _finds_payload(file: IO[bytes]) -> bool:
    while len(head := file.read(4 + len(IDENTIFIER))) > 4 and head[0] == 0xFF and head[1] != SOS:
        if head[1] == APP9 and head[4:] == IDENTIFIER:
            return True
        is_fill = head[1] == 0xFF
        file.seek(file.tell() - len(head) + (1 if is_fill else 2 + int.from_bytes(head[2:4])))
    return False
