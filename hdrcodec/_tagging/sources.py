"""Where formats keep, outside Exif and XMP, what Exif has a tag for."""

import re

from hdrcodec._formats import png_text
from hdrcodec._model import attributes
from hdrcodec._model.picture import Part

DESCRIPTION, MAKE, MODEL, SOFTWARE, MODIFIED, ARTIST, COPYRIGHT = 270, 271, 272, 305, 306, 315, 33432
TAKEN = 36867
EXR_TEXTS = {
    "comments": DESCRIPTION, "owner": COPYRIGHT, "capDate": TAKEN, "cameraMake": MAKE, "cameraModel": MODEL,
    "cameraSerialNumber": 42033, "lensMake": 42035, "lensModel": 42036, "lensSerialNumber": 42037,
}  # fmt: skip
EXR_NUMBERS = {
    "expTime": 33434, "aperture": 33437, "isoSpeed": 34855, "focus": 37382,
    "effectiveFocalLength": 37386, "nominalFocalLength": 37386,
}  # fmt: skip
"""Both have seconds, metres for the focus and millimetres for the lens. Of two names, the later wins."""

_PNG_TEXTS = {b"description": DESCRIPTION, b"author": ARTIST, b"copyright": COPYRIGHT}
_TIFF_TEXTS = (DESCRIPTION, MAKE, MODEL, MODIFIED, ARTIST, COPYRIGHT)
_OTHER_KEYS = ("exif", "xmp", "exr/envmap", "exr/latitude", *(f"exr/{name}" for name in EXR_NUMBERS))
_LAYOUTS = (b'{"shape"', b"ImageJ=", b"<?xml")


def has_tags(part: Part) -> bool:
    """Whether there may be something to copy."""
    return any(key in part.metadata for key in _OTHER_KEYS) or bool(texts(part))


def texts(part: Part) -> dict[int, str]:
    """Text by the number of its Exif tag."""
    found = {tag: attributes.string(part, name) for name, tag in EXR_TEXTS.items()}
    for tag in _TIFF_TEXTS:
        if (value := part.metadata.get(f"tif/{tag}", b""))[:1] == b"\2":
            found[tag] = value[1:]
    found |= {_PNG_TEXTS[keyword]: text for keyword, text in png_text.texts(part, _PNG_TEXTS).values()}
    return {tag: text for tag, value in found.items() if (text := as_text(value))}


def as_text(value: bytes) -> str:
    """UTF-8 or else Latin-1, less control characters. How a scientific TIFF lays out its pages is no text."""
    if value.startswith(_LAYOUTS):
        return ""
    try:
        text = value.decode()
    except UnicodeError:
        text = value.decode("latin-1")
    return printable(text.rstrip("\0")).strip()


def printable(text: str) -> str:
    """With a space for each character that XML forbids."""
    return re.sub("[\0-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]", " ", text)
