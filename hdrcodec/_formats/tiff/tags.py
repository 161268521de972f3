"""A page's tags as metadata, and back.

Tags that say how samples are stored are left to the writer. Those with a shared meaning take the shared
keys, and every other tag N is kept as `tif/N`.
"""

from __future__ import annotations

from hdrcodec._formats import chromaticities, exif, ifd
from hdrcodec._formats.interface import check_key
from hdrcodec._model.errors import UnsupportedError

NEW_SUBFILE_TYPE, WIDTH, HEIGHT, BITS_PER_SAMPLE, COMPRESSION, PHOTOMETRIC = 254, 256, 257, 258, 259, 262
STRIP_OFFSETS, SAMPLES_PER_PIXEL, ROWS_PER_STRIP, STRIP_BYTE_COUNTS = 273, 277, 278, 279
PLANAR_CONFIGURATION, PREDICTOR, EXTRA_SAMPLES, SAMPLE_FORMAT = 284, 317, 338, 339
TILE_WIDTH, TILE_LENGTH, TILE_OFFSETS, TILE_BYTE_COUNTS = 322, 323, 324, 325
GDAL_NODATA = 42113
WHITE_IS_ZERO, BLACK_IS_ZERO, RGB, MASK, YCBCR = 0, 1, 2, 4, 6
UNSIGNED, SIGNED, FLOAT, UNTYPED = 1, 2, 3, 4
DIFFERENCE_PREDICTOR, FLOAT_PREDICTOR = 2, 3
UNSPECIFIED, PREMULTIPLIED_ALPHA, STRAIGHT_ALPHA = 0, 1, 2

_WHITE_POINT, _PRIMARIES, _REFERENCE_BLACK_WHITE = 318, 319, 532
_STORAGE = {
    WIDTH, HEIGHT, BITS_PER_SAMPLE, COMPRESSION, PHOTOMETRIC, STRIP_OFFSETS, SAMPLES_PER_PIXEL,
    ROWS_PER_STRIP, STRIP_BYTE_COUNTS, PLANAR_CONFIGURATION, PREDICTOR, EXTRA_SAMPLES, SAMPLE_FORMAT,
    266, 288, 289,  # Fill order and free space.
    TILE_WIDTH, TILE_LENGTH, TILE_OFFSETS, TILE_BYTE_COUNTS, 32997, 32998,  # Tiles, also of volumes.
    347, *range(512, 522), *range(529, 532), 50674,  # Parameters of JPEG, YCbCr and LERC.
}  # fmt: skip
_SHARED = {"icc": (34675, ifd.UNDEFINED), "xmp": (700, ifd.BYTE)}
_EXIF_VALUES = (270, 271, 272, 282, 283, 296, 305, 306, 315, 33432)
"""Description, make, model, resolution, software, date, artist and copyright, which Exif shares with TIFF."""


def extra_kinds(declared: list[int], count: int) -> list[int]:
    """What the samples after the colours are. One that ExtraSamples does not explain is taken for alpha."""
    if len(declared) == count and all(0 <= kind <= 0xFF for kind in declared):
        return declared
    return [STRAIGHT_ALPHA] if count == 1 else [UNSPECIFIED] * count


def to_metadata(directory: ifd.Directory) -> dict[str, bytes]:
    """Everything in a page's directory but its storage and its sub-pictures."""
    values = {tag: value for tag, value in directory.values.items() if tag not in _STORAGE}
    if directory.numbers(PHOTOMETRIC) not in ([WHITE_IS_ZERO], [BLACK_IS_ZERO], [RGB]):
        values.pop(_REFERENCE_BLACK_WHITE, None)  # It describes YCbCr, and the part is RGB.
    metadata = {key: values.pop(tag).data for key, (tag, _) in _SHARED.items() if tag in values}
    if exif.ORIENTATION in values and (orientation := exif.orientation(values[exif.ORIENTATION])):
        metadata |= orientation
        del values[exif.ORIENTATION]
    if primaries := _chromaticities(directory):
        metadata["chromaticities"] = primaries
    children = {tag: children for tag, children in directory.children.items() if tag != ifd.SUB_IFDS}
    if unknown := children.keys() - {ifd.EXIF_IFD, ifd.GPS_IFD, ifd.INTEROPERABILITY_IFD}:
        raise UnsupportedError(f"TIFF tag {min(unknown)} points to a private directory that cannot be kept")
    if children:
        main = {tag: values.pop(tag) for tag in _EXIF_VALUES if tag in values}
        metadata["exif"] = exif.build(ifd.Directory(main, children))
    return metadata | {f"tif/{tag}": value.to_bytes() for tag, value in values.items()}


def from_metadata(metadata: dict[str, bytes]) -> ifd.Directory:
    """A page's directory, still without its storage."""
    directory = exif.parse(metadata.get("exif", b"")) or ifd.Directory({}, {})
    directory.values = {tag: value for tag, value in directory.values.items() if tag not in _STORAGE}
    directory.values.pop(_REFERENCE_BLACK_WHITE, None)  # In Exif it describes a JPEG's YCbCr.
    directory.children.pop(ifd.SUB_IFDS, None)
    for key, value in metadata.items():
        if key in _SHARED:
            tag, field_type = _SHARED[key]
            directory.values[tag] = ifd.Value(field_type, value)
        elif (number := key.removeprefix("tif/")).isdecimal():
            check_key(len(number) <= 5 and (tag := int(number)) <= 0xFFFF and tag not in _STORAGE, key)
            directory.values[tag] = ifd.Value.from_bytes(value)
            check_key(not ifd.is_pointer(tag, directory.values[tag]), key)
    if "orientation" in metadata:
        directory.values[exif.ORIENTATION] = ifd.Value.of(ifd.SHORT, list(metadata["orientation"]))
    primaries = metadata.get("chromaticities")
    if primaries and primaries != _chromaticities(directory):
        fractions = [
            term for value in chromaticities.unpack(primaries) for term in (round(value * 2**28), 2**28)
        ]
        directory.values[_PRIMARIES] = ifd.Value.of(ifd.RATIONAL, fractions[:12])
        directory.values[_WHITE_POINT] = ifd.Value.of(ifd.RATIONAL, fractions[12:])
    return directory


def _chromaticities(directory: ifd.Directory) -> bytes | None:
    terms = directory.numbers(_PRIMARIES) + directory.numbers(_WHITE_POINT)
    if len(terms) != 16 or not all(terms[1::2]):
        return None
    return chromaticities.pack([top / bottom for top, bottom in zip(terms[::2], terms[1::2], strict=True)])
