"""A vault's manifest and journal: their entries, and the lines that hold them (section 4 of vault.md)."""

from __future__ import annotations

import base64
import hashlib
import json
import os
import re
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, Literal, NamedTuple

from hdrcodec._files.vaults import MANIFEST
from hdrcodec._model.errors import UnsupportedError
from hdrcodec.vault._names import OWN_NAMES, ROOT, escape, is_inside, parent_of, unescape

FORMAT, VERSION = "hdrcodec-vault", 1
Kind = Literal["folder", "file", "symlink", "omitted", "pending"]

_SECOND = 10**9
_CRC = re.compile(rb',"crc":"([0-9a-f]{8})"}\n')
_CRC_LENGTH = len(b',"crc":"00000000"}\n')
_SHA256 = re.compile(r"[0-9a-f]{64}")
_MODE = re.compile(r"[0-7]{4}")
_COMMON = ("mode", "uid", "gid", "mtime")
_REQUIRED = {
    "folder": ("stored", *_COMMON),
    "file": ("size", "sha256", "stored", "storage", "stored_size", "stored_sha256", *_COMMON),
    "symlink": ("target", *_COMMON),
    "omitted": ("reason",),
    "pending": ("stored",),
}
_OPTIONAL = {
    "folder": ("xattrs",),
    "file": ("ctime", "hard_link", "uncompressed_size", "reason", "xattrs"),
    "symlink": ("hard_link", "xattrs"),
}
_to_json = json.JSONEncoder(ensure_ascii=False, separators=(",", ":")).encode


class Entry(NamedTuple):
    """One name of the original tree. Names are as `os.fsdecode` gives them, and paths are joined by `/`.

    Attributes:
        kind: `omitted` could not be archived. `pending`, in a journal, announces a stored file.
        path: From the top of the original tree, which is itself `.`.
        stored: For a file or folder, its path from the top of the vault.
        storage: `plain` is a copy. `coded` and `carried` are JPEGs from which `hdrcodec.restore` gives it.
        mode: The permission bits, without the file type.
        mtime: The modification time in nanoseconds.
        ctime: The source's change time, by which a later run knows that it need not read the file.
        target: What a symbolic link holds.
        hard_link: Entries with the same number above 0 are names of one file. Each has all its fields.
        uncompressed_size: For a coded OpenEXR file, its size without compression.
        reason: Why it was omitted, or why a picture is stored as a plain copy.
    """

    kind: Kind
    path: str
    stored: str = ""
    storage: str = "plain"
    size: int = 0
    sha256: str = ""
    stored_size: int = 0
    stored_sha256: str = ""
    mode: int = 0
    uid: int = 0
    gid: int = 0
    mtime: int = 0
    ctime: int = 0
    target: str = ""
    hard_link: int = 0
    uncompressed_size: int = 0
    reason: str = ""
    xattrs: tuple[tuple[str, bytes], ...] = ()


class Manifest(NamedTuple):
    """What can be read of a manifest.

    Attributes:
        entries: The sound ones by their paths. Unless there is damage, each follows its folder.
        damage: What is wrong with the manifest, if anything.
        sha256: That of the whole file.
    """

    entries: dict[str, Entry]
    damage: str = ""
    sha256: str = ""


def read_manifest(vault: Path) -> Manifest:
    """Raises UnsupportedError for a later version, and OSError if the file is there but cannot be opened."""
    if not (vault / MANIFEST).is_file():
        return Manifest({}, "is missing")
    with (vault / MANIFEST).open("rb") as file:
        return parse_manifest(file)


def parse_manifest(lines: Iterable[bytes]) -> Manifest:
    """A damaged line costs only its own entry."""
    entries: dict[str, Entry] = {}
    digest, damage, is_closed = hashlib.sha256(), "", False
    for number, line in enumerate(lines, 1):
        try:
            fields = _fields(line)
            _require(not is_closed and (number == 1) == ("format" in fields))
            if number == 1:
                _check_header(fields)
            elif "entries" in fields:
                is_closed = True
                _require(fields["entries"] == len(entries) and fields["sha256"] == digest.hexdigest())
            else:
                entry = _entry(fields)
                _require(entry.kind != "pending" and entry.path not in entries)
                entries[entry.path] = entry
                _require(_is_in_its_folder(entry, entries))
        except _BAD_LINE:
            damage = damage or f"is damaged at line {number:,}"
        digest.update(line)
    if not damage and not (is_closed and entries):
        damage = "is cut short"
    return Manifest(entries, damage, digest.hexdigest())


