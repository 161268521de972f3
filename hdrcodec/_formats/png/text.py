"""Exif, XMP and ICC data in PNG's text chunks, where ImageMagick, ExifTool, GIMP and Exiv2 put them.

The chunks stay as they are in a picture that is read, so that a PNG returns with the same ones. Whatever
interprets the picture takes `with_shared_keys` of it.
"""

from __future__ import annotations

import re
import zlib
from collections.abc import Container
from dataclasses import replace

from hdrcodec._formats import exif, ifd
from hdrcodec._model.picture import Part, Picture

_TEXT_KEYS = ("png/tEXt", "png/zTXt", "png/iTXt")
_RAW_PROFILES = {
    b"raw profile type " + name: key
    for name, key in {b"exif": "exif", b"app1": "exif", b"xmp": "xmp", b"icc": "icc", b"icm": "icc"}.items()
}
_RAW_HEAD = re.compile(rb"\n?[^\n]*\n\s*(\d{1,9})\s")
"""The profile's name and its length, before its bytes in hexadecimal."""
_XMP_KEYWORD = b"xml:com.adobe.xmp"
_XMP_PREFIX = b"http://ns.adobe.com/xap/1.0/\0"
_MAX_INFLATED = 1 << 26
"""For all the chunks of one picture."""
_ASCII, _RATIONAL, _SIGNED_RATIONAL = 2, 5, 10
_PROPERTIES = {
    f"exif:{name}".lower().encode(): (tag, field_type)
    for field_type, tags in {
        _ASCII: {
            "ImageDescription": 270, "Make": 271, "Model": 272, "DateTime": 306, "Artist": 315,
            "Copyright": 33432, "DateTimeOriginal": 36867, "DateTimeDigitized": 36868, "OffsetTime": 36880,
            "OffsetTimeOriginal": 36881, "SubSecTimeOriginal": 37521, "LensMake": 42035, "LensModel": 42036,
        },
        ifd.SHORT: {"Orientation": 274, "ISOSpeedRatings": 34855, "PhotographicSensitivity": 34855},
        _RATIONAL: {"ExposureTime": 33434, "FNumber": 33437, "ApertureValue": 37378, "FocalLength": 37386},
        _SIGNED_RATIONAL: {"ShutterSpeedValue": 37377, "ExposureBiasValue": 37380},
    }.items()
    for name, tag in tags.items()
}  # fmt: skip
"""ImageMagick's keywords for single Exif tags."""
_FIRST_PHOTO_TAG = 33434


def texts(part: Part, keywords: Container[bytes]) -> dict[str, tuple[bytes, bytes]]:
    """By metadata key, the keyword and text of each sound chunk that has one of these lower-case keywords."""
    found, room = {}, _MAX_INFLATED
    for key, data in part.metadata.items():
        keyword, _, text = data.partition(b"\0") if key.startswith(_TEXT_KEYS) else (b"", b"", b"")
        if keyword.lower() not in keywords:
            continue
        is_compressed = key.startswith("png/zTXt")
        if is_compressed:
            text = text[1:]
        elif key.startswith("png/iTXt"):  # Flags for compression, a language and a translated keyword.
            is_compressed, text = text[:1] != b"\0", text[2:].split(b"\0", 2)[-1]
        if is_compressed:
            state = zlib.decompressobj()
            try:
                text = state.decompress(text, max(room, 1))
            except zlib.error:
                continue
            room -= len(text)
            if not state.eof:
                continue
        found[key] = keyword.lower(), text
    return found


def with_shared_keys(picture: Picture) -> Picture:
    """The picture with shared keys in the place of such chunks. PNG's own chunk for a key comes first."""
    if not any(key.startswith(_TEXT_KEYS) for part in picture.parts for key in part.metadata):
        return picture
    return replace(picture, parts=[replace(part, metadata=_metadata(part)) for part in picture.parts])


def _metadata(part: Part) -> dict[str, bytes]:
    metadata = dict(part.metadata)
    for key, (keyword, text) in texts(part, {*_RAW_PROFILES, _XMP_KEYWORD}).items():
        entries = {"xmp": text} if keyword == _XMP_KEYWORD else _raw_profile(_RAW_PROFILES[keyword], text)
        is_overridden = "icc" in entries and "png/sRGB" in metadata
        if entries and next(iter(entries)) not in metadata and not is_overridden:
            del metadata[key]
            metadata = entries | metadata
    values: dict[int, ifd.Value] = {}
    for key, (keyword, text) in texts(part, _PROPERTIES).items():
        tag, field_type = _PROPERTIES[keyword]
        if "exif" in metadata:
            if tag == exif.ORIENTATION:  # It would go stale when the picture is turned.
                del metadata[key]
        elif value := _value(field_type, text):
            values[tag] = value
            del metadata[key]
    if values:
        photo = {tag: values.pop(tag) for tag in list(values) if tag >= _FIRST_PHOTO_TAG}
        main = ifd.Directory(values, {ifd.EXIF_IFD: [ifd.Directory(photo, {})]} if photo else {})
        metadata = exif.to_metadata(exif.build(main)) | metadata
    return metadata


def _raw_profile(key: str, text: bytes) -> dict[str, bytes]:
    """The shared key, then any that go with it; nothing if the text is malformed."""
    if not (head := _RAW_HEAD.match(text)):
        return {}
    try:
        data = bytes.fromhex(b"".join(text[head.end() :].split())[: 2 * int(head[1])].decode())
    except ValueError:
        return {}
    if not data or len(data) != int(head[1]):
        return {}
    if data.startswith(_XMP_PREFIX):  # JPEG's APP1 holds either Exif or XMP.
        return {"xmp": data.removeprefix(_XMP_PREFIX)}
    if key != "exif":
        return {key: data}
    return exif.to_metadata(data) if data.removeprefix(exif.PREFIX).startswith((b"II", b"MM")) else {}


def _value(field_type: int, text: bytes) -> ifd.Value | None:
    """Text, a whole number, or a fraction such as `1/400`. Of a list, the first."""
    if field_type == _ASCII:
        return ifd.Value(_ASCII, text + b"\0")
    match = re.fullmatch(rb"\s*(-?\d{1,10})(?:/(\d{1,10}))?\s*(?:,.*)?", text)
    if not match:
        return None
    top, bottom = int(match[1]), int(match[2] or 1)
    if field_type == ifd.SHORT:
        return ifd.Value.of(field_type, [top]) if 0 <= top <= 0xFFFF and bottom == 1 else None
    is_signed = field_type == _SIGNED_RATIONAL
    try:
        return ifd.Value(
            field_type, b"".join(n.to_bytes(4, "little", signed=is_signed) for n in (top, bottom))
        )
    except OverflowError:
        return None
