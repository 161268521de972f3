"""Lists the files under a folder, and finds those that have changed since."""

from __future__ import annotations

import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from hdrcodec._batch.task import Outcome, failed
from hdrcodec._files.failure import Failure, blame
from hdrcodec._system.atomic import is_temporary
from hdrcodec._system.changes import Fingerprint, fingerprint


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


class Snapshot:
    """The state of some files and folders. A strict run fails for any that changes before it ends."""

    def __init__(self, tops: Iterable[Path]) -> None:
        self._tops = list(tops)
        self._first = self._look()

    def revised(self, outcomes: list[Outcome]) -> tuple[list[Outcome], list[Outcome]]:
        """The outcomes that still hold, and a failure for each file that has come, gone or changed."""
        first, last = self._first, self._look()
        causes = dict.fromkeys(first.keys() - last.keys(), "was removed")
        causes |= dict.fromkeys(last.keys() - first.keys(), "arrived")
        causes |= {path: "changed" for path in first.keys() & last.keys() if first[path] != last[path]}
        reported = {outcome.source.absolute() for outcome in outcomes if outcome.status == "failed"}
        failures = [
            failed(path, f"{cause} during the run, so --strict cannot vouch for it; run the command again")
            for path, cause in sorted(causes.items())
            if path.absolute() not in reported
        ]
        stale = {path.absolute() for path in causes}  # A cluster's outcomes have absolute paths.
        holding = [
            outcome
            for outcome in outcomes
            if outcome.status == "failed"
            or stale.isdisjoint(path.absolute() for path in (outcome.source, outcome.output) if path)
        ]
        return holding, failures

    def _look(self) -> dict[Path, Fingerprint]:
        paths = []
        for top in self._tops:
            if os.path.isdir(top):  # noqa: PTH112, as Path.is_dir raises where access is denied.
                tree = walk(top)
                paths += [*(top / path for path in tree.sizes), *(each.source for each in tree.unlisted)]
            else:
                paths.append(top)
        return {path: fingerprint(path) for path in paths}


def _size(entry: os.DirEntry[str]) -> int:
    with suppress(OSError):  # The worker meets the same error, and reports it.
        return entry.stat().st_size
    return 0
