"""The base layer: a JPEG, and the pixels that it decodes to."""

import numpy as np
from zlib_ng.zlib_ng import crc32

from hdrcodec._base import libjpeg
from hdrcodec._jpeg import markers
from hdrcodec._jpeg.markers import Segment
from hdrcodec._model.errors import DamagedError, LimitError
from hdrcodec._model.picture import Array

_THUMBNAIL_SIDE = 4
_LARGEST_BLOCK = 32
_MAX_SCANS = 1000
_MAX_PIXELS_PER_BYTE = 8 * 8 * _LARGEST_BLOCK  # A block takes a bit, and some component is full on each axis.


def compress(pixels: Array, quality: int, *, optimize: bool = True) -> bytes:
    """A baseline JPEG. `optimize` fits its Huffman codes, which changes no pixel."""
    from imagecodecs import jpeg8_encode

    subsampling = "420" if pixels.ndim == 3 else None
    # A turned side of 1 counts as contiguous whatever its stride, but the library checks every stride.
    plain = pixels.ravel().reshape(pixels.shape)
    return bytes(jpeg8_encode(plain, quality, subsampling=subsampling, optimize=optimize))


def decompress(picture: list[Segment], height: int | None = None) -> Array:
    """The `(H, W, 1 or 3)` pixels by libjpeg-turbo's integer path, which the format defines them by.

    Three components always count as YCbCr, so that no edit of the metadata can change the pixels. A `height`
    stops a single scan early, and leaves the last rows inexact.
    """
    frame = markers.frame_of(picture)
    _check_work(frame, [segment for segment in picture if segment.marker == markers.SOS])
    pieces: list[bytes | memoryview] = [markers.SOI]
    for segment in picture:
        if segment.marker in markers.FRAMES and height:
            pieces += [segment.whole[:5], min(height, frame.height).to_bytes(2), segment.whole[7:]]
        elif segment.marker < markers.APP0 and segment.marker not in (markers.DAC, markers.DNL):
            pieces.append(segment.whole)
    return libjpeg.decode(b"".join(pieces), frame.components)


def _check_work(frame: markers.Frame, scans: list[Segment]) -> None:
    """libjpeg passes over the whole picture for each scan, and makes up whatever data is missing."""
    if len(scans) > _MAX_SCANS:
        raise LimitError(f"the JPEG picture has {len(scans):,} scans, past the limit of {_MAX_SCANS:,}")
    if frame.width * frame.height > _MAX_PIXELS_PER_BYTE * sum(len(scan.whole) for scan in scans):
        raise DamagedError(f"the JPEG picture is far too short for {frame.width} x {frame.height} pixels")


def top_rows(picture: list[Segment], rows: int) -> Array | None:
    """The first `rows` rows of `decompress` and more, for their share of its cost. None for several scans."""
    if sum(segment.marker == markers.SOS for segment in picture) > 1:
        return None
    return decompress(picture, rows + 2 * _LARGEST_BLOCK)


def checksum(pixels: Array) -> int:
    """The CRC-32 of a decoded base."""
    return crc32(pixels.data)


def thumbnail(pixels: Array) -> Array:
    """4 x 4 mean levels: enough to tell a turned picture from a re-saved one."""
    y, x = (np.linspace(0, side - 1, 16 * _THUMBNAIL_SIDE).round().astype(int) for side in pixels.shape[:2])
    cells = pixels[y[:, None], x].reshape(_THUMBNAIL_SIDE, 16, _THUMBNAIL_SIDE, -1)
    means: Array = cells.mean(axis=(1, 3)).astype(np.uint8)
    return means
