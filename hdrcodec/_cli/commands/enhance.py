"""`hdrcodec enhance`."""

from __future__ import annotations

from argparse import ArgumentParser
from functools import partial
from typing import TYPE_CHECKING

from hdrcodec._cli import flags
from hdrcodec._cli.job import Job
from hdrcodec._files.failure import UsageError
from hdrcodec._files.job import Result

if TYPE_CHECKING:
    from hdrcodec._filtering.operations import Filter

SUMMARY = "Raise the contrast of a dull or dark picture."
EXAMPLES = """\
  hdrcodec enhance fog.jpg                        writes fog.enhanced.jpg
  hdrcodec enhance fog.jpg a.jpg --strength 0.5   a gentler result
  hdrcodec enhance night.bmp lit.png --denoise    removes noise first
  hdrcodec enhance room.exr room.jpg              tone-maps first
  hdrcodec enhance scans/ better/                 a whole tree; run it again to resume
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


def filter_of(job: Job) -> Filter:
    """The flags as the library takes them."""
    options = job.options
    if options.strength != 1 and options.method != "refined":
        raise UsageError("", f"--method {options.method} equalises fully, and takes no --strength")
    from hdrcodec._filtering import operations

    given = {name: getattr(options, name) for name in ("strength", "method", "detail", "denoise")}
    step, used = partial(operations.enhance, **given), flags.values_of(options, *given, "layer")
    return operations.Filter("enhanced", "enhancing", step, used, options.format)


def run(job: Job) -> Result:
    chosen = filter_of(job)
    from hdrcodec._filtering.operations import filter_file

    return filter_file(chosen, job.file_job)
