"""Writing TIFF: the strips or tiles of all pages, then their directories.

`tifffile` writes no Exif or GPS directories, so it cannot do this.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import BinaryIO

import imagecodecs
import numpy as np
from zlib_ng import zlib_ng

from hdrcodec._formats import ifd, raster
from hdrcodec._formats.interface import check_key
from hdrcodec._formats.tiff import depths, tags
from hdrcodec._model.limits import DEFAULT_MAX_BYTES, check_bytes
from hdrcodec._model.picture import Array, Part, Picture, integer_range, narrow_bits

_UNCOMPRESSED, _DEFLATE = 1, 8
_LARGEST_SPARE_TILE = 4096
_DEFLATE_LEVEL = 4
_MAX_CLASSIC_BYTES = 2**32 - 2**28
"""Past this size offsets may need BigTIFF. The margin is for tags and for noise that Deflate expands."""


def write(file: BinaryIO, picture: Picture) -> None:
    """Write each part as a page, with the byte order, depth, tiles and planar configuration it had."""
    layout = _layout(picture.parts[0])
    size = sum(_padded_size(part) + sum(map(len, part.metadata.values())) for part in picture.parts)
    dialect = ifd.Dialect(
        ">" if b"big-endian" in layout else "<", b"bigtiff" in layout or size > _MAX_CLASSIC_BYTES
    )
    file.write(dialect.header(0))
    pages: list[ifd.Directory] = []
    for part in picture.parts:
        directory = tags.from_metadata(part.metadata)
        directory.values |= _describe(part, picture.format) | _write_blocks(file, part, dialect)
        siblings = pages
        depth = part.metadata.get("tif/depth", b"\0")
        check_key(len(depth) == 1, "tif/depth")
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
    if b"mask" in _layout(part):
        return tags.MASK
    is_integer = next(iter(part.channels.values())).dtype.kind != "f"
    return tags.WHITE_IS_ZERO if is_integer and b"white-is-zero" in _layout(part) else tags.BLACK_IS_ZERO


def _describe(part: Part, source_format: str) -> dict[int, ifd.Value]:
    """The tags that say what the samples are."""
    names = list(part.channels)
    dtype = part.channels[names[0]].dtype
    layout, photometric = _layout(part), _photometric(part)
    unsigned = tags.UNTYPED if b"untyped" in layout else tags.UNSIGNED
    is_implied = photometric == tags.WHITE_IS_ZERO and b"no-photometric" in layout
    shorts = {
        tags.BITS_PER_SAMPLE: [narrow_bits(part, part.channels[names[0]]) or 8 * dtype.itemsize] * len(names),
        tags.PHOTOMETRIC: [] if is_implied else [photometric],
        tags.SAMPLES_PER_PIXEL: [len(names)],
        tags.SAMPLE_FORMAT: [{"f": tags.FLOAT, "i": tags.SIGNED, "u": unsigned}[dtype.kind]] * len(names),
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
            check_key(max(declared, default=0) <= 0xFFFF, "tif/layout")
            if tags.extra_kinds(declared, len(names)) == kinds:
                return declared
    return kinds


def _tile_shape(part: Part) -> tuple[int, int] | None:
    """The height and width of the source's tiles. Those that are absurdly large are cut to the picture."""
    word = next((word for word in _layout(part) if word.startswith(b"tiles=")), None)
    if not word:
        return None
    match = re.fullmatch(rb"tiles=([1-9]\d{0,9})x([1-9]\d{0,9})", word)
    check_key(match, "tif/layout")
    assert match
    height, width = (
        side if side <= max(_LARGEST_SPARE_TILE, 2 * whole) else whole + -whole % 16
        for side, whole in zip((int(match[2]), int(match[1])), part.shape, strict=True)
    )
    return height, width


