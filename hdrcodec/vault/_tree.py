"""Reads a tree's names and metadata as entries, and gives restored files their metadata."""

from __future__ import annotations

import errno
import os
import stat
from contextlib import suppress
from pathlib import Path

from hdrcodec._files.failure import Failure, blame
from hdrcodec.vault._manifest import Entry
from hdrcodec.vault._names import ROOT, join

HAS_XATTRS = hasattr(os, "listxattr")
_SPECIAL = {stat.S_IFSOCK: "a socket", stat.S_IFIFO: "a named pipe"}
_PRIVILEGED = ("security.", "trusted.")
_SYSTEM_LABEL = "security.selinux"


def scan(top: Path, *, xattrs: bool = True) -> dict[str, Entry]:
    """Everything under `top`, each after its folder, without hashes. No link below `top` is followed.

    What cannot be read or kept is an `omitted` entry.
    """
    start = os.path.realpath(top)
    inodes: dict[tuple[int, int], int] = {}
    with blame(top):
        if not stat.S_ISDIR(top.stat().st_mode):
            raise Failure(top, "is not a folder")
        entries = {ROOT: describe(start, ROOT, inodes, xattrs=xattrs)}
    pending = [ROOT]
    while pending:
        folder = pending.pop()
        try:
            names = sorted(os.listdir(f"{start}/{folder}"), key=os.fsencode)  # noqa: PTH208, for speed.
        except OSError as error:
            if folder == ROOT:
                raise Failure(top, _cause(error)) from error
            entries[folder], names = Entry("omitted", folder, reason=_cause(error)), []
        for name in names:
            path = join(folder, name)
            try:
                entries[path] = describe(f"{start}/{path}", path, inodes, xattrs=xattrs)
            except OSError as error:
                entries[path] = Entry("omitted", path, reason=_cause(error))
            if entries[path].kind == "folder":
                pending.append(path)
    return entries


def describe(place: str, path: str, inodes: dict[tuple[int, int], int], *, xattrs: bool = True) -> Entry:
    """The entry `path` for the file at `place`. `inodes` numbers the files that have several names."""
    status = os.lstat(place)
    kind = stat.S_IFMT(status.st_mode)
    if kind not in (stat.S_IFREG, stat.S_IFDIR, stat.S_IFLNK):
        return Entry("omitted", path, reason=f"is {_SPECIAL.get(kind, 'a device')}, which cannot be archived")
    is_file, is_link = kind == stat.S_IFREG, kind == stat.S_IFLNK
    is_shared = kind != stat.S_IFDIR and status.st_nlink > 1 and status.st_ino
    return Entry(
        "file" if is_file else "symlink" if is_link else "folder",
        path,
        size=status.st_size if is_file else 0,
        mode=stat.S_IMODE(status.st_mode),
        uid=status.st_uid,
        gid=status.st_gid,
        mtime=status.st_mtime_ns,
        ctime=status.st_ctime_ns if is_file else 0,
        target=os.readlink(place) if is_link else "",  # noqa: PTH115, as a Path would tidy the text.
        hard_link=inodes.setdefault((status.st_dev, status.st_ino), len(inodes) + 1) if is_shared else 0,
        xattrs=_read_xattrs(place) if xattrs else (),
    )


def metadata_differences(one: Entry, other: Entry) -> list[str]:
    """The names of what differs, apart from contents and hard links."""
    pairs = {
        "mode": (one.mode, other.mode if other.kind != "symlink" else one.mode),
        "owner": ((one.uid, one.gid), (other.uid, other.gid)),
        "modification time": (one.mtime, other.mtime),
        "extended attributes": (one.xattrs, other.xattrs),
    }
    return [name for name, (first, second) in pairs.items() if first != second]


def apply_metadata(place: Path, entry: Entry) -> bool:
    """Set the owner, attributes, mode and time, never through a link. False if that needed privileges.

    The order matters: a new owner clears the set-ID bits and capabilities, and an ACL changes the mode.
    """
    mode, status = entry.mode, place.lstat()
    if (status.st_uid, status.st_gid) != (entry.uid, entry.gid) and hasattr(os, "chown"):
        for uid in (entry.uid, -1):
            with suppress(OSError):
                os.chown(place, uid, entry.gid, follow_symlinks=False)
                break
        status = place.lstat()
    # A program must not come to run as whoever restored it.
    mode &= ~(stat.S_ISUID * (status.st_uid != entry.uid) | stat.S_ISGID * (status.st_gid != entry.gid))
    try:
        has_all = _write_xattrs(place, entry)
    finally:
        if entry.kind != "symlink":
            place.chmod(mode)
        if entry.kind != "symlink" or os.utime in os.supports_follow_symlinks:
            os.utime(place, ns=(status.st_atime_ns, entry.mtime), follow_symlinks=entry.kind != "symlink")
    return has_all and (status.st_uid, status.st_gid) == (entry.uid, entry.gid)


def _read_xattrs(place: str | Path) -> tuple[tuple[str, bytes], ...]:
    try:
        names = os.listxattr(place, follow_symlinks=False) if HAS_XATTRS else []
    except OSError as error:
        if error.errno != errno.ENOTSUP:
            raise
        return ()
    return tuple((name, os.getxattr(place, name, follow_symlinks=False)) for name in sorted(names))


def _write_xattrs(place: Path, entry: Entry) -> bool:
    wanted, present, has_all = dict(entry.xattrs), dict(_read_xattrs(place)), True
    if wanted == present:
        return True
    if not HAS_XATTRS:
        raise Failure(place, "its extended attributes cannot be set on this system")
    if entry.kind != "symlink":
        place.chmod(0o700)  # Even the owner needs permission to write them.
    for name in sorted((wanted | present).keys(), key=lambda name: name.startswith("system.")):
        try:
            if name in wanted:
                os.setxattr(place, name, wanted[name], follow_symlinks=False)
            elif name != _SYSTEM_LABEL:
                os.removexattr(place, name, follow_symlinks=False)  # Such as an inherited ACL.
        except OSError as error:
            if not (isinstance(error, PermissionError) and name.startswith(_PRIVILEGED)):
                raise Failure(
                    place, f"its extended attribute {name} cannot be set: {_cause(error)}"
                ) from error
            has_all = False
    return has_all


def _cause(error: OSError) -> str:
    text = error.strerror or str(error)
    return text[:1].lower() + text[1:]


def lies_within(inner: Path, outer: Path) -> bool:
    """Whether `inner`, which need not exist, is the folder `outer` or below it."""
    real = Path(os.path.realpath(inner))
    with suppress(OSError):
        return any(place.exists() and place.samefile(outer) for place in (real, *real.parents))
    return False
