"""Lists the files under a folder."""

from __future__ import annotations

import os
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from hdrcodec._cli.batch.task import Outcome
from hdrcodec._cli.failure import Failure, blame
from hdrcodec._system.atomic import is_temporary


class Tree(NamedTuple):
    """The size of each file by its path from the top, and what could not be entered."""

    sizes: dict[Path, int]
    unlisted: list[Outcome]


def walk(top: Path) -> Tree:
    """Everything under `top`. Links to folders are not followed, as they can loop."""
    tree = Tree({}, [])
    pending = [Path()]
    while pending:
        folder = pending.pop()
        try:
            with blame(top / folder), os.scandir(top / folder) as listing:
                entries = sorted(listing, key=lambda entry: entry.name)
        except Failure as failure:
            if not folder.parts:
                raise
            tree.unlisted.append(Outcome("failed", top / folder, reason=str(failure)))
            continue
        for entry in entries:
            path = Path(entry.path)
            if entry.is_dir(follow_symlinks=False):
                pending.append(folder / entry.name)
            elif os.path.isdir(path):  # noqa: PTH112, as Path.is_dir raises where access is denied.
                note = f"{path} is a link to a folder, which is not followed"
                tree.unlisted.append(Outcome("ignored", path, reason="a link to a folder", notes=(note,)))
            elif not is_temporary(entry.name):
                tree.sizes[folder / entry.name] = _size(entry)
    return tree


def _size(entry: os.DirEntry[str]) -> int:
    with suppress(OSError):  # The worker meets the same error, and reports it.
        return entry.stat().st_size
    return 0
