"""Keeps a vault from being more open than its source."""

from __future__ import annotations

import stat
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from hdrcodec._files.permissions import granted
from hdrcodec.vault._manifest import Entry

PRIVATE = 0o700
_ACLS = ("system.posix_acl_access", "system.nfs4_acl")
_WRITE = 0o022


def widest_mode(entry: Entry, group: int) -> int:
    """The permissions that an entry's stored file or folder may have, if it belongs to `group`."""
    if any(name in _ACLS for name, _ in entry.xattrs):
        return PRIVATE  # The mode's group bits are then only a limit, and single users may be shut out.
    # Where the source is sticky, others could add to it but not remove from it.
    return granted(entry.mode, entry.gid, group) & ~(_WRITE if entry.mode & stat.S_ISVTX else 0)


def manifest_mode(entries: Iterable[Entry], group: int) -> int:
    """It gives every name, hash and attribute, so only those who may read all of the source may read it."""
    readers = 0o044
    for entry in entries:
        if entry.kind == "omitted" or any(name.startswith("trusted.") for name, _ in entry.xattrs):
            return PRIVATE
        if entry.kind != "symlink":
            mode = widest_mode(entry, group)
            readers &= mode & (mode << 2 if entry.kind == "folder" else mode)
    return PRIVATE | readers


def narrow(place: Path, found: Entry, widest: int) -> bool:
    """Take from what was `found` at a place the permissions that it must not have. False if it keeps some."""
    if not (excess := found.mode & 0o077 & ~widest):
        return True
    with suppress(OSError):
        place.chmod(found.mode & ~excess)
    return not place.stat().st_mode & excess
