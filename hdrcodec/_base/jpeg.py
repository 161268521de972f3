"""The base's pixels to a JPEG, by libjpeg-turbo, and back, by the core."""

import numpy as np

from hdrcodec._core import calls
from hdrcodec._core import codec as core
from hdrcodec._jpeg import markers
from hdrcodec._jpeg.markers import Segment
from hdrcodec._model.errors import DamagedError, HdrCodecError
from hdrcodec._model.picture import Array
from hdrcodec._system.threads import thread_map

_THUMBNAIL_SIDE = 4
_BAND_ROWS = 64
_BAND_PIXELS = 1 << 16
_THREAD_BYTES = 1 << 17  # Fewer do not repay a thread.
# Rounding moves a coefficient by half its step, and a sample by under a quarter of that. It may move by 384.
_HARMLESS_STEP_SUM = 3000


def compress(pixels: Array, quality: int, *, optimize: bool = True) -> bytes:
    """A baseline JPEG. `optimize` fits its Huffman codes, which changes no pixel."""
    from imagecodecs import jpeg8_encode

    subsampling = "420" if pixels.ndim == 3 else None
    # A turned side of 1 counts as contiguous whatever its stride, but the library checks every stride.
    plain = pixels.ravel().reshape(pixels.shape)
    return bytes(jpeg8_encode(plain, quality, subsampling=subsampling, optimize=optimize))


def compress_bands(pixels: Array, quality: int, threads: int) -> bytes:
    """The same pixels, with the standard codes and a restart marker after each band of rows.

    Threads can then share both ways, and a region needs only its bands.
    """
    height, width = pixels.shape[:2]
    rows = _BAND_ROWS * max(1, _BAND_PIXELS // (_BAND_ROWS * width))
    with thread_map(threads) as shared:
        first, *others = shared(
            lambda top: compress(pixels[top : top + rows], quality, optimize=False), range(0, height, rows)
        )
    if not others:
        return bytes(first)
    *tables, scan, end = markers.segments(memoryview(first))
    unit = 16 if pixels.ndim == 3 else 8
    pieces: list[bytes | memoryview] = [markers.SOI]
    for marker, _, whole, _ in tables:
        pieces += [whole[:5], height.to_bytes(2), whole[7:]] if marker in markers.FRAMES else [whole]
    pieces += [markers.header(markers.DRI, 2), (rows // unit * -(-width // unit)).to_bytes(2), scan.whole]
    start = tables[-1].end + 4 + len(scan.body)
    for number, band in enumerate(others):
        pieces += [bytes([0xFF, markers.RST0 + number % 8]), memoryview(band)[start:-2]]
    return b"".join([*pieces, end.whole])


def scan_size(data: bytes) -> int:
    """The bytes of a JPEG from `compress` without its tables. Coded data cannot hold the scan's marker."""
    return len(data) - data.rindex(bytes([0xFF, markers.SOS]))


def decompress(picture: list[Segment], threads: int = 1) -> tuple[Array, int]:
    """The `(H, W, 1 or 3)` pixels that the format defines, and their CRC-32."""
    frame = markers.frame_of(picture)
    pixels = np.empty((frame.height, frame.width, frame.components), np.uint8)
    return pixels, _decode(picture, pixels, min(threads, 1 + pixels.size // _THREAD_BYTES))


def check(picture: list[Segment]) -> None:
    """Raise a DamagedError unless all decoders agree on the JPEG, as section 4 of the specification demands.

    libjpeg-turbo recovers from most damage. A master predicted from what it makes up could be restored by no
    other decoder.
    """
    try:
        _decode(picture, None, 1)
    except DamagedError as error:
        cause = str(error).removeprefix("the JPEG picture is damaged: ")
        raise DamagedError(f"{cause}; save it again") from error


def is_in_range(data: bytes) -> bool:
    """Whether all decoders agree on a JPEG that we made. Only coarse steps make it read the scan."""
    tables = (
        segment.body
        for segment in markers.segments(memoryview(data), to_scan=True)
        if segment.marker == markers.DQT
    )
    if all(len(table) == 65 and sum(table[1:]) <= _HARMLESS_STEP_SUM for table in tables):
        return True
    try:
        check(markers.parse(data).segments)
    except HdrCodecError:
        return False
    return True


def _decode(picture: list[Segment], pixels: Array | None, threads: int) -> int:
    frame = markers.frame_of(picture)
    if not frame.width or not frame.height:
        raise DamagedError("the JPEG frame header is damaged")
    data = b"".join([markers.SOI, *(segment.whole for segment in picture if segment.marker < markers.APP0)])
    shape = frame.height, frame.width, frame.components
    return calls.call(core.decode_jpeg, data, shape, (0, frame.height), pixels, threads=threads)


def thumbnail(pixels: Array) -> Array:
    """4 x 4 mean levels: enough to tell a turned picture from a re-saved one."""
    y, x = (np.linspace(0, side - 1, 16 * _THUMBNAIL_SIDE).round().astype(int) for side in pixels.shape[:2])
    cells = pixels[y].take(x, axis=1).reshape(_THUMBNAIL_SIDE, 16, _THUMBNAIL_SIDE, -1)
    means: Array = cells.mean(axis=(1, 3)).astype(np.uint8)
    return means
