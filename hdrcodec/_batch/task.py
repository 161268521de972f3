"""A task, its outcome, and how a worker turns the one into the other."""

from __future__ import annotations

from collections.abc import Callable, Generator
from pathlib import Path
from typing import Any, Literal, NamedTuple

from hdrcodec._files.failure import Failure, blame
from hdrcodec._files.job import Settings
from hdrcodec._model.bound import Bound
from hdrcodec._model.errors import LimitError

Status = Literal["done", "skipped", "ignored", "failed", "salvaged", "deferred"]


class Task(NamedTuple):
    """One file of a tree. Whether it is an image at all is for the worker to find out.

    Attributes:
        source: The file.
        size: Its length in bytes.
        partner: For encode and preview the output.
            For decode the output, less any suffix that its format adds.
            For verify the JPEG that should restore `source`, or None if `source` is the one to check.
        base: The user's own rendering of it.
        exposure: That of its sequence.
        is_output: `partner` is known to be its output, even if the task fails.
        is_named: The user named it, so it is never left alone.
        exposed_bits: Permissions that its output must not have, as its folder is more open than the source's.
        details: Whatever else its `Work` needs.
    """

    source: Path
    size: int
    partner: Path | None = None
    base: Path | None = None
    exposure: float | None = None
    is_output: bool = False
    is_named: bool = False
    exposed_bits: int = 0
    details: Any = None


class Reading(NamedTuple):
    """What measuring a frame finds.

    Attributes:
        frame: The display window, or else the size.
        is_light: The picture needs a tone curve.
        exposure: The one that suits it, or None if it is black.
        fits: For `tonemap`, the values that suit it.
    """

    frame: object
    is_light: bool = True
    exposure: float | None = None
    fits: dict[str, float] | None = None


class Outcome(NamedTuple):
    """What became of a file.

    Attributes:
        status: `skipped` was finished before, `ignored` is not for this command, and `deferred` needs more
            memory than its worker may take.
        bound: The loosest bound in its JPEG.
        reason: Why it failed, as a line to print, or why it was ignored.
        other_options: The flags that a skipped JPEG was not made with.
        carried: Its JPEG carries the original whole.
        hint: As in `Result`.
    """

    status: Status
    source: Path
    output: Path | None = None
    source_bytes: int = 0
    output_bytes: int = 0
    bound: Bound = Bound()
    reason: str = ""
    notes: tuple[str, ...] = ()
    other_options: tuple[str, ...] = ()
    carried: bool = False
    hint: str = ""
    reading: Reading | None = None
    info: dict[str, Any] | None = None


def failed(source: Path, cause: str) -> Outcome:
    """The outcome of a file that no command got to report on."""
    return Outcome("failed", source, reason=f"{source}: {cause}")


Work = Callable[[Task, Settings], Outcome]
"""Does one task. Workers are sent it, so it is a module's function, or a `partial` of one."""
Results = Generator[tuple[Task, Outcome], None, None]
"""Tasks as they finish. Closing it stops the workers."""


def perform(work: Work, task: Task, settings: Settings, share: int | None = None) -> Outcome:
    """A failure becomes an outcome. A picture with over `share` bytes of samples is deferred, unallocated."""
    limit = settings.max_bytes if share is None else min(share, settings.max_bytes)
    can_defer = limit < settings.max_bytes
    if can_defer and task.size > limit:
        return Outcome("deferred", task.source)
    try:
        with blame(task.source):
            return work(task, settings._replace(max_bytes=limit, exposed_bits=task.exposed_bits))
    except Failure as failure:
        if can_defer and isinstance(failure.__cause__, LimitError):
            return Outcome("deferred", task.source)
        return Outcome("failed", task.source, task.partner if task.is_output else None, reason=str(failure))
