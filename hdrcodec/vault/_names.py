"""Names as text in the manifest, and the names of stored files (sections 2 and 3 of vault.md)."""

from __future__ import annotations

import os
import re
import unicodedata
from collections.abc import Iterable
from itertools import count

from hdrcodec._files.vaults import JOURNAL, MANIFEST, SUMS

ROOT = "."
OWN_NAMES = (MANIFEST, JOURNAL, SUMS, "lost+found")
"""What the top of a vault may hold besides stored files. The last is there if the vault is a whole disk."""
JPEG = ".jpg"

_LONGEST_NAME = 255
_LONGEST_SUFFIX = 16
_NOT_TEXT = r"[\x00-\x1f\x7f\udc80-\udcff]|%(?=[0-9A-F]{2}|[~=][0-9])"
_TEXT = re.compile(_NOT_TEXT)
_PORTABLE = re.compile(
    _NOT_TEXT
    + r'|[\\:*?"<>|]|[. ]\Z'
    + r"|\A(?=(?i:con|prn|aux|nul|com[0-9]|lpt[0-9])(?:\.|\Z))."  # Devices on Windows
    + r"|\A\.(?=hdrcodec-)"  # Our temporary files
    + r"|\A-\Z"  # Standard input, to sha256sum
)
_ESCAPE = re.compile(rb"%([0-9A-F]{2})")
_TAG = re.compile(r"%([~=])[0-9]+")


def escape(name: str, special: re.Pattern[str] = _TEXT) -> str:
    """A name from the file system as valid text. Bytes that are not UTF-8 become `%XX`."""
    text = os.fsencode(name).decode("utf-8", "surrogateescape")
    return special.sub(lambda found: f"%{ord(found[0]) & 0xFF:02X}", text)


def unescape(text: str) -> str:
    """The name for the file system."""
    return os.fsdecode(_ESCAPE.sub(lambda found: bytes([int(found[1], 16)]), text.encode()))


def parent_of(path: str) -> str:
    return path.rpartition("/")[0] or ROOT


def name_of(path: str) -> str:
    return path.rpartition("/")[2]


def join(folder: str, name: str) -> str:
    return name if folder == ROOT else f"{folder}/{name}"


def tree_order(path: str) -> bytes:
    """A sort key that puts each folder directly before its contents."""
    return b"" if path == ROOT else os.fsencode(path).replace(b"/", b"\0")


def is_inside(path: str) -> bool:
    """Whether a relative path names something below its top, on this system."""
    if "\0" in path or (os.sep != "/" and re.search(r"[\\:]|[. ](/|\Z)", path)):
        return False
    return {"", ".", ".."}.isdisjoint(path.split("/"))


def folded(path: str) -> str:
    """Paths with the same result are one file on a disk that ignores case or Unicode normalisation."""
    if path.isascii():
        return path.lower()
    return unicodedata.normalize("NFD", unicodedata.normalize("NFD", path).upper().casefold())


def original_name(stored: str) -> tuple[str, str]:
    """The name that a stored name stands for, with any `.jpg` still on it, and its tag's sign if any."""
    text = os.fsencode(stored).decode("utf-8", "replace")
    tag = _TAG.search(text)
    name = unescape(_TAG.sub("", text))
    return name if is_inside(name) and "/" not in name else stored, tag[1] if tag else ""


class StoredNames:
    """Gives out paths in a vault that differ from one another on any disk."""

    def __init__(self, taken: Iterable[str]) -> None:
        self._taken = set(map(folded, (*OWN_NAMES, *taken)))
        self._next_number: dict[str, int] = {}

    def take(self, folder: str, name: str, *, coded: bool = False, tagged: bool = False) -> str:
        """A free path for the original `name` in the stored `folder`. `tagged` forces a tag."""
        text = escape(name, _PORTABLE)
        stem, dot, suffix = text.rpartition(".")
        if not stem or len(suffix.encode()) > _LONGEST_SUFFIX:
            stem, dot, suffix = text, "", ""
        sign, ending = ("~", dot + suffix + JPEG) if coded else ("=", dot + suffix)
        fits = len((stem + ending).encode()) <= _LONGEST_NAME
        if fits and not tagged and (path := self._claim(folder, stem + ending)):
            return path
        stem = _cut(stem, _LONGEST_NAME - len(f"%~1234567{ending}".encode()))
        key = folded(join(folder, stem + sign + ending))
        for number in count(self._next_number.get(key, 1)):
            if path := self._claim(folder, f"{stem}%{sign}{number}{ending}"):
                self._next_number[key] = number + 1
                break
        return path

    def _claim(self, folder: str, text: str) -> str:
        path = join(folder, os.fsdecode(text.encode()))
        if (key := folded(path)) in self._taken:
            return ""
        self._taken.add(key)
        return path


def _cut(text: str, most: int) -> str:
    """At most so many bytes, ending between characters and outside an escape."""
    if len(text.encode()) <= most:
        return text
    return re.sub(r"%.?\Z", "", text.encode()[:most].decode("utf-8", "ignore"))
