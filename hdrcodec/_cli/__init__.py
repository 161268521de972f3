"""The `hdrcodec` command. Nothing here imports numpy or the codec until a command runs."""

from __future__ import annotations

import os
import sys
from collections.abc import Sequence
from pathlib import Path

from hdrcodec._cli import terminal
from hdrcodec._cli.failure import Failure, UsageError, blame
from hdrcodec._cli.job import Job
from hdrcodec._cli.parser import parse
from hdrcodec._cli.progress import Progress
from hdrcodec._cli.signals import Interruption

__all__ = ["main"]


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command line and return its exit status. A signal ends the process once it has tidied up."""
    # The codec has threads of its own. OpenBLAS's would only lengthen start-up and compete with them.
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    with Interruption() as interruption:
        try:
            command, options = parse(sys.argv[1:] if arguments is None else arguments)
            job = Job(Path(options.source), options.output, options, Progress(wanted=not options.quiet))
            interruption.subject = options.source
            with blame(job.source), job.progress:
                result = command.run(job)
            terminal.report(result, quiet=options.quiet)
        except Failure as failure:
            if not interruption.received:
                terminal.remark(str(failure))
            return 2 if isinstance(failure, UsageError) else 1
    return 0
