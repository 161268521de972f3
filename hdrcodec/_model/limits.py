"""Size limits, checked before anything is allocated."""

from hdrcodec._model.errors import LimitError

MAX_SIDE = 65_500
"""The longest side that libjpeg, and so most viewers, accept."""

MAX_CHANNELS = 4 * 65_535
"""In all parts together: as many as a master's groups can hold."""

DEFAULT_MAX_BYTES = 10 * 2**30
"""Cap on decoded samples: above a 32768 x 16384 float32 RGBA panorama, which takes 8 GiB."""

RAISING_THE_CAP = "raise it with --max-bytes (max_bytes=) if you trust the file"


def check_sides(height: int, width: int) -> None:
    """Refuse a picture that no JPEG can show at full size."""
    if max(height, width) > MAX_SIDE:
        raise LimitError(f"{width} x {height} pixels is past JPEG's limit of {MAX_SIDE:,} per side")


def check_channels(count: int) -> None:
    """Refuse more channels than a master can hold. Each takes memory and time, however few its samples."""
    if count > MAX_CHANNELS:
        raise LimitError(f"{count:,} channels are past the limit of {MAX_CHANNELS:,}")


def check_enlargement(stored: int, full: int) -> None:
    """Refuse to spread a few subsampled samples over a huge grid. Small grids and usual samplings pass."""
    if full > 16 * stored + 2**24:
        raise LimitError(f"{stored:,} subsampled samples are too few to enlarge to {full:,}")


def check_bytes(size: int, max_bytes: int) -> None:
    """Refuse to allocate `size` bytes of samples when that is past the caller's cap."""
    if size > max_bytes:
        raise LimitError(
            f"the picture needs {size:,} bytes, past the cap of {max_bytes:,}; {RAISING_THE_CAP}"
        )
