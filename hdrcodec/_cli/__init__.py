"""The `hdrcodec` command. Nothing here imports numpy or the codec until a command runs."""

from __future__ import annotations

import atexit
import gc
import os
import sys
from collections.abc import Sequence
from pathlib import Path

from hdrcodec._cli import terminal
from hdrcodec._cli.job import Command, Job
from hdrcodec._cli.parser import parse
from hdrcodec._cli.progress import Progress
from hdrcodec._cli.signals import Interruption
from hdrcodec._files.failure import Failure, UsageError, blame
from hdrcodec._files.job import Result, run_job
from hdrcodec._files.streams import STANDARD_INPUT, input_path, status_of

__all__ = ["main"]


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command line and return its exit status. A signal ends the process once it has tidied up."""
    # The codec has threads of its own. OpenBLAS's would only lengthen start-up and compete with them.
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    # Imports make many objects and no garbage. Searching them, then and at exit, slows a short run.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    with Interruption() as interruption:
        try:
            command, options = parse(sys.argv[1:] if arguments is None else arguments)
            job = Job(input_path(options.source), options.output, options, Progress(wanted=not options.quiet))
            if options.more:
                job = _gathered(job)
            interruption.subject = str(job.source)
            with blame(job.source), job.progress:
                result = _run(command, job)
            terminal.report(result, quiet=options.quiet)
        except Failure as failure:
            if not interruption.received:
                terminal.remark(str(failure))
            return 2 if isinstance(failure, UsageError) else 1
    return 0


def _run(command: Command, job: Job) -> Result:
    if job.options.takes_folders:
        if job.options.inputs or (job.source is not STANDARD_INPUT and job.source.is_dir()):
            from hdrcodec._cli import batch, vaults

            return vaults.verify_if_vault(job) or batch.run(job)
        for flag in ("json", "max_memory", "scheduler", "trust_dates"):
            if getattr(job.options, flag, None) and job.options.command != "info":
                status_of(job.source)  # A missing folder is the first thing to report.
                raise UsageError(job.source, f"is not a folder, which --{flag.replace('_', '-')} is for")
    return run_job(lambda _: command.run(job), job.file_job)


def _gathered(job: Job) -> Job:
    """The job with all its inputs as `options.inputs`, and their count in the place of a source.

    Two names are always IN and OUT, except to `info`.
    """
    options = job.options
    second = options.original if options.command == "verify" else options.output
    names, folder = [name for name in (options.source, second, *options.more) if name], None
    if options.command not in ("info", "verify"):
        *names, folder = names
        if not (os.path.isdir(folder) or (folder.endswith(("/", os.sep)) and not os.path.lexists(folder))):  # noqa: PTH112
            cause = "is not a folder, as the last of three or more names must be; end a new one in /"
            raise UsageError(folder, cause)
    for name in names:
        if name == "-":
            raise UsageError("", "standard input cannot be one of several inputs")
        if options.command != "info" and os.path.isdir(name):  # noqa: PTH112, as Path.is_dir can raise.
            raise UsageError(name, "is a folder, which cannot be one of several inputs")
    options.inputs, options.original = list(map(Path, names)), None
    return job._replace(source=Path(f"{len(names):,} inputs"), output=folder)
