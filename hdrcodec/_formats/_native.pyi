def decode_scanlines(
    data: bytes, image: memoryview, width: int, first: int, flat: bool, /
) -> tuple[int, int, bool]:
    """Decode the whole Radiance scanlines in `data` into `(rows, 4, width)` bytes, from row `first` on.

    Returns the next row, the number of bytes used, and whether that row is corrupt.
    """

def encode_scanlines(image: memoryview, width: int, /) -> bytes:
    """Encode `(rows, 4, width)` bytes as Radiance scanlines."""

def unfilter_rows(band: memoryview, row_size: int, pixel_size: int, /) -> bool:
    """Unfilter PNG rows in place, given an unfiltered first row. False on an unknown filter type."""

def filter_rows(band: memoryview, row_size: int, pixel_size: int, /) -> None:
    """Filter all PNG rows but the first in place. `row_size` counts the filter type byte."""
