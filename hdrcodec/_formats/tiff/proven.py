"""The TIFF layouts whose reading is compared with GDAL's, and what a file holds beyond its pages."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from typing import BinaryIO, NamedTuple, cast

import numpy as np
import tifffile

from hdrcodec._formats import ifd, raster
from hdrcodec._formats.tiff import blocks, lerc, samples, streams, tags
from hdrcodec._formats.tiff.reader import quiet_library, sample_type, with_sub_pictures


class Storage(NamedTuple):
    """How a strip or tile holds its samples."""

    compression: str
    predictor: int
    sample: str
    mask: str
    byte_order: str
    channels: str
    blocks: str

    def __str__(self) -> str:
        predictor = f"predictor {self.predictor}" * (self.predictor != 1)
        return ", ".join(filter(None, (self.compression, predictor, *self[2:])))


class Omitted(NamedTuple):
    """Strips or tiles that a sparse file leaves out, and the kind of GDAL_NODATA that fills them."""

    sample: str
    nodata: str
    channels: str
    blocks: str

    def __str__(self) -> str:
        return f"omitted {self.blocks}, {self.sample}, {self.channels}, nodata {self.nodata}"


class Photometric(NamedTuple):
    """A meaning of the samples other than grey from black, or RGB."""

    model: str
    sample: str

    def __str__(self) -> str:
        return f"{self.model}, {self.sample}"


_COMPRESSIONS = {
    1: "uncompressed", 5: "LZW", 8: "Deflate", 32773: "PackBits", 32946: "old Deflate", 34925: "LZMA",
    50000: "Zstandard",
}  # fmt: skip
_MODELS = {tags.WHITE_IS_ZERO: "white is zero", tags.MASK: "transparency mask", tags.YCBCR: "YCbCr"}
_KINDS = {tags.UNSIGNED: "uint", tags.SIGNED: "int", tags.FLOAT: "float"}
_BLOCK_TAGS = ((tags.STRIP_OFFSETS, tags.STRIP_BYTE_COUNTS), (tags.TILE_OFFSETS, tags.TILE_BYTE_COUNTS))

_INTEGERS = ("uint8", "int8", "uint16", "int16", "uint32", "int32")
_WIDE_FLOATS = ("float32", "float64")
_FLOATS = ("float16", *_WIDE_FLOATS)
_PACKED = ("uint1", "uint2", "uint4", "uint10", "uint12", "uint14")
_PREDICTED = ("LZW", "Deflate", "old Deflate", "Zstandard")
_LERC = ("LERC", "LERC_DEFLATE", "LERC_ZSTD")
_ORDERS = ("little-endian", "big-endian")
_CHANNELS = ("one channel", "interleaved", "planar")
_BLOCKS = ("strips", "tiles")

_STORAGES = (
    (_COMPRESSIONS.values(), [1], _INTEGERS + _FLOATS, [""], _ORDERS, _CHANNELS),
    (("uncompressed", "LZW", "Deflate", "PackBits"), [1], _PACKED, [""], _ORDERS, _CHANNELS),
    (_PREDICTED, [tags.DIFFERENCE_PREDICTOR], _INTEGERS + _WIDE_FLOATS, [""], _ORDERS, _CHANNELS),
    (_PREDICTED, [tags.FLOAT_PREDICTOR], _FLOATS, [""], _ORDERS, _CHANNELS),
    (_LERC, [1], _INTEGERS, [""], _ORDERS, _CHANNELS),
    # Not big-endian floats: libtiff looks for their NaNs after it has swapped the bytes.
    (_LERC, [1], _WIDE_FLOATS, ["", lerc.NAN_MASK], ["little-endian"], _CHANNELS),
    (_LERC, [1], _WIDE_FLOATS, [lerc.BAND_MASKS], ["little-endian"], ["interleaved"]),
    (_LERC, [1], ["uint8"], [lerc.ALPHA_MASK], _ORDERS, ["interleaved"]),
)
_OMISSIONS = (
    (("uint1", *_INTEGERS, *_WIDE_FLOATS), ["absent"]),
    (_INTEGERS + _WIDE_FLOATS, ["in range"]),
    (_WIDE_FLOATS, ["NaN", "infinite"]),
)
PROVEN = frozenset(
    [Storage._make(row) for choices in _STORAGES for row in itertools.product(*choices, _BLOCKS)]
    + [
        Omitted._make(row)
        for choices in _OMISSIONS
        for row in itertools.product(*choices, _CHANNELS, _BLOCKS)
    ]
    + [Photometric("white is zero", sample) for sample in ("uint1", "uint8", "uint16")]
    + [Photometric("transparency mask", "uint1")]
)


def stored_layouts(file: BinaryIO) -> list[object]:
    """The layouts of all pages. Of the samples only LERC's headers are read."""
    reader = ifd.Reader(file)
    directories = [found for page in reader.chain(reader.first) for found, _ in with_sub_pictures(page, 0)]
    has_nodata = tags.GDAL_NODATA in directories[0].values
    found: list[object] = []
    file.seek(0)
    with quiet_library(), tifffile.TiffFile(file, name="picture.tif", is_scanimage=False) as tiff:
        for index, directory in enumerate(directories):
            tiff.filehandle.seek(directory.offset)
            found += _of_page(file, tifffile.TiffPage(tiff, index), file_has_nodata=has_nodata)
    return found


