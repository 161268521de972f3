"""`hdrcodec tonemap`."""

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

SUMMARY = "Show an HDR image as an ordinary picture, with detail in shadows and highlights."
EXAMPLES = """\
  hdrcodec tonemap desk.exr                          writes desk.tonemapped.jpg
  hdrcodec tonemap sky.hdr sky.png --exposure -0.5   half a stop darker
  hdrcodec tonemap desk.jpg print.tif                from the master in a JPEG that encode wrote
  hdrcodec tonemap shot/ proofs/ --format png        a whole tree; sequences do not flicker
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
    add("--no-steady", action="store_true", help="fit each numbered frame in a folder alone")


def filter_of(job: Job) -> Filter:
    """The flags as the library takes them."""
    options = job.options
    if options.compression is not None and options.method == "paper":
        raise UsageError("", "--method paper has one global curve, and takes no --compression")
    from hdrcodec._filtering import operations
    from hdrcodec.filters.wavelet._tonemap import Look

    given = {name: value for name, *_ in _SETTINGS if (value := getattr(options, name)) is not None}
    look = Look(method=options.method, **given)
    used = flags.values_of(look, *vars(look)) | flags.values_of(options, "no_steady", "layer")
    step, steady = partial(operations.tonemap, look=look), None if options.no_steady else look
    return operations.Filter("tonemapped", "tone mapping", step, used, options.format or "jpg", steady)


def run(job: Job) -> Result:
    chosen = filter_of(job)
    from hdrcodec._filtering.operations import filter_file

    return filter_file(chosen, job.file_job)