def _padded_size(part: Part) -> int:
    """The bytes of the samples, with those that fill up the last tiles."""
    (height, width), (down, across) = part.shape, _tile_shape(part) or (1, 1)
    pixel = sum(plane.itemsize for plane in part.channels.values())
    size = (height + -height % down) * (width + -width % across) * pixel
    check_bytes(size, DEFAULT_MAX_BYTES + 9 * height * width * pixel)
    return size


def _write_blocks(file: BinaryIO, part: Part, dialect: ifd.Dialect) -> dict[int, ifd.Value]:
    """Write the samples, and return the tags that say where and how."""
    compressed, tile = b"uncompressed" not in _layout(part), _tile_shape(part)
    first = next(iter(part.channels.values()))
    bits, dtype = narrow_bits(part, first), first.dtype.newbyteorder(">" if dialect.order == ">" else "<")
    is_predicted = compressed and not bits  # libtiff has no predictor for other depths.
    offsets, sizes, rows = [], [], 0
    for block in _blocks(part, tile, bits):
        if bits:
            stored = depths.pack(block, bits, dialect.order)
        else:
            stored = _predicted(block, dtype.str) if is_predicted else block.astype(dtype, copy=False)
        data = (
            zlib_ng.compress(raster.buffer(stored), _DEFLATE_LEVEL) if compressed else raster.buffer(stored)
        )
        offsets.append(file.tell())
        sizes.append(len(data))
        rows = max(rows, len(block))
        file.write(data)
    sides = {tags.TILE_LENGTH: tile[0], tags.TILE_WIDTH: tile[1]} if tile else {tags.ROWS_PER_STRIP: rows}
    values = {tag: ifd.Value.of(ifd.LONG, [side]) for tag, side in sides.items()} | {
        tags.COMPRESSION: ifd.Value.of(ifd.SHORT, [_DEFLATE if compressed else _UNCOMPRESSED]),
        tags.PLANAR_CONFIGURATION: ifd.Value.of(ifd.SHORT, [2 if b"planar" in _layout(part) else 1]),
        tags.TILE_OFFSETS if tile else tags.STRIP_OFFSETS: ifd.Value.of(dialect.offset_type, offsets),
        tags.TILE_BYTE_COUNTS if tile else tags.STRIP_BYTE_COUNTS: ifd.Value.of(dialect.offset_type, sizes),
    }
    if is_predicted:
        predictor = tags.FLOAT_PREDICTOR if dtype.kind == "f" else tags.DIFFERENCE_PREDICTOR
        values[tags.PREDICTOR] = ifd.Value.of(ifd.SHORT, [predictor])
    return values


def _blocks(part: Part, tile: tuple[int, int] | None, bits: int | None) -> Iterator[Array]:
    """Native-endian `(rows, columns, C)` strips or tiles, in the file's order."""
    planes = list(part.channels.values())
    groups = [[plane] for plane in planes] if b"planar" in _layout(part) else [planes]
    inverted = _photometric(part) == tags.WHITE_IS_ZERO
    for group in groups:
        for block in _tiles(group, *tile) if tile else raster.interleaved(group, planes[0].dtype.name):
            if inverted and group is groups[0]:
                block[..., 0] = sum(integer_range(block, bits)) - block[..., 0]
            yield block


def _tiles(planes: list[Array], height: int, width: int) -> Iterator[Array]:
    for top in range(0, planes[0].shape[0], height):
        for left in range(0, planes[0].shape[1], width):
            tile = np.zeros((height, width, len(planes)), planes[0].dtype.name)
            for index, plane in enumerate(planes):
                window = plane[top : top + height, left : left + width]
                tile[: len(window), : window.shape[1], index] = window
            yield tile


def _predicted(block: Array, stored_type: str) -> Array:
    if block.dtype.kind == "f":  # This predictor's output is the same in either byte order.
        return np.asarray(imagecodecs.floatpred_encode(block, axis=1))
    return np.diff(block, axis=1, prepend=block.dtype.type(0)).astype(stored_type, copy=False)
