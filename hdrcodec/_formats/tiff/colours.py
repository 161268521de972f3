"""TIFF's colour models: the names of their samples, and how to show them."""

from __future__ import annotations

import contextlib
import io
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from PIL import Image
from tifffile import PHOTOMETRIC, TiffPage

from hdrcodec._formats import chromaticities
from hdrcodec._formats.samples import to_sample_type
from hdrcodec._formats.tiff import blocks, tags
from hdrcodec._model.errors import DamagedError, UnsupportedError
from hdrcodec._model.picture import Array, Part, bands, split_channels

_COEFFICIENTS, _REFERENCE_BLACK_WHITE, _INK_SET = 529, 532, 332
_SRGB_FROM_D50_RATIOS = np.array(
    [[3.1339, -1.6169, -0.4906], [-0.9788, 1.9161, 0.0335], [0.0719, -0.2290, 1.4052]]
) * [0.9642, 1, 0.8251]


def _unit(page: TiffPage, samples: Array) -> Array:
    """Samples with full scale at 1."""
    peak = {"u": 2**page.bitspersample - 1, "i": 2 ** (page.bitspersample - 1) - 1}.get(samples.dtype.kind, 1)
    return samples.astype(np.float32) / np.float32(peak)


def _bytes(unit: Array) -> Array:
    return np.asarray(np.clip(np.nan_to_num(unit), 0, 1) * 255 + 0.5, np.uint8)


def _in_bands(image: Array, convert: Callable[[Array], Array]) -> Array:
    return np.concatenate([convert(image[rows]) for rows in bands(*image.shape[:2])])


def _plain(page: TiffPage, image: Array) -> Array:
    colours = image[..., : 3 if page.photometric == PHOTOMETRIC.RGB and image.shape[2] > 2 else 1]
    if image.dtype.kind == "u" and page.bitspersample < 8:
        return _bytes(_unit(page, colours))
    return to_sample_type(colours)


def _inverted(page: TiffPage, image: Array) -> Array:
    grey = _unit(page, to_sample_type(image[..., :1]))
    if image.dtype.kind == "u":
        return _bytes(1 - grey)
    return np.asarray(np.max(grey, initial=1, where=np.isfinite(grey)) - grey)


def _palette(page: TiffPage, image: Array) -> Array:
    table = page.colormap
    if table is None or np.ndim(table) != 2 or image.max() >= table.shape[1]:
        raise DamagedError("the TIFF palette is missing or too short")
    # Some writers store 8-bit colours in the 16-bit entries.
    return np.asarray((table if table.max() > 255 else table * 257).T[image[..., 0]])


def _is_cmyk(page: TiffPage) -> bool:
    return page.samplesperpixel - len(page.extrasamples) >= 4 and page.tags.valueof(_INK_SET, 1) == 1


def _inks(page: TiffPage, image: Array) -> Array:
    """Through the page's profile if it has a usable one, and else as ideal inks."""
    count = min(4, max(1, page.samplesperpixel - len(page.extrasamples)))
    inks = _in_bands(image[..., :count], lambda band: _bytes(_unit(page, band)))
    if count < 3:
        return np.asarray(255 - inks.max(axis=2, keepdims=True))
    if count == 3:
        return 255 - inks
    if page.iccprofile:
        from PIL import ImageCms

        with contextlib.suppress(ImageCms.PyCMSError):
            printed = Image.frombytes("CMYK", inks.shape[1::-1], inks.tobytes())
            profiles = io.BytesIO(page.iccprofile), ImageCms.createProfile("sRGB")
            return np.asarray(ImageCms.profileToProfile(printed, *profiles, outputMode="RGB"))
    return _in_bands(inks, lambda band: _bytes((1 - band[..., :3] / 255) * (1 - band[..., 3:] / 255)))


def _fractions(page: TiffPage, tag: int, default: list[float]) -> Array:
    terms = np.array(page.tags.valueof(tag, ()), float).ravel()
    is_usable = len(terms) == 2 * len(default) and terms[1::2].all()
    return terms[::2] / terms[1::2] if is_usable else np.array(default)


def _ycbcr(page: TiffPage, image: Array) -> Array:
    if is_decoded_to_rgb(page):
        return image
    if image.shape[2] < 3:
        return _plain(page, image)
    peak, middle = 2**page.bitspersample - 1, 2 ** (page.bitspersample - 1)
    red, green, blue = _fractions(page, _COEFFICIENTS, [0.299, 0.587, 0.114])
    levels = _fractions(page, _REFERENCE_BLACK_WHITE, [0, peak, middle, peak, middle, peak])
    scale = np.array([peak, middle - 1, middle - 1]) / peak / (levels[1::2] - levels[::2])
    matrix = np.array([[1, 0, 2 - 2 * red], [1, 0, 0], [1, 2 - 2 * blue, 0]])
    matrix[1, 1:] = -(red * matrix[0, 1:] + blue * matrix[2, 1:]) / green
    return _in_bands(image, lambda band: _bytes(((band[..., :3] - levels[::2]) * scale) @ matrix.T))


