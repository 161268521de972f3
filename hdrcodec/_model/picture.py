"""The picture type that the codec, the file formats and the commands share."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from hdrcodec._model.errors import OptionError
from hdrcodec._model.limits import check_sides

Array: TypeAlias = NDArray[Any]
Region: TypeAlias = tuple[slice, slice]
"""Rows and columns."""

SIGNED_TYPES = ("int8", "int16", "int32")
SAMPLE_TYPES = ("uint8", "uint16", "uint32", "float16", "float32", "float64", *SIGNED_TYPES)
"""In the order of their numbers in the format."""
DEPTH_KEYS = ("tif/bits", "dpx/bits", "cin/bits")
"""The metadata that gives samples fewer bits than their type has."""
LOG_KEY = "cineon-log"
"""Empty metadata, present if the samples are printing densities on Cineon's scale."""
FILM_KEYS = ("dpx/bits", "cin/bits", LOG_KEY)
"""The metadata without which releases up to 1.1.0 would give the samples another meaning."""
_ESCAPE = "surrogateescape"
_DEFAULT_NAMES = {1: "Y", 2: "YA", 3: "RGB", 4: "RGBA"}


@dataclass(eq=False)
class Part:
    """Named channels that belong together: a whole ordinary image, or one level of one OpenEXR part.

    Attributes:
        channels: 2-D arrays by name, of any strides and byte order. Their types may differ, and a
            subsampled channel is smaller than the rest.
        name: The OpenEXR part name, or empty.
        level: The mip or rip level (x, y). Reduced levels follow their (0, 0) part.
        rgbe: The channels are the uint8 R, G, B mantissas and shared exponent E of a Radiance file.
        metadata: Byte strings, kept as they are. These keys mean the same in every format:
            `chromaticities` (red, green, blue and white x, y as eight little-endian float32),
            `icc`, `cicp` (four bytes, ITU-T H.273), `exif` (a TIFF structure), `xmp`, `cineon-log`
            (empty; the samples are log), and `orientation` (one byte, Exif's 1 to 8).
            Other keys start with their format, as in `exr/`.
    """

    channels: dict[str, Array]
    name: str = ""
    level: tuple[int, int] = (0, 0)
    rgbe: bool = False
    metadata: dict[str, bytes] = field(default_factory=dict)

    @property
    def shape(self) -> tuple[int, int]:
        """Height and width at full resolution."""
        planes = self.channels.values()
        return max(plane.shape[0] for plane in planes), max(plane.shape[1] for plane in planes)


@dataclass(eq=False)
class Picture:
    """Everything that an image file holds.

    Attributes:
        parts: At least one part.
        format: The format it was read from (`exr`, `hdr`, `pfm`, `tif`, `png`, `npy`, `dpx`, `cin`), or
            empty.
    """

    parts: list[Part]
    format: str = ""

    @classmethod
    def from_array(cls, image: Array) -> Picture:
        """Wrap an `(H, W)` or `(H, W, C)` array, without copying it.

        Up to four channels are named Y, YA, RGB or RGBA; more are named by their index.
        """
        if isinstance(image, str | bytes | os.PathLike):
            raise OptionError("expected an array or a Picture; hdrcodec.read gives one for a file")
        image = np.asarray(image)
        if image.dtype.name not in SAMPLE_TYPES:
            raise OptionError(
                f"samples of type {image.dtype} are not supported; use {', '.join(SAMPLE_TYPES)}"
            )
        if image.ndim not in (2, 3) or image.size == 0:
            raise OptionError(f"an image has the shape (H, W) or (H, W, C) with no side 0, not {image.shape}")
        layout = f"{'>' if image.dtype.str[0] == '>' else '<'}{image.ndim}".encode()
        return cls([Part(split_channels(image), metadata={"npy/layout": layout})])

    def to_array(self) -> Array:
        """All channels as one `(H, W)` or `(H, W, C)` array; Radiance pixels come as float32 RGB.

        Raises:
            OptionError: One array cannot hold the parts, or the channels' types or sizes differ.
        """
        if len(self.parts) > 1:
            raise OptionError(f"the picture has {len(self.parts)} parts or levels, and an array holds one")
        part = self.parts[0]
        planes = list(part.channels.values())
        if part.rgbe:
            return rgbe_to_float(planes)
        if len({(plane.shape, plane.dtype.name) for plane in planes}) > 1:
            raise OptionError("the channels differ in type or size, and an array holds one kind")
        layout = part.metadata.get("npy/layout", b"<2")
        image = planes[0] if len(planes) == 1 and not layout.endswith(b"3") else join_channels(planes)
        return image.astype(image.dtype.newbyteorder(">" if layout.startswith(b">") else "<"), copy=False)

    @property
    def nbytes(self) -> int:
        """The size of all samples, uncompressed."""
        return sum(plane.nbytes for part in self.parts for plane in part.channels.values())


