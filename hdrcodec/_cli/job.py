"""What a command is given and what it returns. Commands do one file each and never print."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple, Protocol

from hdrcodec._cli.failure import Failure
from hdrcodec._cli.progress import Progress


class Job(NamedTuple):
    """One file to work on.

    Attributes:
        source: The input.
        output: A file or folder as the user typed it, or None for the command's default.
        options: The parsed flags.
        progress: Where to announce each stage of the work.
        in_batch: It is one of many, so `output` is a name that the command chose.
    """

    source: Path
    output: str | None
    options: Namespace
    progress: Progress
    in_batch: bool = False


class Result(NamedTuple):
    """The outcome of a job.

    Attributes:
        summary: One line on what was done, which `--quiet` drops.
        lines: What the user asked to see.
        notes: Things that the user should know although the job succeeded.
        written: The output file.
        max_error: The loosest bound in the JPEG that was written or checked.
        carried: That JPEG carries its source whole.
        hint: A flag that the user may want. A run gives it once, and `--quiet` drops it.
        growth: How much larger than their sources the outputs are, in words. `--quiet` drops it.
        failure: Why the job counts as failed although it ran to its end.
    """

    summary: str = ""
    lines: Sequence[str] = ()
    notes: Sequence[str] = ()
    written: Path | None = None
    max_error: float = 0.0
    failure: Failure | None = None
    carried: bool = False
    hint: str = ""
    growth: str = ""


class Command(Protocol):
    """What a module in `commands` provides."""

    SUMMARY: str
    EXAMPLES: str

    def add_arguments(self, parser: ArgumentParser) -> None:
        """Declare `source`, `output` if the command writes a file, and the flags."""

    def run(self, job: Job) -> Result:
        """Do the job. An error is put down to the source unless `blame` names another file."""