def _of_page(file: BinaryIO, page: tifffile.TiffPage, *, file_has_nodata: bool) -> Iterator[object]:
    sample = f"{_KINDS.get(page.sampleformat, 'untyped')}{page.bitspersample}"
    order = _ORDERS[page.parent.byteorder == ">"]
    channels = "planar" if page.shaped[0] > 1 else "interleaved" if page.shaped[4] > 1 else "one channel"
    cut = _BLOCKS[page.is_tiled]
    for compression, mask in sorted(set(_codings(file, page))):
        yield Storage(compression, int(page.predictor), sample, mask, order, channels, cut)
    if not all(page.databytecounts):
        yield Omitted(sample, _nodata_kind(page, file_has_nodata=file_has_nodata), channels, cut)
    if tags.PHOTOMETRIC not in page.tags:
        yield "no PhotometricInterpretation"
    elif page.photometric not in (tags.BLACK_IS_ZERO, tags.RGB):
        yield Photometric(_MODELS[page.photometric], sample)
    if page.fillorder != 1:
        yield "lowest bit first"


def _codings(file: BinaryIO, page: tifffile.TiffPage) -> Iterator[tuple[str, str]]:
    """The compressions of the page's blocks, each with its use of masks."""
    if page.compression != lerc.COMPRESSION:
        yield (
            _COMPRESSIONS.get(page.compression, str(getattr(page.compression, "name", page.compression))),
            "",
        )
        return
    for data in blocks.stored(file, page):
        name, stream = lerc.unwrapped(page, data, sample_type(page).itemsize)
        yield name, lerc.mask_kind(page, streams.lerc_bands(stream))


def _nodata_kind(page: tifffile.TiffPage, *, file_has_nodata: bool) -> str:
    if (text := page.tags.valueof(tags.GDAL_NODATA)) is None:
        return "only on the first page" if file_has_nodata and page.photometric != tags.MASK else "absent"
    if not samples.NUMBER.fullmatch(str(text)):  # GDAL's releases differ on other spellings, such as -nan.
        return "in an unusual spelling"
    value = float(text)
    if not math.isfinite(value):
        return "NaN" if math.isnan(value) else "infinite"
    dtype = sample_type(page)
    with np.errstate(all="ignore"):
        held = np.array(value).astype(dtype)
    return "in range" if (np.isfinite(held) if dtype.kind == "f" else held == value) else "out of range"


def left_behind(file: BinaryIO) -> str:
    """Bytes after the last directory, value or block."""
    watched = _Watched(file)
    reader = ifd.Reader(cast(BinaryIO, watched))
    pending = list(reader.chain(reader.first))
    end = watched.furthest
    while pending:
        page = pending.pop()
        for offsets, counts in _BLOCK_TAGS:
            end = max([end, *map(sum, zip(page.numbers(offsets), page.numbers(counts), strict=False))])
        pending += page.children.get(ifd.SUB_IFDS, [])
    return raster.appended(file, end)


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
