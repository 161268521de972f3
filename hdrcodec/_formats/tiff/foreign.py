"""TIFF that `read` refuses but that can be shown and carried: any colour model or make, DNG included."""

from __future__ import annotations

import math
import re
from typing import BinaryIO

import imagecodecs
import numpy as np
import tifffile

from hdrcodec._formats import ifd, raster
from hdrcodec._formats.interface import Foreign
from hdrcodec._formats.tiff import blocks, colours, depths, dng, samples, tags
from hdrcodec._formats.tiff.reader import quiet_library, with_sub_pictures
from hdrcodec._model.errors import DamagedError, UnsupportedError
from hdrcodec._model.limits import check_bytes, check_channels
from hdrcodec._model.picture import SAMPLE_TYPES, Array, Part, Picture

_MAKES = {33629: "MetaMorph STK", 34412: "Zeiss LSM", 65420: "Hamamatsu NDPI"}
_SHOWN_KEYS = ("orientation", "exif", "xmp", *(f"tif/{tag}" for tag in (270, 271, 272, 306, 315, 33432)))
_SHOWN_PIXEL_SIZE = 12

_SGI_LOG = (34676, 34677)


def read_foreign(file: BinaryIO, max_bytes: int, threads: int) -> Foreign | None:
    """Show the first full-size page, or a DNG's raw picture."""
    try:
        with quiet_library(), np.errstate(all="ignore"):
            return _read(file, max_bytes, threads)
    except UnsupportedError:
        return None


