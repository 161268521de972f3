"""OpenEXR's compression methods, by their number in the `compression` attribute."""

from typing import NamedTuple


class Method(NamedTuple):
    """A compression method.

    Attributes:
        name: Its usual name.
        chunk_rows: Scan lines in a chunk.
        max_ratio: A bound on how far it can shrink samples, which exposes a header that overstates them.
        lossy: It can change samples.
    """

    name: str
    chunk_rows: int
    max_ratio: int
    lossy: bool = False


_DEFLATE = 1032  # A match of 258 bytes in two bits.
_RUNS = 64  # A run of 128 bytes in two.
_JPEG_2000 = 1 << 24  # Flat areas are free, but a chunk is under 2 GiB and its markers take 128 bytes.

METHODS = (
    Method("no", 1, 1),
    Method("RLE", 1, _RUNS),
    Method("ZIPS", 1, _DEFLATE),
    Method("ZIP", 16, _DEFLATE),
    Method("PIZ", 32, 512),
    Method("PXR24", 16, 2 * _DEFLATE, lossy=True),
    Method("B44", 32, 3, lossy=True),
    Method("B44A", 32, 11, lossy=True),
    Method("DWAA", 32, 2 * _RUNS * _DEFLATE, lossy=True),
    Method("DWAB", 256, 2 * _RUNS * _DEFLATE, lossy=True),
    Method("HTJ2K256", 256, _JPEG_2000),
    Method("HTJ2K32", 32, _JPEG_2000),
    Method("LJ2K", 256, _JPEG_2000, lossy=True),
    Method("ZSTD", 1, 1 << 16),
)
ZIP = 3
