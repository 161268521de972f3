"""TIFF of any colour model or make, DNG included."""

from __future__ import annotations

import re
from typing import BinaryIO

import numpy as np
import tifffile

from hdrcodec._formats import ifd, raster
from hdrcodec._formats.foreign import colours, dng, pages
from hdrcodec._formats.foreign.result import Foreign
from hdrcodec._formats.tiff import tags
from hdrcodec._formats.tiff.reader import _quiet_library, _with_sub_pictures
from hdrcodec._model.errors import DamagedError, UnsupportedError
from hdrcodec._model.limits import check_bytes, check_channels
from hdrcodec._model.picture import SAMPLE_TYPES, Array, Part, Picture

_MAKES = {33629: "MetaMorph STK", 34412: "Zeiss LSM", 65420: "Hamamatsu NDPI"}
_SHOWN_KEYS = ("orientation", "exif", "xmp", *(f"tif/{tag}" for tag in (270, 271, 272, 306, 315, 33432)))
_SHOWN_PIXEL_SIZE = 12


def read(file: BinaryIO, max_bytes: int, threads: int) -> Foreign | None:
    """Show the first full-size page, or a DNG's raw picture."""
    try:
        with _quiet_library(), np.errstate(all="ignore"):
            return _read(file, max_bytes, threads)
    except UnsupportedError:
        return None


def _read(file: BinaryIO, max_bytes: int, threads: int) -> Foreign | None:
    reader = ifd.Reader(file)
    directories = [each for page in reader.chain(reader.first) for each, _ in _with_sub_pictures(page, 0)]
    if not directories:
        raise DamagedError("the TIFF file has no pages")
    file.seek(0)
    size = raster.remaining(file)
    with tifffile.TiffFile(file, name="picture.tif", is_scanimage=False) as tiff:
        found = []
        for index, directory in enumerate(directories):
            tiff.filehandle.seek(directory.offset)
            found.append(tifffile.TiffPage(tiff, index))
            pages.check(file, found[-1], size, max_bytes)
        main = min(found, key=lambda page: (page.photometric not in dng.RAW, page.is_reduced or page.is_mask))
        if main.photometric not in (*colours.MODELS, *dng.RAW):
            return None
        check_bytes(sum(map(pages.decoded_size, found)), max_bytes)
        check_bytes(main.imagelength * main.imagewidth * _SHOWN_PIXEL_SIZE, max_bytes)
        check_channels(sum(page.samplesperpixel for page in found))
        is_stack = _check_stack(found, size)
        images = [pages.decode(file, page, reader.dialect, threads) for page in found]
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
