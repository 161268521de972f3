"""Keeps each output, file or folder, from being more open than its source.

Modes are given at creation, where the umask narrows them further, so there is no moment with a wider one.
"""

from __future__ import annotations

import os
import stat
import sys
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from pathlib import Path

from hdrcodec._files.streams import status_of


def widest_mode(sources: Iterable[Path], output: Path) -> int:
    """The permissions that `output` may have: any for its owner, and for others what every source grants."""
    mode = 0o777
    for source in sources:
        with suppress(OSError):  # Reading it will fail too.
            status = status_of(source)
            if stat.S_ISREG(status.st_mode) or stat.S_ISDIR(status.st_mode):
                mode &= granted(status.st_mode, status.st_gid, new_group(output))
    return mode


def make_folder(folder: Path, sources: Iterable[Path]) -> None:
    """Make a folder for what comes from the folders `sources`, unless it exists."""
    folder.mkdir(widest_mode(sources, folder), parents=True, exist_ok=True)


def mirror_folders(folder: Path, source: Path) -> None:
    """Make a folder of an output tree, and those above it, each like its counterpart in the source tree."""
    if not folder.exists():
        mirror_folders(folder.parent, source.parent)
        make_folder(folder, [source])


def exposed_bits(source: Path, output: Path, folders: Iterable[Path]) -> dict[Path, int]:
    """For each relative folder, the bits of the users who can enter it in the output but not the source.

    An output folder that exists already is left as it is, so the files in it must do without these bits.
    """

    @cache
    def shut_out(folder: Path) -> tuple[int, int]:
        above = shut_out(folder.parent) if folder.parts else (0, 0)
        wanted = actual = widest_mode([source / folder], output / folder)
        with suppress(OSError):
            original, status = (source / folder).stat(), (output / folder).stat()
            wanted, actual = granted(original.st_mode, original.st_gid, status.st_gid), status.st_mode
        return above[0] | _cannot_enter(wanted), above[1] | _cannot_enter(actual)

    return {folder: shut_out(folder)[0] & ~shut_out(folder)[1] for folder in folders}


def _cannot_enter(mode: int) -> int:
    return (0 if mode & stat.S_IXGRP else stat.S_IRWXG) | (0 if mode & stat.S_IXOTH else stat.S_IRWXO)


def granted(mode: int, source_group: int, group: int) -> int:
    """The widest mode for a copy in `group`. In another group, all get what both group and others had."""
    if group == source_group:
        return stat.S_IRWXU | mode & 0o077
    shared = mode >> 3 & mode & 0o007
    return stat.S_IRWXU | shared << 3 | shared


def new_group(path: Path) -> int:
    """The group that a new file gets. Linux gives it the folder's only if that has the setgid bit."""
    folder = next(filter(os.path.exists, Path(os.path.realpath(path)).parents), path).stat()
    if sys.platform == "linux" and not folder.st_mode & stat.S_ISGID:
        return os.getegid()
    return folder.st_gid
