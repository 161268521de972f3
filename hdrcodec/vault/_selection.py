"""Finds the entries that paths and frame ranges name."""

from __future__ import annotations

import posixpath
import re
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from hdrcodec._files.failure import Failure
from hdrcodec.vault._manifest import Entry
from hdrcodec.vault._names import ROOT, name_of, parent_of
from hdrcodec.vault._report import Run

_FRAME = re.compile(r"(.*?)([0-9]+)((?:\.[A-Za-z]\w*)*)", re.DOTALL)


def select(run: Run, vault: Path, entries: dict[str, Entry], requests: Iterable[str]) -> set[str]:
    """The paths that are asked for, with all that is below them. A name that exists is never a range."""
    siblings = defaultdict(list)
    for path in entries:
        siblings[parent_of(path)].append(path)
    chosen = set()
    for request in requests:
        path = posixpath.normpath(request) if request else request
        found = [path] if path in entries else _frames(run, vault, path, siblings[parent_of(path)])
        if not found:
            raise Failure(vault, f"holds no {request!r}; give paths from the top of the original tree")
        chosen.update(found)
    for path in entries:
        if path != ROOT and parent_of(path) in chosen:
            chosen.add(path)
    return chosen


def _frames(run: Run, vault: Path, request: str, siblings: list[str]) -> list[str]:
    """The frames in a range such as `beauty.1001-1010.exr`. Those that the vault lacks are a failure."""
    from fileseq.frameset import FrameSet

    sequences = defaultdict(list)
    for path in siblings:
        if match := _FRAME.fullmatch(name_of(path)):
            sequences[match[1], match[3]].append((int(match[2]), path))
    name = name_of(request)
    for prefix, suffix in sorted(sequences, key=lambda ends: -len(ends[0])):
        numbers = name[len(prefix) : len(name) - len(suffix)]
        if prefix + numbers + suffix != name or not numbers[:1].isdigit():
            continue
        with suppress(ValueError):  # As fileseq raises for a malformed range.
            wanted = set(FrameSet(numbers.rstrip("#@")))
            frames = [(number, path) for number, path in sequences[prefix, suffix] if number in wanted]
            if frames and (lacking := wanted - {number for number, _ in frames}):
                run.fail(vault, f"lacks frames {FrameSet(sorted(lacking))} of {request}")
            return [path for _, path in frames]
    return []