def _read(file: BinaryIO, max_bytes: int, threads: int) -> Foreign | None:
    reader = ifd.Reader(file)
    directories = [each for page in reader.chain(reader.first) for each, _ in with_sub_pictures(page, 0)]
    if not directories:
        raise DamagedError("the TIFF file has no pages")
    file.seek(0)
    size = raster.remaining(file)
    with tifffile.TiffFile(file, name="picture.tif", is_scanimage=False) as tiff:
        found = []
        for index, directory in enumerate(directories):
            tiff.filehandle.seek(directory.offset)
            found.append(tifffile.TiffPage(tiff, index))
            _check_page(file, found[-1], size, max_bytes)
        main = min(found, key=lambda page: (page.photometric not in dng.RAW, page.is_reduced or page.is_mask))
        if main.photometric not in (*colours.MODELS, *dng.RAW):
            return None
        check_bytes(sum(map(_decoded_size, found)), max_bytes)
        check_bytes(main.imagelength * main.imagewidth * _SHOWN_PIXEL_SIZE, max_bytes)
        check_channels(sum(page.samplesperpixel for page in found))
        is_stack = _check_stack(found, size)
        images = [_decode(file, page, reader.dialect, threads) for page in found]
    first, directory, volume = directories[0], directories[main.index], images[main.index]
    image = volume[len(volume) // 2]
    if main.photometric in dng.RAW:
        kind = "float DNG" if image.dtype.kind == "f" else "DNG"
        shown = dng.develop(image, main.bitspersample, directory, first)
        shown.metadata = _metadata(first, *_SHOWN_KEYS)
        raw = Part(colours.channels(main, image), metadata=_metadata(first, "orientation"))
        return Foreign(kind, "dng", Picture([shown]), Picture([raw], "tif"))
    shown = colours.show(main, image)
    profile = ("icc", "chromaticities") if main.photometric in colours.PROFILED else ()
    shown.metadata |= _metadata(directory, *_SHOWN_KEYS, *profile)
    is_flat = not is_stack and all(len(each) == 1 and each.dtype.name in SAMPLE_TYPES for each in images)
    pixels = Picture(list(map(_own_samples, found, images, directories)), "tif") if is_flat else None
    suffix = "dng" if dng.VERSION in first.values else "tif"
    return Foreign(_kind(found, first, is_stack=is_stack), suffix, Picture([shown]), pixels)


def _check_stack(found: list[tifffile.TiffPage], size: int) -> bool:
    """Whether images without pages of their own follow the first. They must all be there."""
    first = found[0]
    count = 1
    if match := re.match(r"ImageJ=.*?\nimages=(\d{1,9})", first.description, re.DOTALL):
        count = int(match[1])
    elif first.is_stk:
        count = first.tags[33629].count
    elif re.match(r'\{.*"truncated": true', first.description):
        shape = re.search(r'"shape": \[(.*?)\]', first.description)
        count = int(np.prod([float(side) for side in shape[1].split(",")])) // first.size if shape else 1
    if count <= len(found):
        return False
    if first.compression != 1:
        raise UnsupportedError("the images of a compressed stack cannot be found")
    if first.dataoffsets[0] + count * first.nbytes > size:
        raise DamagedError(f"the file is truncated: its stack of {count:,} images reaches past its end")
    return True


def _metadata(directory: ifd.Directory, *keys: str) -> dict[str, bytes]:
    public = {tag: each for tag, each in directory.children.items() if tag in (ifd.EXIF_IFD, ifd.GPS_IFD)}
    metadata = tags.to_metadata(ifd.Directory(directory.values, public))
    return {key: metadata[key] for key in keys if key in metadata}


def _own_samples(page: tifffile.TiffPage, volume: Array, directory: ifd.Directory) -> Part:
    return Part(colours.channels(page, volume[0]), metadata=_metadata(directory, "orientation"))


def _kind(found: list[tifffile.TiffPage], first: ifd.Directory, *, is_stack: bool) -> str:
    makes = [name for tag, name in (_MAKES | {dng.VERSION: "DNG"}).items() if tag in first.values]
    if makes:
        return makes[0]
    if is_stack or any(page.imagedepth > 1 for page in found):
        return "TIFF stack"
    models = (colours.MODELS[page.photometric].title for page in found if page.photometric in colours.MODELS)
    return f"{next(filter(None, models), '')} TIFF".lstrip()


def _decoded_size(page: tifffile.TiffPage) -> int:
    """The size of what `_decode` gives."""
    return math.prod(page.shaped) * _sample_size(page)


def _sample_size(page: tifffile.TiffPage) -> int:
    if page.compression in _SGI_LOG:
        return 4
    dtype = depths.sample_type(page) or page.dtype
    if (
        dtype is None
        or isinstance(page.bitspersample, tuple)
        or page.compression not in tifffile.TIFF.DECOMPRESSORS
    ):
        raise UnsupportedError("the TIFF page's sample type or compression is unknown")
    return dtype.itemsize


def _check_page(file: BinaryIO, page: tifffile.TiffPage, file_size: int, max_bytes: int) -> None:
    """Refuse what the libraries would fill with zeros, or would allocate without a limit."""
    blocks.check_old_jpeg(file, page)
    shape = page.imagelength, page.imagewidth, page.samplesperpixel * page.imagedepth
    raster.check_shape(shape, _sample_size(page), max_bytes)
    blocks.check_table(page, _sample_size(page), file_size, max_bytes)
    blocks.check_sizes(file, page, _sample_size(page))


def _decode(file: BinaryIO, page: tifffile.TiffPage, dialect: ifd.Dialect, threads: int) -> Array:
    """A `(depth, H, W, C)` array. LogLuv gives X, Y and Z, and subsampled chroma is repeated."""
    if page.compression in _SGI_LOG:
        return _sgi_log(file, page, dialect)[None]
    is_raw_ycbcr = page.photometric == tags.YCBCR and page.compression not in blocks.JPEG_COMPRESSIONS
    across, down = page.subsampling or (2, 2)
    if is_raw_ycbcr and page.samplesperpixel == 3 and (across, down) != (1, 1):
        return _subsampled(file, page, across, down)[None]
    dtype = depths.sample_type(page)
    if (
        dtype is not None
        and page.bitspersample != 8 * dtype.itemsize
        and page.predictor > tags.FLOAT_PREDICTOR
    ):
        raise UnsupportedError("DNG's wider predictors are read only for samples that fill their type")
    image = samples.decode(file, page, threads)
    return np.asarray(image[0]) if len(image) == 1 else np.moveaxis(image[..., 0], 0, -1)


def _sgi_log(file: BinaryIO, page: tifffile.TiffPage, dialect: ifd.Dialect) -> Array:
    """By libtiff, for which the page is made the file's first."""
    file.seek(0)
    data = bytearray(file.read())
    header = dialect.header(page.offset)
    data[: len(header)] = header
    image = np.reshape(imagecodecs.tiff_decode(data), (page.imagelength, page.imagewidth, -1))
    if image.dtype.kind == "f":
        return image
    if page.photometric != tifffile.PHOTOMETRIC.LOGL or image.itemsize != 2:
        raise UnsupportedError("the TIFF page's logarithmic samples have an unknown form")
    codes = image.view(np.int16)  # A sign, and the logarithm in 256ths of a stop.
    steps = (codes & 0x7FFF).astype(np.float32)
    return np.where(steps, np.copysign(np.exp2((steps + 0.5) / 256 - 64), codes), 0)


def _subsampled(file: BinaryIO, page: tifffile.TiffPage, across: int, down: int) -> Array:
    """Cells of luma, each followed by one Cb and one Cr."""
    if page.bitspersample != 8 or page.planarconfig != 1 or page.predictor != 1 or page.imagedepth != 1:
        raise UnsupportedError("subsampled YCbCr is read only as interleaved bytes")
    if not {across, down} <= {1, 2, 4}:
        raise DamagedError(f"the TIFF page declares a YCbCr subsampling of {across} x {down}")
    image = np.zeros((page.imagelength, page.imagewidth, 3), np.uint8)
    height, width = page.chunks[:2]
    decompress = tifffile.TIFF.DECOMPRESSORS[page.compression]
    columns, cell = -(-width // across), across * down + 2
    for index, (offset, count) in enumerate(zip(page.dataoffsets, page.databytecounts, strict=True)):
        if not count:
            continue
        row, column = divmod(index, -(-page.imagewidth // width))
        place = image[row * height : (row + 1) * height, column * width : (column + 1) * width]
        rows = -(-len(place) // down)
        file.seek(offset)
        data = decompress(file.read(count), out=-(-height // down) * columns * cell)
        cells = np.frombuffer(data, np.uint8, rows * columns * cell).reshape(rows, columns, cell)
        luma = cells[..., :-2].reshape(rows, columns, down, across).swapaxes(1, 2).reshape(rows * down, -1)
        block = np.dstack([luma, cells[..., -2:].repeat(down, 0).repeat(across, 1)])
        place[...] = block[: place.shape[0], : place.shape[1]]
    return image
