"""`hdrcodec tonemap`."""

from __future__ import annotations

from argparse import ArgumentParser
from functools import partial

from hdrcodec._cli import flags
from hdrcodec._cli.job import Job
from hdrcodec._files.failure import UsageError
from hdrcodec._files.job import Result

SUMMARY = "Show an HDR image as an ordinary picture, with detail in shadows and highlights."
EXAMPLES = """\
  hdrcodec tonemap desk.exr                          writes desk.tonemapped.jpg
  hdrcodec tonemap sky.hdr sky.png --exposure -0.5   half a stop darker
  hdrcodec tonemap desk.jpg print.tif                from the master in a JPEG that encode wrote
"""

_SETTINGS = (
    ("exposure", -10, 10, "stops added to the automatic exposure (default: 0)"),
    ("compression", 0, 0.9, "the share of large brightness differences to remove (default: fitted)"),
    ("contrast", 0, 4, "local contrast (default: 1)"),
    ("saturation", 0, 2, "0 is grey (default: 1)"),
    ("denoise", 0, 4, "multiplies the measured noise; 0 removes none (default: 1)"),
)
"""Flags that are passed to `filters.tonemap` under their own names, with their ranges."""


def add_arguments(parser: ArgumentParser) -> None:
    flags.add_filter(parser, "IN with the suffix .tonemapped.jpg")
    add = parser.add_argument_group("the filter").add_argument
    for name, lowest, highest, meaning in _SETTINGS:
        add(f"--{name}", type=flags.number(lowest, highest), metavar=name[0].upper(), help=meaning)
    add("--method", choices=("adaptive", "paper"), default="adaptive", help="(default: adaptive)")


def run(job: Job) -> Result:
    options = job.options
    if options.compression is not None and options.method == "paper":
        raise UsageError("", "--method paper has one global curve, and takes no --compression")
    from hdrcodec._filtering import operations

    given = {name: value for name, *_ in _SETTINGS if (value := getattr(options, name)) is not None}
    work = partial(operations.tonemap, method=options.method, threads=options.threads, **given)
    return operations.filter_file(job.file_job, ".tonemapped.jpg", "tone mapping", work)
