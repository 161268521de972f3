"""The file formats: how each is recognised, what it can hold, and the module that implements it."""

from __future__ import annotations

import importlib.util
import os
import re
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

from hdrcodec._formats.interface import Rules
from hdrcodec._model.errors import DamagedError, HdrCodecError, OptionError, UnsupportedError
from hdrcodec._model.picture import LOG_KEY, SAMPLE_TYPES, Part, Picture

if TYPE_CHECKING:
    from hdrcodec._model.recipe import Finding


@dataclass(frozen=True)
class Format:
    """One file format.

    Attributes:
        name: Its `Picture.format`, and the prefix of its metadata keys.
        title: Its name in messages.
        module: The module or package in this folder that implements it; see `interface`.
        suffixes: File name endings, in lower case.
        signature: A regular expression for the start of a file. Radiance's is optional.
        sample_types: The types it stores. The last one takes samples of any other type.
        layouts: The sets of channels it stores, or nothing if it stores any.
        shared_keys: The format-independent metadata it stores.
        has_parts: One file holds several parts.
        is_threaded: Its module's `read` and `write` also take `threads=`.
    """

    name: str
    title: str
    module: str
    suffixes: tuple[str, ...]
    signature: bytes
    sample_types: tuple[str, ...]
    layouts: tuple[str, ...] = ()
    shared_keys: tuple[str, ...] = ()
    has_parts: bool = False
    is_threaded: bool = False

    def load(self, role: str) -> Any:
        """Import the module that has one of the roles that `interface` lists."""
        return _module(f"{__package__}.{self.module}", role)

    @property
    def rules(self) -> Rules:
        """What conversion, comparison, cropping and tagging need to know of it."""
        return getattr(importlib.import_module(f"{__package__}.{self.module}"), "RULES", Rules())

    def unproven(self, file: BinaryIO) -> str:
        """Why our reading of a file that `read` accepts cannot be trusted, or nothing if it can."""
        module = self.load("proven")
        file.seek(0)
        if not (hasattr(module, "stored_layouts") and hasattr(module, "PROVEN")):
            return f"no {self.title} layout has been checked against an independent reader"
        for layout in module.stored_layouts(file):
            if layout not in module.PROVEN:
                return (
                    f"its {self.title} layout ({layout}) has not been checked against an independent reader"
                )
        return ""

    def left_behind(self, file: BinaryIO) -> str:
        """What such a file holds beyond its picture, or nothing if the format's module rules that out."""
        module = self.load("proven")
        file.seek(0)
        if not hasattr(module, "left_behind"):
            return f"it is a {self.title} file, whose own bytes would not return"
        return str(module.left_behind(file))


@cache
def _module(name: str, role: str) -> Any:
    top = importlib.import_module(name)
    if hasattr(top, "__path__"):
        for inner in (f"{name}.{role}", f"{name}.file"):
            if importlib.util.find_spec(inner):
                return importlib.import_module(inner)
    return top


TEXTURE_SUFFIX, TEXTURE_FORMATS = ".tx", ("tif", "exr")
TEXTURE_KEY = "tx"
"""Empty metadata of the first part, present if the source had that suffix."""

_ALL_TYPES = (*(name for name in SAMPLE_TYPES if name != "float64"), "float64")
_PHOTO_KEYS = ("icc", "exif", "xmp", "orientation")
FORMATS = {
    entry.name: entry
    for entry in (
        Format(
            "exr", "OpenEXR", "exr", (".exr", ".sxr", ".mxr"), rb"v/1\x01", ("uint32", "float16", "float32"),
            shared_keys=(*_PHOTO_KEYS, "chromaticities", "cicp"), has_parts=True, is_threaded=True,
        ),
        Format(
            "hdr", "Radiance", "radiance", (".hdr", ".pic", ".rgbe", ".xyze"),
            rb"(\xef\xbb\xbf)?#\?", ("float32",),
            layouts=("RGB",), shared_keys=("chromaticities",),
        ),
        Format("pfm", "PFM", "pfm", (".pfm",), rb"P[Ff]\s", ("float32",), layouts=("Y", "RGB")),
        Format(
            "tif", "TIFF", "tiff", (".tif", ".tiff", TEXTURE_SUFFIX), rb"II[*+]\0|MM\0[*+]", _ALL_TYPES,
            shared_keys=(*_PHOTO_KEYS, "chromaticities"), has_parts=True,
        ),
        Format(
            "png", "PNG", "png", (".png",), rb"\x89PNG", ("uint8", "uint16"),
            layouts=("Y", "YA", "RGB", "RGBA"), shared_keys=(*_PHOTO_KEYS, "chromaticities", "cicp"),
        ),
        Format("npy", "NumPy", "npy", (".npy",), rb"\x93NUMPY", _ALL_TYPES),
        Format(
            "jpg", "JPEG", "jpeg", (".jpg", ".jpeg"), rb"\xff\xd8\xff", ("uint8",),
            layouts=("Y", "RGB"), shared_keys=_PHOTO_KEYS,
        ),
        Format("bmp", "BMP", "bmp", (".bmp",), rb"BM.{12}.\0\0\0", ("uint8",), layouts=("Y", "RGB")),
        Format(
            "dpx", "DPX", "film.dpx", (".dpx",), rb"SDPX|XPDS", ("uint8", "uint16"),
            layouts=("Y", "RGB", "RGBA"), shared_keys=("orientation", LOG_KEY),
        ),
        Format(
            "cin", "Cineon", "film.cineon", (".cin",), rb"\x80\x2a\x5f\xd7|\xd7\x5f\x2a\x80",
            ("uint8", "uint16"), layouts=("Y", "RGB", "RGBA"), shared_keys=("orientation", LOG_KEY),
        ),
    )
}  # fmt: skip

