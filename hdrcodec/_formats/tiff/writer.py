"""Writing TIFF: the strips of all pages, then their directories.

`tifffile` writes no Exif or GPS directories, so it cannot do this.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import BinaryIO

import imagecodecs
import numpy as np
from zlib_ng import zlib_ng

from hdrcodec._formats import ifd, kept, raster
from hdrcodec._formats.tiff import tags
from hdrcodec._model.picture import Array, Part, Picture

_UNCOMPRESSED, _DEFLATE = 1, 8
_DIFFERENCE_PREDICTOR, _FLOAT_PREDICTOR = 2, 3
_DEFLATE_LEVEL = 4
_MAX_CLASSIC_BYTES = 2**32 - 2**28
"""Past this size offsets may need BigTIFF. The margin is for tags and for noise that Deflate expands."""


def write(file: BinaryIO, picture: Picture) -> None:
    """Write each part as a page, in the byte order and planar configuration that it came with."""
    layout = _layout(picture.parts[0])
    size = picture.nbytes + sum(len(value) for part in picture.parts for value in part.metadata.values())
    dialect = ifd.Dialect(
        ">" if b"big-endian" in layout else "<", b"bigtiff" in layout or size > _MAX_CLASSIC_BYTES
    )
    file.write(dialect.header(0))
    pages: list[ifd.Directory] = []
    for part in picture.parts:
        directory = tags.from_metadata(part.metadata)
        directory.values |= _describe(part, picture.format) | _write_strips(file, part, dialect)
        siblings = pages
        depth = part.metadata.get("tif/depth", b"\0")
        kept.require(len(depth) == 1, "tif/depth")
        for _ in range(depth[0]):
            if siblings:
                siblings = siblings[-1].children.setdefault(ifd.SUB_IFDS, [])
        siblings.append(directory)
    ifd.write_chain(file, pages, dialect)


def _layout(part: Part) -> list[bytes]:
    return part.metadata.get("tif/layout", b"").split()


def _photometric(part: Part) -> int:
    if [name.rpartition(".")[2].upper() for name in part.channels][:3] == ["R", "G", "B"]:
        return tags.RGB
    is_integer = next(iter(part.channels.values())).dtype.kind == "u"
    return tags.WHITE_IS_ZERO if is_integer and b"white-is-zero" in _layout(part) else tags.BLACK_IS_ZERO


def _describe(part: Part, source_format: str) -> dict[int, ifd.Value]:
    """The tags that say what the samples are."""
    names = list(part.channels)
    dtype = part.channels[names[0]].dtype
    layout, photometric = _layout(part), _photometric(part)
    integers = tags.UNTYPED if b"untyped" in layout else tags.UNSIGNED
    is_implied = photometric == tags.WHITE_IS_ZERO and b"no-photometric" in layout
    shorts = {
        tags.BITS_PER_SAMPLE: [8 * dtype.itemsize] * len(names),
        tags.PHOTOMETRIC: [] if is_implied else [photometric],
        tags.SAMPLES_PER_PIXEL: [len(names)],
        tags.SAMPLE_FORMAT: [tags.FLOAT if dtype.kind == "f" else integers] * len(names),
        tags.EXTRA_SAMPLES: _extra_samples(part, names[3 if photometric == tags.RGB else 1 :], source_format),
    }
    longs = {tags.HEIGHT: part.shape[0], tags.WIDTH: part.shape[1]}
    if part.level != (0, 0):
        longs[tags.NEW_SUBFILE_TYPE] = 1
    values = {tag: ifd.Value.of(ifd.SHORT, numbers) for tag, numbers in shorts.items() if numbers}
    return values | {tag: ifd.Value.of(ifd.LONG, [number]) for tag, number in longs.items()}


def _extra_samples(part: Part, names: list[str], source_format: str) -> list[int]:
    """The values of ExtraSamples: the source's, even none or too few, while they mean the same."""
    kinds = list(part.metadata.get("tif/extra-samples", b""))
    if len(kinds) != len(names):
        kinds = [tags.UNSPECIFIED] * len(names)
        if names and names[0].rpartition(".")[2].upper() == "A":
            kinds[0] = tags.PREMULTIPLIED_ALPHA if source_format == "exr" else tags.STRAIGHT_ALPHA
        return kinds
    for word in _layout(part):
        if word.startswith(b"extra-samples="):
            declared = [int(number) for number in re.findall(rb"\d{1,5}", word)]
            kept.require(max(declared, default=0) <= 0xFFFF, "tif/layout")
            if tags.extra_kinds(declared, len(names)) == kinds:
                return declared
    return kinds


def _write_strips(file: BinaryIO, part: Part, dialect: ifd.Dialect) -> dict[int, ifd.Value]:
    """Write the samples, and return the tags that say where and how."""
    compressed = b"uncompressed" not in _layout(part)
    dtype = next(iter(part.channels.values())).dtype.newbyteorder(">" if dialect.order == ">" else "<")
    offsets, sizes, rows = [], [], 0
    for strip in _strips(part):
        data = _deflate(strip, dtype.str) if compressed else raster.buffer(strip.astype(dtype, copy=False))
        offsets.append(file.tell())
        sizes.append(len(data))
        rows = max(rows, len(strip))
        file.write(data)
    values = {
        tags.COMPRESSION: ifd.Value.of(ifd.SHORT, [_DEFLATE if compressed else _UNCOMPRESSED]),
        tags.PLANAR_CONFIGURATION: ifd.Value.of(ifd.SHORT, [2 if b"planar" in _layout(part) else 1]),
        tags.ROWS_PER_STRIP: ifd.Value.of(ifd.LONG, [rows]),
        tags.STRIP_OFFSETS: ifd.Value.of(dialect.offset_type, offsets),
        tags.STRIP_BYTE_COUNTS: ifd.Value.of(dialect.offset_type, sizes),
    }
    if compressed:
        predictor = _FLOAT_PREDICTOR if dtype.kind == "f" else _DIFFERENCE_PREDICTOR
        values[tags.PREDICTOR] = ifd.Value.of(ifd.SHORT, [predictor])
    return values


def _strips(part: Part) -> Iterator[Array]:
    """Native-endian `(rows, W, C)` arrays, in the file's order."""
    planes = list(part.channels.values())
    groups = [[plane] for plane in planes] if b"planar" in _layout(part) else [planes]
    inverted = _photometric(part) == tags.WHITE_IS_ZERO
    for group in groups:
        for strip in raster.interleaved(group, planes[0].dtype.name):
            if inverted and group is groups[0]:
                np.invert(strip[..., 0], out=strip[..., 0])
            yield strip


def _deflate(strip: Array, stored_type: str) -> bytes:
    if strip.dtype.kind == "f":  # This predictor's output is the same in either byte order.
        predicted = imagecodecs.floatpred_encode(strip, axis=1)
    else:
        predicted = np.diff(strip, axis=1, prepend=strip.dtype.type(0)).astype(stored_type, copy=False)
    return zlib_ng.compress(raster.buffer(predicted), _DEFLATE_LEVEL)
