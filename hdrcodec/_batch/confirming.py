"""Confirms that the files which a worker read and wrote are the ones that the caller sees.

On a disk of its own, a worker can write an output that the caller never gets, or check another original than
the one that the caller will delete.
"""

from __future__ import annotations

import hashlib
import os
import time
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from io import BufferedReader
from pathlib import Path
from typing import NamedTuple

from hdrcodec._batch.task import Outcome, Task
from hdrcodec._files.failure import Failure, blame
from hdrcodec._files.job import Settings

_PATIENCE_SECONDS = 10.0
"""How long a network file system may show an old state."""
_RETRY_SECONDS = 1.0


class Sighting(NamedTuple):
    """A file as a worker saw it. A caller that finds the same `identity` need not hash it."""

    path: Path
    size: int
    identity: tuple[int, ...] | None
    digest: bytes


def witnessed(outcome: Outcome, settings: Settings) -> tuple[Outcome, list[Sighting]]:
    """On the worker: the outcome, with the files that it read and wrote."""
    if outcome.status not in ("done", "skipped", "salvaged"):
        return outcome, []
    is_unread = outcome.status == "skipped" and settings.trust_dates and not settings.verify
    try:
        sightings = [_sighting(outcome.output, is_output=True)] if outcome.output else []
        if not is_unread:
            sightings.append(_sighting(outcome.source, is_output=False))
    except Failure as failure:
        return _refuted(outcome, str(failure)), []
    return outcome, sightings


class _Claim(NamedTuple):
    task: Task
    outcome: Outcome
    sightings: list[Sighting]
    deadline: float


class Claims:
    """On the caller: outcomes that await confirmation. Retrying one does not delay the others."""

    def __init__(self) -> None:
        self._due: deque[tuple[float, _Claim]] = deque()

    def __len__(self) -> int:
        return len(self._due)

    def add(self, task: Task, outcome: Outcome, sightings: list[Sighting]) -> None:
        """Add a worker's outcome, to be checked at once."""
        now = time.monotonic()
        self._due.appendleft((now, _Claim(task, outcome, sightings, now + _PATIENCE_SECONDS)))

    def settled(self) -> Iterator[tuple[Task, Outcome]]:
        """Those that are now confirmed, and as failures those that have timed out."""
        now = time.monotonic()
        while self._due and self._due[0][0] <= now:
            _, claim = self._due.popleft()
            try:
                for sighting in claim.sightings:
                    _confirm(sighting)
            except Failure as failure:
                if now < claim.deadline:
                    self._due.append((time.monotonic() + _RETRY_SECONDS, claim))
                else:
                    reason = f"{failure}; do the workers share this machine's disk?"
                    yield claim.task, _refuted(claim.outcome, reason)
            else:
                yield claim.task, claim.outcome


def _refuted(outcome: Outcome, reason: str) -> Outcome:
    return Outcome("failed", outcome.source, outcome.output, reason=reason)


def _sighting(path: Path, *, is_output: bool) -> Sighting:
    with blame(path), path.open("rb") as file:
        status = os.fstat(file.fileno())
        # Some file systems make up inodes, count whole seconds, or give the modification time as the change
        # time. An output takes its source's modification time, so there a stale one would look the same.
        is_telling = status.st_ino and status.st_ctime_ns % 10**9
        is_telling = is_telling and not (is_output and status.st_ctime_ns == status.st_mtime_ns)
        return Sighting(path, status.st_size, _identity(status) if is_telling else None, _digest(file))


def _confirm(sighting: Sighting) -> None:
    """Opening a file or folder, unlike `stat`, makes NFS ask its server."""
    path = sighting.path
    with suppress(OSError):
        os.close(os.open(path.parent, os.O_RDONLY))
    with blame(path):
        if not path.is_file():
            raise Failure(path, "a worker has this file, but it is missing here")
        with path.open("rb") as file:
            status = os.fstat(file.fileno())
            if status.st_size != sighting.size or (
                _identity(status) != sighting.identity and _digest(file) != sighting.digest
            ):
                raise Failure(path, "differs from the file that a worker has under this name")


def _identity(status: os.stat_result) -> tuple[int, ...]:
    """Without the device, whose number differs between the machines that mount it."""
    return status.st_ino, status.st_mtime_ns, status.st_ctime_ns


def _digest(file: BufferedReader) -> bytes:
    return hashlib.file_digest(file, "sha256").digest()