SUFFIXES = {suffix: entry.name for entry in FORMATS.values() for suffix in entry.suffixes}
"""The format that each lower-case suffix stands for."""
READ_SUFFIXES = SUFFIXES | dict.fromkeys((".dng", ".lsm", ".ndpi", ".stk"), "tif") | {".apng": "png"}
"""With those of files that can only be carried, which are never written from samples."""

HEAD_SIZE = 1 << 16
"""The number of bytes that `sniff` needs, unless a Radiance header without a signature is longer."""

MAX_RADIANCE_HEADER = 1 << 24
_RADIANCE_FORMAT = rb"(?:\xef\xbb\xbf)?FORMAT[ \t]*=[ \t]*(?i:32-bit_rle)"
_UNSIGNED_RADIANCE = re.compile(
    rb"(?:(?!%b)[ \t\r]*+[^\0\n]++\n)*+(?:%b|\s*\n[ \t]*(?:[-+][XY][ \t]*\d+[ \t\r]*){2}\n)"
    % (_RADIANCE_FORMAT, _RADIANCE_FORMAT)
)
"""Radiance's tools need no signature: any lines of text, then the format, or a blank line and the size."""


def sniff(head: bytes) -> str | None:
    """The format of a file that starts with these bytes, if it is a known one."""
    for name, entry in FORMATS.items():
        if re.match(entry.signature, head, re.DOTALL):
            return name
    return "hdr" if _UNSIGNED_RADIANCE.match(head) else None


def identify(file: BinaryIO) -> Format:
    """The format of a seekable file, which is left at its start."""
    file.seek(0)
    head = file.read(HEAD_SIZE)
    if not head:
        raise DamagedError("the file is empty")
    name = sniff(head) or (None if b"\0" in head else sniff(head + file.read(MAX_RADIANCE_HEADER)))
    if name is None:
        titles = ", ".join(entry.title for entry in FORMATS.values())
        raise UnsupportedError(f"not an image in a known format ({titles})")
    file.seek(0)
    return FORMATS[name]


def format_of(path: str | os.PathLike[str], source_format: str = "") -> str:
    """The format that a file name's suffix, in any letter case, stands for. A texture keeps its source's."""
    suffix = Path(path).suffix
    if suffix.lower() == TEXTURE_SUFFIX and source_format in TEXTURE_FORMATS:
        return source_format
    if name := SUFFIXES.get(suffix.lower()):
        return name
    known = ", ".join(entry.suffixes[0] for entry in FORMATS.values())
    problem = f"the suffix {suffix} names no known format" if suffix else "the file name has no suffix"
    raise OptionError(f"{problem}; use one of {known}")


def note_suffix(picture: Picture, path: object) -> None:
    """Record that the picture was read from a texture, if `path` is the name of one."""
    is_named = isinstance(path, str | os.PathLike) and Path(path).suffix.lower() == TEXTURE_SUFFIX
    if is_named and picture.format in TEXTURE_FORMATS:
        picture.parts[0].metadata[TEXTURE_KEY] = b""


def named(name: str) -> Format:
    """The format with this name, which may be any of its suffixes."""
    return FORMATS[format_of(f"file.{name.removeprefix('.')}")]


def rules_of(*parts: Part) -> list[Rules]:
    """The rules of each format that owns a metadata key of these parts."""
    owners = {key.partition("/")[0] for part in parts for key in part.metadata}
    return [entry.rules for name, entry in FORMATS.items() if name in owners]


def with_shared_keys(picture: Picture, target: Format | None = None) -> Picture:
    """The picture with Exif, XMP and profiles under the shared keys, wherever its format kept them.

    The keys of `target`, the format that is about to be written, stay as they are.
    """
    for rules in rules_of(*picture.parts):
        if not target or rules is not target.rules:
            picture = rules.with_shared_keys(picture)
    return picture


def survey(source: memoryview, picture: Picture) -> list[Finding]:
    """Where the file from which `picture` was read keeps its samples, as far as that can be found."""
    name = "hdr" if picture.parts[0].rgbe else sniff(source[:HEAD_SIZE].tobytes())
    findings: list[Finding] = []
    if name and hasattr(module := FORMATS[name].load("survey"), "survey"):
        with suppress(HdrCodecError):
            findings.extend(module.survey(source, picture))
    return findings
