"""The text and numbers that a format keeps under its own keys, for which Exif has tags."""

import re

from hdrcodec._formats.catalog import rules_of
from hdrcodec._model.picture import Part

DESCRIPTION, MAKE, MODEL, SOFTWARE, MODIFIED, ARTIST, COPYRIGHT = 270, 271, 272, 305, 306, 315, 33432
TAKEN = 36867

_OTHER_KEYS = ("exif", "xmp", "exr/envmap", "exr/latitude")
_LAYOUTS = (b'{"shape"', b"ImageJ=", b"<?xml")


def has_tags(part: Part) -> bool:
    """Whether there may be something to copy."""
    return any(key in part.metadata for key in _OTHER_KEYS) or bool(texts(part) or numbers(part))


def texts(part: Part) -> dict[int, str]:
    """Text by the number of its Exif tag."""
    found = {tag: value for rules in rules_of(part) for tag, value in rules.exif_texts(part).items()}
    return {tag: text for tag, value in found.items() if (text := as_text(value))}


def numbers(part: Part) -> dict[int, float]:
    """Exposure and lens settings by the number of their Exif tag."""
    return {tag: number for rules in rules_of(part) for tag, number in rules.exif_numbers(part).items()}


def as_text(value: bytes) -> str:
    """UTF-8 or else Latin-1, less control characters. Empty for a scientific TIFF's page layout."""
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
