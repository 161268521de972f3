"""Several inputs on one command line. Two names are always IN and OUT, except to `info`."""

from __future__ import annotations

import os
from pathlib import Path

from hdrcodec._cli.failure import UsageError
from hdrcodec._cli.job import Job


def gathered(job: Job) -> Job:
    """The job with all its inputs as `options.inputs`, and their count in the place of a source."""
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
