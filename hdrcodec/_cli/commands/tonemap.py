"""`hdrcodec tonemap`."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from functools import partial
from typing import TYPE_CHECKING

from hdrcodec._cli.failure import UsageError
from hdrcodec._cli.filtering import command
from hdrcodec._cli.job import Job, Result

if TYPE_CHECKING:
    from hdrcodec._cli.filtering.layer import Layer
    from hdrcodec._formats.catalog import Format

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
    command.add_arguments(parser, "IN with the suffix .tonemapped.jpg")
    add = parser.add_argument_group("the filter").add_argument
    for name, lowest, highest, meaning in _SETTINGS:
        add(f"--{name}", type=command.number(lowest, highest), metavar=name[0].upper(), help=meaning)
    add("--method", choices=("adaptive", "paper"), default="adaptive", help="(default: adaptive)")


def run(job: Job) -> Result:
    if job.options.compression is not None and job.options.method == "paper":
        raise UsageError("", "--method paper has one global curve, and takes no --compression")
    return command.run(job, ".tonemapped.jpg", "tone mapping", partial(_tonemap, job.options))


def _tonemap(options: Namespace, layer: Layer, output_format: Format) -> Layer:
    from hdrcodec import filters
    from hdrcodec._cli.filtering import colours

    given = {name: value for name, *_ in _SETTINGS if (value := getattr(options, name)) is not None}
    layer = colours.as_light(colours.for_curve(layer, output_format))
    signal = filters.tonemap(layer.colour, method=options.method, threads=options.threads, **given)
    return colours.with_srgb(layer, signal)