def _lab(page: TiffPage, image: Array) -> Array:
    """The white is shown as white, whichever it is."""
    bits = page.bitspersample

    def convert(band: Array) -> Array:
        opponents = band[..., 1:3].astype(float) if band.shape[2] > 2 else np.zeros((*band.shape[:2], 2))
        lightness = band[..., 0].astype(float)
        if band.dtype.kind != "f":
            lightness = lightness % 2**bits * (100 / (2**bits - 1))
        if band.dtype.kind != "f" and band.shape[2] > 2:
            if page.photometric == PHOTOMETRIC.CIELAB:  # Two's complement.
                opponents = (opponents + 2 ** (bits - 1)) % 2**bits
            opponents /= 2 ** (bits - 8)
            is_fax = page.photometric == PHOTOMETRIC.ITULAB
            opponents = (opponents - [128, 96]) * [170, 200] / 255 if is_fax else opponents - 128
        y = (lightness + 16) / 116
        roots = np.dstack([y + opponents[..., 0] / 500, y, y - opponents[..., 1] / 200])
        ratios = np.where(roots > 6 / 29, roots**3, (roots - 4 / 29) * (108 / 841))
        light = np.clip(ratios @ _SRGB_FROM_D50_RATIOS.T, 0, 1)
        return _bytes(np.where(light > 0.0031308, 1.055 * light ** (1 / 2.4) - 0.055, 12.92 * light))

    return _in_bands(image, convert)


def _light(_: TiffPage, image: Array) -> Array:
    if image.dtype.kind != "f":
        raise UnsupportedError("logarithmic samples are read only with SGILog compression")
    return image


class Model(NamedTuple):
    """A photometric interpretation. Those that `read` takes have no title."""

    title: str
    names: tuple[str, ...]
    show: Callable[[TiffPage, Array], Array]


MODELS: dict[int, Model] = {
    PHOTOMETRIC.MINISWHITE: Model("white-is-zero", ("Y",), _inverted),
    PHOTOMETRIC.MINISBLACK: Model("", ("Y",), _plain),
    PHOTOMETRIC.RGB: Model("", ("R", "G", "B"), _plain),
    PHOTOMETRIC.PALETTE: Model("palette", ("R", "G", "B"), _palette),
    PHOTOMETRIC.MASK: Model("", ("A",), _plain),
    PHOTOMETRIC.SEPARATED: Model("CMYK", ("C", "M", "Y", "K"), _inks),
    PHOTOMETRIC.YCBCR: Model("YCbCr", ("Y", "Cb", "Cr"), _ycbcr),
    PHOTOMETRIC.CIELAB: Model("CIELab", ("L*", "a*", "b*"), _lab),
    PHOTOMETRIC.ICCLAB: Model("CIELab", ("L*", "a*", "b*"), _lab),
    PHOTOMETRIC.ITULAB: Model("CIELab", ("L*", "a*", "b*"), _lab),
    PHOTOMETRIC.LOGL: Model("LogL", ("Y",), _light),
    PHOTOMETRIC.LOGLUV: Model("LogLuv", ("X", "Y", "Z"), _light),
}
PROFILED = (PHOTOMETRIC.MINISBLACK, PHOTOMETRIC.RGB, PHOTOMETRIC.PALETTE, PHOTOMETRIC.YCBCR)
"""The models whose colour tags still describe what `show` gives."""


def show(page: TiffPage, image: Array) -> Part:
    """A page's `(H, W, C)` samples as grey or RGB."""
    part = Part(split_channels(MODELS[page.photometric].show(page, image)))
    if page.photometric == PHOTOMETRIC.LOGLUV:
        part.metadata["chromaticities"] = chromaticities.XYZ
    elif page.photometric == PHOTOMETRIC.PALETTE:
        part.channels = {name: (plane >> 8).astype(np.uint8) for name, plane in part.channels.items()}
    return part


def channels(page: TiffPage, image: Array) -> dict[str, Array]:
    """A page's samples by name, or by number where the model names none. A palette gives its colours."""
    planes = list(np.moveaxis(to_sample_type(image), -1, 0))
    names = list(MODELS[page.photometric].names) if page.photometric in MODELS else []
    if page.photometric == PHOTOMETRIC.PALETTE:
        planes[:1] = np.moveaxis(_palette(page, image), -1, 0)
    elif page.photometric == PHOTOMETRIC.SEPARATED and not _is_cmyk(page):
        names = []
    elif is_decoded_to_rgb(page):
        names = ["R", "G", "B"]
    if page.extrasamples and page.extrasamples[0] and len(planes) - len(page.extrasamples) == len(names):
        names.append("A")
    return dict(zip([*names, *map(str, range(len(names), len(planes)))], planes, strict=False))


def is_decoded_to_rgb(page: TiffPage) -> bool:
    """Whether the JPEG decoder undoes the page's YCbCr."""
    is_jpeg = page.compression in blocks.JPEG_COMPRESSIONS
    return page.photometric == tags.YCBCR and is_jpeg and page.shaped[4] == 3
