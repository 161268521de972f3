"""What a file holds beyond the picture that is read from it, and so would lack once written again."""

from __future__ import annotations

from typing import BinaryIO, cast

from hdrcodec._formats import ifd
from hdrcodec._formats.catalog import FORMATS, HEAD_SIZE, sniff

_BLOCK_TAGS = ((273, 279), (324, 325))
"""The offsets and byte counts of strips, and of tiles."""
_MAX_PADDING = 1 << 16


def left_behind(file: BinaryIO) -> str:
    """The loss in words, or nothing, for a seekable file that `read` accepts. Only its structure is read."""
    file.seek(0)
    name = sniff(file.read(HEAD_SIZE))
    if name in ("jpg", "bmp"):
        return f"it is a {FORMATS[name].title} file, whose own bytes would not return"
    if name == "exr":
        return _appended(file, _exr_end(file))
    return _of_tiff(file) if name == "tif" else ""  # The other formats keep what follows the picture.


def _appended(file: BinaryIO, end: int) -> str:
    """Zeros that fill up a block are no data."""
    count = file.seek(0, 2) - end
    file.seek(end)
    if count < _MAX_PADDING and not any(file.read()):
        return ""
    return f"it would return without the {count:,} byte{'s' * (count > 1)} after its picture"


def _exr_end(file: BinaryIO) -> int:
    from hdrcodec._formats.exr._chunks import part_tag, read_table
    from hdrcodec._formats.exr._header import Source, read_headers
    from hdrcodec._formats.exr._layout import Layout

    source = Source(file)
    headers, multipart = read_headers(source)
    layouts = map(Layout.from_header, headers)
    file.seek(
        max(
            int(read_table(source, layout).max())
            + len(part_tag(0, multipart) + next(layout.bands()).prefixes()[0])
            for layout in layouts
        )
    )
    size = int.from_bytes(source.take(4, "the pixel data"), "little")
    return file.tell() + size


def _of_tiff(file: BinaryIO) -> str:
    watched = _Watched(file)
    reader = ifd.Reader(cast(BinaryIO, watched))
    pending = list(reader.chain(reader.first))
    end = watched.furthest
    while pending:
        page = pending.pop()
        for offsets, counts in _BLOCK_TAGS:
            end = max([end, *map(sum, zip(page.numbers(offsets), page.numbers(counts), strict=False))])
        pending += page.children.get(ifd.SUB_IFDS, [])
    return _appended(file, end)


class _Watched:
    """A file that remembers how far into it anything was read."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self.seek, self.tell = file.seek, file.tell
        self.furthest = 0

    def read(self, size: int) -> bytes:
        data = self._file.read(size)
        self.furthest = max(self.furthest, self.tell())
        return data
