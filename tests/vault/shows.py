"""Trees to archive, and a description of a tree that owes nothing to the package."""

import hashlib
import os
import stat
import struct
from contextlib import suppress
from pathlib import Path

import pytest
from cli.trees import write_master

import hdrcodec
from hdrcodec import vault

LATIN = os.fsdecode(b"caf\xe9")
MANIFEST, JOURNAL = "hdrcodec-manifest.jsonl", "hdrcodec-journal.jsonl"
IS_ROOT = getattr(os, "geteuid", lambda: 1)() == 0
ACL = struct.pack("<I", 2) + b"".join(
    struct.pack("<HHi", *each) for each in [(1, 6, -1), (2, 4, 1234), (4, 0, -1), (16, 4, -1), (32, 0, -1)]
)
"""User 1234 may read, and the group may not."""


def write_small(top):
    for number in (1001, 1002, 1003):
        write_master(f"{top}/shot/beauty.{number}.exr", number)
    Path(top, "shot/notes.txt").write_text("notes")
    Path(top, "cut.edl").write_text("the cut")
    Path(top, "empty").mkdir()
    Path(top, "latest").symlink_to("shot")


def write_awkward_names(top):
    """Regular files and folders, all of which return even without a manifest."""
    top = Path(top)
    pictures = [
        "a.exr",
        "A.exr",
        f"{LATIN}.exr",
        "n" * 251 + ".exr",
        "n" * 250 + "m.exr",
        "b.exr",
        "bare.exr",
    ]
    for seed, name in enumerate(pictures):
        write_master(top / name, seed, side=24)
    (top / "bare.exr").rename(top / "bare")
    (top / "ours").mkdir()
    exact = hdrcodec.encode_file(top / "b.exr", exact=True)
    for name in "ours/b.exr.jpg", "b.exr.jpg", "renamed.jpg", "jpeg.exr":
        (top / name).write_bytes(exact)
    (top / "samples.exr.jpg").write_bytes(hdrcodec.encode_file(top / "a.exr"))
    (top / "cut.exr").write_bytes((top / "a.exr").read_bytes()[:-99])
    (top / "empty.exr").touch()
    for folder in "Dir", "dir", "A.exr.jpg", LATIN, "lost+found":
        (top / folder).mkdir()
    texts = ["a.exr.jpg", "SHA256SUMS", "sha256sums", MANIFEST, JOURNAL, "Dir/x", "dir/x", f"{LATIN}/{LATIN}"]
    texts += ["line\nbreak", "back\\slash", "10:30?", "dot.", "NUL.txt", "%41", "a%=1.txt", "5%", "-", " "]
    texts += ["\u00e9", "e\u0301", "\u2028", "t" * 255, ".hdrcodec-00000000-000000000000.tmp", "._a.exr"]
    for name in texts:
        (top / name).write_bytes(os.fsencode(name))


def write_odd(top):
    """Everything that a vault promises to keep."""
    top = Path(top)
    write_small(top / "small")
    vault.archive(top / "small", top / "inner vault")  # First, as the names below make `top` seem a vault.
    write_awkward_names(top)
    (top / os.fsdecode(b"\xff" * 200)).write_text("too long once it is escaped")
    for name, target in {"out": "/etc", "up": "../..//", "broken": LATIN + "/none", "loop": "loop"}.items():
        (top / name).symlink_to(target)
    os.link(top / "a.exr", top / "dir/held.exr")
    os.link(top / "5%", top / "Dir/5%")
    os.link(top / "broken", top / "dir/broken", follow_symlinks=False)
    with suppress(OSError):  # Not every file system has them.
        os.setxattr(top / "a.exr", f"user.{LATIN}", b"\0\xff")
        os.setxattr(top / "Dir", "user.empty", b"")
        os.setxattr(top / "dot.", "system.posix_acl_access", ACL)
    if IS_ROOT:
        for name in "-", "up", "dir":
            os.chown(top / name, 1234, 5678, follow_symlinks=False)
    for name, mode in {"-": 0o6751, "a.exr": 0o400, "Dir": 0o555, "dir": 0o3770, ".": 0o750}.items():
        (top / name).chmod(mode)
    for name, time in {"a.exr": 123456789, "5%": -(10**15) - 1, "up": 10**18 + 1, "Dir": 5}.items():
        os.utime(top / name, ns=(0, time), follow_symlinks=False)


def state(top):
    """All that `rsync -aHX` keeps, by path."""
    found, first_names = {}, {}
    for path in [Path(top), *sorted(walk(top))]:
        name, status = path.relative_to(top).as_posix(), path.lstat()
        content = stat.S_ISREG(status.st_mode) and hashlib.sha256(path.read_bytes()).hexdigest()
        names = os.listxattr(path, follow_symlinks=False)
        found[name] = (
            os.readlink(path) if path.is_symlink() else content,  # noqa: PTH115
            (status.st_mode, status.st_uid, status.st_gid, status.st_mtime_ns),
            {each: os.getxattr(path, each, follow_symlinks=False) for each in names},
            first_names.setdefault(status.st_ino, name),
        )
    return found


def walk(top):
    return [Path(folder, name) for folder, folders, files in os.walk(top) for name in folders + files]


def contents(top):
    return {name: each[0] for name, each in state(top).items()}


def failures(function, *arguments, **options):
    with pytest.raises(vault.VaultError) as caught:
        function(*arguments, **options)
    assert "unexpected" not in "".join(caught.value.report.failures)
    return sorted(caught.value.report.failures)


def assert_returns(source, stored="vault"):
    vault.verify(stored, source)
    vault.restore(stored, f"{stored}.back")
    assert state(f"{stored}.back") == state(source)


def flip(path, position=None):
    """Change one bit, and keep the date."""
    status, data = Path(path).stat(), bytearray(Path(path).read_bytes())
    data[len(data) // 2 if position is None else position] ^= 1
    Path(path).write_bytes(data)
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))
