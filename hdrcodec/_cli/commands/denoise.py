"""`hdrcodec denoise`."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from functools import partial
from typing import TYPE_CHECKING

from hdrcodec._cli.filtering import command
from hdrcodec._cli.job import Job, Result

if TYPE_CHECKING:
    from hdrcodec._cli.filtering.layer import Layer
    from hdrcodec._formats.catalog import Format

SUMMARY = "Remove noise from a photograph or an HDR image."
EXAMPLES = """\
  hdrcodec denoise night.jpg                           writes night.denoised.jpg
  hdrcodec denoise night.jpg soft.png --strength 1.5   removes more
  hdrcodec denoise shot.exr clean.exr --layer diffuse  the other layers pass through
"""


def add_arguments(parser: ArgumentParser) -> None:
    command.add_arguments(parser, "IN with .denoised before its suffix")
    add = parser.add_argument_group("the filter").add_argument
    add(
        "--strength",
        type=command.number(0, 10),
        default=1.0,
        metavar="S",
        help="multiplies the noise level (default: 1)",
    )
    add(
        "--sigma",
        type=command.number(0, 2**32),
        metavar="S",
        help="the noise's standard deviation, in sample values (default: measured)",
    )
    add("--method", choices=("refined", "paper"), default="refined", help="(default: refined)")


def run(job: Job) -> Result:
    return command.run(
        job, command.marked_suffix(job, "denoised"), "denoising", partial(_denoise, job.options)
    )


def _denoise(options: Namespace, layer: Layer, _: Format) -> Layer:
    from dataclasses import replace

    from hdrcodec import filters

    colour = filters.denoise(
        layer.colour,
        sigma=options.sigma,
        strength=options.strength,
        method=options.method,
        linear=layer.is_linear,
        threads=options.threads,
    )
    return replace(layer, colour=colour)
