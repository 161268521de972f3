"""`hdrcodec enhance`."""

from __future__ import annotations

from argparse import ArgumentParser
from functools import partial

from hdrcodec._cli import flags
from hdrcodec._cli.job import Job
from hdrcodec._files.failure import UsageError
from hdrcodec._files.job import Result

SUMMARY = "Raise the contrast of a dull or dark picture."
EXAMPLES = """\
  hdrcodec enhance fog.jpg                        writes fog.enhanced.jpg
  hdrcodec enhance fog.jpg a.jpg --strength 0.5   a gentler result
  hdrcodec enhance night.bmp lit.png --denoise    removes noise first
  hdrcodec enhance room.exr room.jpg              tone-maps first
"""


def add_arguments(parser: ArgumentParser) -> None:
    flags.add_filter(parser, "IN with .enhanced before its suffix")
    add = parser.add_argument_group("the filter").add_argument
    add(
        "--strength",
        type=flags.number(0, 10),
        default=1.0,
        metavar="S",
        help="0 changes nothing, and more is stronger (default: 1)",
    )
    add("--denoise", action="store_true", help="remove noise first")
    add(
        "--detail",
        type=flags.number(0, 10),
        default=0.5,
        metavar="E",
        help="how much texture is added back (default: 0.5)",
    )
    add(
        "--method",
        choices=("refined", "paper", "rg-cache", "cache", "he"),
        default="refined",
        help="all but refined equalise fully, as published, and take no strength (default: refined)",
    )


def run(job: Job) -> Result:
    options = job.options
    if options.strength != 1 and options.method != "refined":
        raise UsageError("", f"--method {options.method} equalises fully, and takes no --strength")
    from hdrcodec._filtering import operations

    given = {name: getattr(options, name) for name in ("strength", "method", "detail", "denoise", "threads")}
    suffix = operations.marked_suffix(job.source, "enhanced")
    return operations.filter_file(job.file_job, suffix, "enhancing", partial(operations.enhance, **given))