def parse_journal(lines: Iterable[bytes]) -> Iterator[Entry]:
    """The sound entries. A kill can leave part of a line."""
    for line in lines:
        try:
            fields = _fields(line)
            if "format" in fields:
                _check_header(fields)
            else:
                yield _entry(fields)
        except _BAD_LINE:
            continue


def manifest_lines(entries: Iterable[Entry]) -> Iterator[bytes]:
    """The whole manifest, for entries that each follow their folder."""
    digest, count = hashlib.sha256(header_line()), 0
    yield header_line()
    for line in map(entry_line, entries):
        digest.update(line)
        count += 1
        yield line
    yield _line({"entries": count, "sha256": digest.hexdigest()})


def header_line() -> bytes:
    return _line({"format": FORMAT, "version": VERSION})


def entry_line(entry: Entry) -> bytes:
    fields: dict[str, object] = {"kind": entry.kind, "path": escape(entry.path)}
    optional = [key for key in _OPTIONAL.get(entry.kind, ()) if getattr(entry, key)]
    for key in (*_REQUIRED[entry.kind], *optional):
        fields[key] = _written(key, getattr(entry, key))
    return _line(fields)


def _written(key: str, value: Any) -> object:
    match key:
        case "stored":
            return os.fsencode(value).decode()
        case "target" | "reason":
            return escape(value)
        case "mode":
            return f"{value:04o}"
        case "mtime" | "ctime":
            return divmod(value, _SECOND)
        case "xattrs":
            return {escape(name): base64.b64encode(data).decode() for name, data in value}
    return value


def _line(fields: dict[str, object]) -> bytes:
    start = _to_json(fields).encode()[:-1]
    return b'%s,"crc":"%08x"}\n' % (start, zlib.crc32(start))


_BAD_LINE = (ValueError, KeyError, TypeError, AttributeError, RecursionError)


def _require(condition: object) -> None:
    if not condition:
        raise ValueError


def _fields(line: bytes) -> dict[str, Any]:
    crc = _CRC.fullmatch(line[-_CRC_LENGTH:])
    _require(crc and int(crc[1], 16) == zlib.crc32(line[:-_CRC_LENGTH]))
    fields: dict[str, Any] = json.loads(line.decode())
    return fields


def _check_header(fields: dict[str, Any]) -> None:
    _require(fields["format"] == FORMAT and _number(fields["version"], 1, 2**63))
    if fields["version"] > VERSION:
        raise UnsupportedError(f"a vault of version {fields['version']} needs a newer release of hdrcodec")


def _entry(fields: dict[str, Any]) -> Entry:
    kind = fields["kind"]
    keys = (*_REQUIRED[kind], *(key for key in _OPTIONAL.get(kind, ()) if key in fields))
    entry = Entry(kind, unescape(fields["path"]), **{key: _read(key, fields[key]) for key in keys})
    if entry.path == ROOT:
        _require(kind == "folder" and entry.stored == ROOT)
    else:
        _require(is_inside(entry.path))
        if "stored" in keys:
            _require(is_inside(entry.stored) and entry.stored.partition("/")[0] not in OWN_NAMES)
    if kind == "file" and entry.storage == "plain":
        _require((entry.size, entry.sha256) == (entry.stored_size, entry.stored_sha256))
    return entry


def _read(key: str, value: Any) -> Any:
    match key:
        case "stored":
            return os.fsdecode(value.encode())
        case "storage":
            _require(value in ("plain", "coded", "carried"))
            return value
        case "sha256" | "stored_sha256":
            _require(_SHA256.fullmatch(value))
            return value
        case "reason":
            return unescape(value)
        case "target":
            return _name(value)
        case "mode":
            _require(_MODE.fullmatch(value))
            return int(value, 8)
        case "uid" | "gid":
            return _number(value, 0, 2**32)
        case "mtime" | "ctime":
            seconds, nanoseconds = value
            return _number(seconds, -(2**63), 2**63) * _SECOND + _number(nanoseconds, 0, _SECOND)
        case "xattrs":
            pairs = {_name(name): base64.b64decode(data, validate=True) for name, data in value.items()}
            return tuple(sorted(pairs.items()))
    return _number(value, 0, 2**63)


def _name(text: str) -> str:
    name = unescape(text)
    _require(name and "\0" not in name)
    return name


def _number(value: Any, lowest: int, end: int) -> int:
    _require(type(value) is int and lowest <= value < end)
    return int(value)


def _is_in_its_folder(entry: Entry, entries: dict[str, Entry]) -> bool:
    return entries[parent_of(entry.path)].kind == "folder"
