"""What a command is given. Commands do one file each and never print."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import NamedTuple, Protocol

from hdrcodec._cli.progress import Progress
from hdrcodec._files.job import FileJob, Result, Settings


class Job(NamedTuple):
    """One file to work on.

    Attributes:
        source: The input.
        output: A file or folder as the user typed it, or None for the command's default.
        options: The parsed flags.
        progress: Where to announce each stage of the work.
    """

    source: Path
    output: str | None
    options: Namespace
    progress: Progress

    @property
    def file_job(self) -> FileJob:
        """The job as the library takes it."""
        return FileJob(self.source, self.output, settings_of(self.options), self.progress.stage)


def settings_of(options: Namespace) -> Settings:
    """The flags that the library's `Settings` has fields for."""
    return Settings(**{name: value for name, value in vars(options).items() if name in Settings._fields})


class Command(Protocol):
    """What a module in `commands` provides."""

    SUMMARY: str
    EXAMPLES: str

    def add_arguments(self, parser: ArgumentParser) -> None:
        """Declare `source`, `output` if the command writes a file, and the flags."""

    def run(self, job: Job) -> Result:
        """Do the job. An error is put down to the source unless `blame` names another file."""
