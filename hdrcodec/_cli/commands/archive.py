"""`hdrcodec archive`."""

from __future__ import annotations

from argparse import ArgumentParser
from pathlib import Path

from hdrcodec._cli import flags
from hdrcodec._cli.job import Job
from hdrcodec._files.job import Result

SUMMARY = "Store a whole tree as a vault, from which everything returns."
EXAMPLES = """\
  hdrcodec archive show/ vault/           run it again to resume, or to add new files
  hdrcodec archive show/ vault/ --force   also replaces files that have changed
  hdrcodec archive show/ vault/ --prune   also drops files that are gone
  hdrcodec verify vault/ show/ && rm -r show/
"""


def add_arguments(parser: ArgumentParser) -> None:
    parser.usage = "%(prog)s SRC VAULT [flags]"
    add = parser.add_argument
    add("source", type=flags.folder_name, metavar="SRC", help="the folder to archive")
    add("output", type=flags.folder_name, metavar="VAULT", help="a new or empty folder, or a vault of SRC")
    add("-f", "--force", action="store_true", help="replace what has changed in SRC")
    add("--prune", action="store_true", help="drop what is gone from SRC")
    add(
        "--effort",
        type=flags.whole_number(1, 3),
        default=2,
        metavar="1|2|3",
        help="1 is fastest, 3 is smallest (default: 2)",
    )
    flags.add_resources(parser)
    flags.add_workers(parser, "the run, on all cores", "print the summary as JSON")


def run(job: Job) -> Result:
    from hdrcodec._cli import vaults
    from hdrcodec.vault._archiving import archive

    vault, options = Path(job.options.output), job.options
    return vaults.run(
        job, lambda run: archive(run, job.source, vault, prune=options.prune, effort=options.effort)
    )
