"""Reading TIFF: `tifffile` decodes the samples, and the tags are kept as bytes."""

from __future__ import annotations

import contextlib
import logging
import math
import re
import threading
from collections.abc import Iterator
from typing import BinaryIO

import numpy as np
import tifffile

from hdrcodec._formats import ifd, raster
from hdrcodec._formats.tiff import blocks, depths, samples, tags
from hdrcodec._model.errors import DamagedError, HdrCodecError, UnsupportedError
from hdrcodec._model.limits import check_bytes, check_channels
from hdrcodec._model.picture import Part, Picture, integer_range

_DESCRIPTION = 270
_SPECIAL_KINDS = {50706: "DNG raw", 33629: "MetaMorph STK", 34412: "Zeiss LSM", 65420: "Hamamatsu NDPI"}
"""Tags that mark files with data outside the pages, or with samples that are not yet a picture."""
_GREY = (tags.WHITE_IS_ZERO, tags.BLACK_IS_ZERO, tags.MASK)


def read(file: BinaryIO, max_bytes: int) -> Picture:
    """Read all pages, once all are known to be supported and to fit in `max_bytes` together."""
    reader = ifd.Reader(file)
    directories = [found for page in reader.chain(reader.first) for found in with_sub_pictures(page, 0)]
    if not directories:
        raise DamagedError("the TIFF file has no pages")
    _check_kind(directories[0][0], len(directories))
    file.seek(0)
    size = raster.remaining(file)
    with quiet_library(), tifffile.TiffFile(file, name="picture.tif", is_scanimage=False) as tiff:
        pages = []
        for index, (directory, _) in enumerate(directories):
            tiff.filehandle.seek(directory.offset)
            pages.append(tifffile.TiffPage(tiff, index))
            blocks.check_old_jpeg(file, pages[-1])
            _check_samples(pages[-1])
            _check_storage(pages[-1], size, max_bytes)
        check_bytes(sum(math.prod(page.shaped) * sample_type(page).itemsize for page in pages), max_bytes)
        check_channels(sum(page.samplesperpixel for page in pages))
        for page in pages:
            blocks.check_sizes(file, page, sample_type(page).itemsize)
        parts = [
            _read_page(file, page, *found, reader.dialect)
            for page, found in zip(pages, directories, strict=True)
        ]
    return Picture(parts, "tif")


def with_sub_pictures(directory: ifd.Directory, depth: int) -> Iterator[tuple[ifd.Directory, int]]:
    """A page and the pictures in its SubIFDs, depth first, each with its depth."""
    yield directory, depth
    for child in directory.children.get(ifd.SUB_IFDS, []):
        yield from with_sub_pictures(child, depth + 1)


@contextlib.contextmanager
def quiet_library() -> Iterator[None]:
    """Keep this thread's `tifffile` messages out of the log, and turn its many errors into ours."""
    thread = threading.get_ident()

    def from_other_thread(record: logging.LogRecord) -> bool:
        return record.thread != thread

    logger = logging.getLogger("tifffile")
    logger.addFilter(from_other_thread)
    try:
        yield
    except (HdrCodecError, MemoryError):
        raise
    except Exception as error:
        if isinstance(error, OSError) and error.errno:
            raise
        reason = " ".join(str(error).split())[:120]
        if isinstance(error, NotImplementedError | ImportError):
            raise UnsupportedError(
                f"the TIFF file uses a feature that is not supported ({reason})"
            ) from error
        raise DamagedError(f"the TIFF data is corrupt ({reason})") from error
    finally:
        logger.removeFilter(from_other_thread)


def _check_kind(first: ifd.Directory, page_count: int) -> None:
    for tag, kind in _SPECIAL_KINDS.items():
        if tag in first.values:
            raise UnsupportedError(f"{kind} files are not supported; export a plain TIFF")
    description = first.values[_DESCRIPTION].data if _DESCRIPTION in first.values else b""
    stack = re.match(rb"ImageJ=.*?\nimages=(\d{1,9})", description, re.DOTALL)
    if (stack and int(stack[1]) > page_count) or re.match(rb'\{.*"truncated": true', description):
        raise UnsupportedError("the TIFF file holds a stack of more images than it has pages")


