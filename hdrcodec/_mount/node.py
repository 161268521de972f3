"""What a path in the mount is."""

import os
from typing import NamedTuple, NoReturn

from hdrcodec._mount.contents import Source

Listing = dict[str, tuple[int, int]]
"""The names in a folder, each with its file type (or 0 if that is not known) and its inode."""


class Node(NamedTuple):
    """The fields of `stat`, with the time in nanoseconds, and a link's `target`."""

    mode: int
    inode: int
    links: int
    owner: int
    group: int
    size: int
    modified: int
    source: Source
    target: str = ""


def refuse(number: int) -> NoReturn:
    """Fail an operation with this `errno`."""
    raise OSError(number, os.strerror(number)) from None
