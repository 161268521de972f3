"""`hdrcodec restore`."""

from __future__ import annotations

from argparse import ArgumentParser
from pathlib import Path

from hdrcodec._cli import flags
from hdrcodec._cli.job import Job
from hdrcodec._files.job import Result

SUMMARY = "Write the original tree, or parts of it, from a vault."
EXAMPLES = """\
  hdrcodec restore vault/ show/                              everything
  hdrcodec restore vault/ show/ sh010 edit/cut.edl           a folder and a file
  hdrcodec restore vault/ show/ sh010/beauty.1001-1010.exr   a range of frames
"""


def add_arguments(parser: ArgumentParser) -> None:
    parser.usage = "%(prog)s VAULT DEST [PATH...] [flags]"
    add = parser.add_argument
    add("source", type=flags.folder_name, metavar="VAULT", help="a folder that archive wrote")
    add("output", type=flags.folder_name, metavar="DEST", help="the folder to restore into")
    add("paths", nargs="*", default=[], metavar="PATH", help="only this file, folder or range of frames")
    add("-f", "--force", action="store_true", help="replace files in DEST that differ")
    flags.add_resources(parser)
    flags.add_workers(parser, "the run, on all cores", "print the summary as JSON")


def run(job: Job) -> Result:
    from hdrcodec._cli import vaults
    from hdrcodec.vault._restoring import restore

    return vaults.run(job, lambda run: restore(run, job.source, Path(job.options.output), job.options.paths))