def sample_type(page: tifffile.TiffPage) -> np.dtype[np.generic]:
    """The type that holds the page's samples. A page that has none is refused."""
    if (dtype := depths.sample_type(page)) is None:
        kind = {2: "signed ", 3: "floating-point ", 5: "complex ", 6: "complex "}.get(page.sampleformat, "")
        raise UnsupportedError(
            f"{page.bitspersample}-bit {kind}TIFF samples are not supported, "
            "only integers of one depth up to 32 bits and floats of 16, 24, 32 or 64"
        )
    return dtype


def _check_samples(page: tifffile.TiffPage) -> None:
    is_jpeg_colour = page.photometric == tags.YCBCR and page.compression in blocks.JPEG_COMPRESSIONS
    if not is_jpeg_colour and page.photometric not in (*_GREY, tags.RGB):
        colours = getattr(page.photometric, "name", page.photometric)
        raise UnsupportedError(f"the TIFF colour model {colours} is not supported, only grey and RGB")
    dtype, count = sample_type(page), page.samplesperpixel
    channels = f"{count:,} {'planar ' * (page.shaped[0] > 1)}channel{'s' * (count != 1)}"
    if page.photometric == tags.RGB and count < 3:
        raise UnsupportedError(f"the TIFF page is marked as RGB but has {channels}")
    if is_jpeg_colour and page.shaped[4] != 3:
        raise UnsupportedError(f"YCbCr TIFF with {channels} is not supported, only with 3 interleaved ones")
    if page.photometric == tags.WHITE_IS_ZERO and dtype.kind == "f":
        raise UnsupportedError("floating-point TIFF samples are not supported unless 0 is marked as black")


def _check_storage(page: tifffile.TiffPage, file_size: int, max_bytes: int) -> None:
    if page.imagedepth != 1:
        raise UnsupportedError("TIFF volumes are not supported")
    if page.compression not in tifffile.TIFF.DECOMPRESSORS:
        name = getattr(page.compression, "name", page.compression)
        raise UnsupportedError(f"the TIFF compression {name} is not supported")
    if page.samplesperpixel > 0xFFFF:
        raise DamagedError(f"the TIFF page declares {page.samplesperpixel:,} samples per pixel")
    sample_size = sample_type(page).itemsize
    raster.check_shape((page.imagelength, page.imagewidth, page.samplesperpixel), sample_size, max_bytes)
    blocks.check_table(page, sample_size, file_size, max_bytes)


def _read_page(
    file: BinaryIO, page: tifffile.TiffPage, directory: ifd.Directory, depth: int, dialect: ifd.Dialect
) -> Part:
    metadata = tags.to_metadata(directory)
    dtype, bits = sample_type(page), page.bitspersample
    image = samples.decode(file, page)
    if bits != 8 * dtype.itemsize:
        metadata["tif/bits"] = bytes([bits])
    planes = [block[0, ..., index] for block in image for index in range(block.shape[-1])]
    names = ["Y"] if page.photometric in _GREY else ["R", "G", "B"]
    declared = directory.numbers(tags.EXTRA_SAMPLES)
    if extras := tags.extra_kinds(declared, len(planes) - len(names)):
        metadata["tif/extra-samples"] = bytes(extras)
        names += ["A"] * (extras[0] != tags.UNSPECIFIED)
        names += map(str, range(len(names), len(planes)))
    if page.photometric == tags.WHITE_IS_ZERO:
        np.subtract(sum(integer_range(planes[0], bits)), planes[0], out=planes[0])
    layout = {
        "big-endian": dialect.order == ">",
        "bigtiff": dialect.big,
        "planar": len(image) > 1,
        "uncompressed": page.compression == 1,
        "white-is-zero": page.photometric == tags.WHITE_IS_ZERO,
        "mask": page.photometric == tags.MASK,
        f"tiles={page.tilewidth}x{page.tilelength}": page.is_tiled,
        "lossy": page.compression in blocks.JPEG_COMPRESSIONS,
        "untyped": page.sampleformat == tags.UNTYPED,
        "no-photometric": tags.PHOTOMETRIC not in directory.values and page.photometric == tags.WHITE_IS_ZERO,
        f"extra-samples={','.join(str(kind & 0xFFFF) for kind in declared)}": declared != extras,
    }
    metadata["tif/layout"] = " ".join(word for word, applies in layout.items() if applies).encode()
    if depth:
        metadata["tif/depth"] = bytes([depth])
    return Part(dict(zip(names, planes, strict=True)), metadata=metadata)
