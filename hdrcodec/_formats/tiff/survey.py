"""The strips and tiles of a TIFF file, and the tags that list them."""

from __future__ import annotations

import io
import itertools
from collections.abc import Iterator

import tifffile

from hdrcodec._formats import ifd
from hdrcodec._formats.tiff import tags
from hdrcodec._formats.tiff.reader import quiet_library, with_sub_pictures
from hdrcodec._model.picture import Picture
from hdrcodec._model.recipe import (
    PACKBITS,
    Arrangement,
    Block,
    Box,
    Channel,
    Coder,
    Fallbacks,
    Finding,
    Index,
    Method,
    Piece,
    padded,
)

_CODERS = {1: Coder.NONE, 5: Coder.LZW, 8: Coder.ZLIB, 32773: Coder.RUNS, 32946: Coder.ZLIB}
_PREDICTORS = {2: Arrangement.DIFFERENCES, 3: Arrangement.FLOAT_DIFFERENCES}
_LISTS_SIZES = {273: False, 279: True, 324: False, 325: True}
_WIDTHS = {3: 2, 4: 4, 16: 8}


def survey(source: memoryview, picture: Picture) -> list[Finding]:
    """Each page and sub-picture of the file is a part of the picture."""
    file = io.BytesIO(source)
    reader = ifd.Reader(file)
    offsets = [each.offset for page in reader.chain(reader.first) for each, _ in with_sub_pictures(page, 0)]
    big_endian = reader.dialect.order == ">"
    findings: list[Finding] = []
    file.seek(0)
    with quiet_library(), tifffile.TiffFile(file, name="picture.tif", is_scanimage=False) as tiff:
        for part, offset in enumerate(offsets[: len(picture.parts)]):
            tiff.filehandle.seek(offset)
            page = tifffile.TiffPage(tiff, part)
            if page.compression in _CODERS:
                findings += _blocks(page, part, big_endian, source)
            findings += (
                Index(
                    tag.valueoffset,
                    tuple(page.dataoffsets),
                    _WIDTHS[tag.dtype],
                    big_endian,
                    _LISTS_SIZES[tag.code],
                )
                for tag in page.tags.values()
                if tag.code in _LISTS_SIZES and tag.dtype in _WIDTHS and tag.count > 2
            )
    return findings


def _blocks(page: tifffile.TiffPage, part: int, big_endian: bool, source: memoryview) -> Iterator[Block]:
    planes, _, height, width, count = page.shaped
    rows, columns = (page.tilelength, page.tilewidth) if page.is_tiled else (page.rowsperstrip, width)
    is_inverted, bits = page.photometric == tags.WHITE_IS_ZERO, page.bitspersample
    methods = [
        Method(
            part,
            tuple(
                Channel(place, inverted=is_inverted and not place) for place in range(first, first + count)
            ),
            _PREDICTORS.get(page.predictor, Arrangement.PIXELS),
            big_endian=big_endian,
            bits=bits if bits < 32 else 0,
            coder=_CODERS[page.compression],
            settings=padded(PACKBITS, -(-columns * count * bits // 8)),
        )
        for first in range(planes)
    ]
    places = itertools.product(methods, range(0, height, rows), range(0, width, columns))
    for (method, top, left), start, size in zip(places, page.dataoffsets, page.databytecounts, strict=False):
        box = Box(top, left, rows if page.is_tiled else min(rows, height - top), columns)
        if size:
            yield Block(
                start, Piece(method, box), source[start : start + size], _paddings(box, height, width)
            )


def _paddings(box: Box, height: int, width: int) -> tuple[Fallbacks, ...]:
    """Guesses at an edge tile's padding: writers reuse one buffer, so it is left over from earlier tiles."""
    before, to_last = (0, -box.width), (width - 1 - box.left) // box.width * box.width
    if box.top + box.height > height:
        above = (-box.height, to_last)
        return (before, above, (-box.height, to_last - box.width)), (before, above), (before,)
    return ((before,),) if box.left + box.width > width else ()
