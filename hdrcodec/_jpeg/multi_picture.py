"""The Multi-Picture Format segment (CIPA DC-007), which points at the images after a JPEG's end."""

import struct

from hdrcodec._jpeg.markers import APP2, Segment, header

_IDENTIFIER = b"MPF\0"
_ORIGIN = 4 + len(_IDENTIFIER)  # Offsets count from this byte of the whole segment.
_VERSION, _IMAGE_COUNT, _ENTRIES = 0xB000, 0xB001, 0xB002
_LONG, _UNDEFINED = 4, 7
_PRIMARY_IMAGE = 0x030000


def is_index(segment: Segment) -> bool:
    """Whether a segment is the Multi-Picture index."""
    return segment.marker == APP2 and segment.body[:4] == _IDENTIFIER


def build_index(before: int, after: int, second_size: int) -> bytes:
    """The index of two images. The first has `before` bytes before the index and `after` bytes after it."""
    directory = struct.pack(">2sHIH", b"MM", 42, 8, 3)
    directory += struct.pack(">HHI4s", _VERSION, _UNDEFINED, 4, b"0100")
    directory += struct.pack(">HHII", _IMAGE_COUNT, _LONG, 1, 2)
    directory += struct.pack(">HHIII", _ENTRIES, _UNDEFINED, 32, len(directory) + 16, 0)
    size = _ORIGIN + len(directory) + 32
    entries = struct.pack(">IIII", _PRIMARY_IMAGE, before + size + after, 0, 0)
    entries += struct.pack(">IIII", 0, second_size, size - _ORIGIN + after, 0)
    return header(APP2, size - 4) + _IDENTIFIER + directory + entries


def moved_index(segment: Segment, first_size: int, shift: int) -> bytes:
    """The index updated for a first image of a new size whose end lies `shift` bytes further from it.

    A segment that cannot be read, or cannot hold the numbers, stays as it is.
    """
    whole = bytearray(segment.whole)
    tiff = memoryview(whole)[_ORIGIN:]
    order = "<" if bytes(tiff[:2]) == b"II" else ">"
    try:
        (start,) = struct.unpack_from(order + "I", tiff, 4)
        for number in range(struct.unpack_from(order + "H", tiff, start)[0]):
            tag, _, length, place = struct.unpack_from(order + "HHII", tiff, start + 2 + 12 * number)
            for entry in range(place, place + length, 16) if tag == _ENTRIES else ():
                size, offset = struct.unpack_from(order + "II", tiff, entry + 4)
                struct.pack_into(
                    order + "II", tiff, entry + 4, *((size, offset + shift) if offset else (first_size, 0))
                )
            if tag == _ENTRIES:
                break
    except struct.error:
        return bytes(segment.whole)
    return bytes(whole)