@lru_cache
def type_name(dtype: np.dtype[Any]) -> str:
    """`dtype.name`, which NumPy works out anew each time: too slowly for a render's many channels."""
    return dtype.name


def check_picture(picture: Picture) -> None:
    """Refuse a picture, perhaps built by hand, that breaks the rules in `Part` and `Picture`."""
    if not picture.parts or not all(isinstance(part, Part) and part.channels for part in picture.parts):
        raise OptionError("a picture needs at least one part, and each part at least one channel")
    for part in picture.parts:
        for name, plane in part.channels.items():
            is_plane = isinstance(plane, np.ndarray) and plane.ndim == 2 and plane.size
            if not (is_plane and type_name(plane.dtype) in SAMPLE_TYPES):
                raise OptionError(f"channel {name!r} is not a 2-D array of {', '.join(SAMPLE_TYPES)}")
            check_sides(*plane.shape)
        texts = (picture.format, part.name, *part.channels, *part.metadata)
        if not all(map(_is_text, texts)) or not all(isinstance(v, bytes) for v in part.metadata.values()):
            raise OptionError("names and metadata keys are strings, and metadata values are bytes")
        if len(part.level) != 2 or not all(number in range(32) for number in part.level):
            raise OptionError(f"a level is two numbers from 0 to 31, not {part.level!r}")
        kinds = {(plane.shape, type_name(plane.dtype)) for plane in part.channels.values()}
        if part.rgbe and (list(part.channels) != list("RGBE") or kinds != {(part.shape, "uint8")}):
            raise OptionError("an RGBE part has the uint8 channels R, G, B and E, all of one size")


def narrow_bits(part: Part, plane: Array) -> int | None:
    """The depth that the source gave one of the part's planes, if that is less than its type has."""
    bits = int.from_bytes(next((part.metadata[key] for key in DEPTH_KEYS if key in part.metadata), b"")[:2])
    return bits if 0 < bits < 8 * plane.itemsize else None


def is_film(part: Part) -> bool:
    """Whether the part is a film scan of 10 or 12 bits, or in log."""
    return any(key in part.metadata for key in FILM_KEYS)


def integer_range(plane: Array, bits: int | None = None) -> tuple[int, int]:
    """The least and greatest value of an integer plane's type, or of so many bits of it."""
    count = 1 << (bits or 8 * plane.itemsize)
    least = -count // 2 if plane.dtype.kind == "i" else 0
    return least, least + count - 1


def _is_text(value: object) -> bool:
    """Whether it is a string that survives as UTF-8, perhaps with the escaped bytes of a foreign name."""
    if not isinstance(value, str):
        return False
    try:
        return value.isascii() or value.encode(errors=_ESCAPE).decode(errors=_ESCAPE) == value
    except UnicodeError:
        return False


def split_channels(image: Array) -> dict[str, Array]:
    """Views of an array's channels under their default names."""
    if image.ndim == 2:
        return {"Y": image}
    count = image.shape[2]
    names = _DEFAULT_NAMES.get(count) or [str(index) for index in range(count)]
    return {name: image[..., index] for index, name in enumerate(names)}


def join_channels(planes: Sequence[Array]) -> Array:
    """An `(H, W, C)` array of like planes: the array they are views of if there is one, else a copy."""
    whole = planes[0].base
    if (
        isinstance(whole, np.ndarray)
        and whole.shape == (*planes[0].shape, len(planes))
        and all(
            plane.__array_interface__ == whole[..., i].__array_interface__ for i, plane in enumerate(planes)
        )
    ):
        return whole
    return np.stack(planes, axis=-1)


def rgbe_steps() -> Array:
    """The float32 factor of each Radiance exponent byte."""
    steps: Array = np.ldexp(1.0, np.arange(256) - 136).astype(np.float32)
    steps[0] = 0
    return steps


def rgbe_to_float(planes: Sequence[Array]) -> Array:
    """The float32 `(H, W, 3)` values of Radiance's four byte planes: mantissa * 2 ** (E - 136), exactly."""
    steps = rgbe_steps()
    image = np.empty((*planes[3].shape, 3), np.float32)
    for rows in bands(*planes[3].shape):
        step = steps[planes[3][rows]]
        for index in range(3):
            np.multiply(planes[index][rows], step, out=image[rows, :, index])
    return image


def bands(height: int, width: int, pixels: int = 1 << 18) -> Iterator[slice]:
    """Slices of rows with about `pixels` pixels each, which keep temporary arrays small."""
    step = max(1, pixels // max(width, 1))
    return (slice(top, min(top + step, height)) for top in range(0, height, step))
