"""What a run on a vault reports, and how it hands files to workers."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from hdrcodec._files.failure import Failure, blame
from hdrcodec._model.errors import HdrCodecError

if TYPE_CHECKING:
    from hdrcodec._batch.running import Events
    from hdrcodec._batch.task import Outcome, Task, Work
    from hdrcodec._files.job import Settings
    from hdrcodec.vault._manifest import Entry


@dataclass
class Report:
    """What `archive`, `verify` or `restore` did. The counts are of what the vault holds, or was asked for.

    Attributes:
        files: Regular files. Each name of a hard-linked one counts.
        folders: Folders, without the top.
        links: Symbolic links.
        written: The files that this run had to write.
        source_bytes: The size of the originals.
        stored_bytes: The size of the stored files.
        coded: Stored files that are JPEGs with a coded picture.
        uncoded: For each reason why files are stored whole, how many are.
        notes: Lines on things that you should know, although they are no failure.
        failures: A line for each thing that is wrong, naming the file and the cause.
    """

    files: int = 0
    folders: int = 0
    links: int = 0
    written: int = 0
    source_bytes: int = 0
    stored_bytes: int = 0
    coded: int = 0
    uncoded: dict[str, int] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)


class VaultError(HdrCodecError):
    """A run on a vault was refused or had failures. Its `report` lists them, with what was done."""

    def __init__(self, report: Report) -> None:
        super().__init__(report)
        self.report = report

    def __str__(self) -> str:
        first, *others = self.report.failures
        return f"{first} (and {len(others):,} more)" if others else first


class Run:
    """One run's settings and report. A failure is passed on when it happens, and stops nothing else."""

    def __init__(self, settings: Settings, events: Events) -> None:
        self.settings, self.events, self.report = settings, events, Report()

    def note(self, line: str) -> None:
        self.report.notes.append(line)
        self.events.note(line)

    def fail(self, subject: Path | str, cause: str) -> None:
        from hdrcodec._batch.task import Outcome

        line = str(Failure(subject, cause))
        self.report.failures.append(line)
        self.events.finished(Outcome("failed", Path(subject), reason=line))

    @contextmanager
    def attempt(self, subject: Path) -> Iterator[None]:
        """An error in the block becomes a failure of this file."""
        try:
            with blame(subject):
                yield
        except Failure as failure:
            self.fail(failure.subject, failure.cause)

    @contextmanager
    def results(self, work: Work, tasks: list[Task], label: str) -> Iterator[Iterator[tuple[Task, Outcome]]]:
        """The tasks as they finish. Leaving the block stops the workers."""
        from hdrcodec._batch.running import Events, run_tasks

        if not tasks:
            yield iter(())
            return
        events = Events(self.events.stage, self.events.note)
        with closing(run_tasks(work, tasks, self.settings, events, label)) as results:
            yield results

    def count(self, entries: Iterable[Entry]) -> None:
        """Fill in the report's totals."""
        report, seen = self.report, set()
        for entry in entries:
            report.files += entry.kind == "file"
            report.folders += entry.kind == "folder" and entry.path != "."
            report.links += entry.kind == "symlink"
            if entry.kind != "file" or entry.stored in seen:
                continue
            seen.add(entry.stored)
            report.source_bytes += entry.size
            report.stored_bytes += entry.stored_size
            if entry.storage == "coded":
                report.coded += 1
            else:
                plain = "unreadable as a picture" if entry.reason else "not a picture that is coded"
                reason = plain if entry.storage == "plain" else "carried whole in a JPEG"
                report.uncoded[reason] = report.uncoded.get(reason, 0) + 1


def cause_of(task: Task, outcome: Outcome) -> str:
    """Why a task failed, without its source's name. A cluster gives that as an absolute path."""
    return outcome.reason.removeprefix(f"{task.source}: ").removeprefix(f"{task.source.absolute()}: ")
