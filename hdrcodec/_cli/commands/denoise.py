"""`hdrcodec denoise`."""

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

SUMMARY = "Remove noise from a photograph, an HDR image or a render."
EXAMPLES = """\
  hdrcodec denoise night.jpg                           writes night.denoised.jpg
  hdrcodec denoise night.jpg soft.png --strength 1.5   removes more
  hdrcodec denoise render.exr clean.exr                uses its albedo, normal and depth
  hdrcodec denoise shot.exr clean.exr --layer diffuse  the other layers pass through
  hdrcodec denoise shots/ clean/                       a whole tree; run it again to resume
"""


def add_arguments(parser: ArgumentParser) -> None:
    flags.add_filter(parser, "IN with .denoised before its suffix")
    add = parser.add_argument_group("the filter").add_argument
    add(
        "--strength",
        type=flags.number(0, 10),
        default=1.0,
        metavar="S",
        help="multiplies the noise level (default: 1)",
    )
    add(
        "--sigma",
        type=flags.number(0, 2**32),
        metavar="S",
        help="the noise's standard deviation, in sample values (default: measured)",
    )
    add("--method", choices=("refined", "paper"), default="refined", help="(default: refined)")
    add(
        "--noise",
        choices=("auto", "camera", "render"),
        default="auto",
        help="render is a path tracer's noise, with fireflies (default: auto)",
    )
    add("--no-guides", action="store_true", help="do not use a render's albedo, normal and depth layers")


def filter_of(job: Job) -> Filter:
    """The flags as the library takes them."""
    options = job.options
    if options.noise == "render" and (options.sigma is not None or options.method == "paper"):
        raise UsageError("", "--noise render does not go with --sigma or --method paper")
    from hdrcodec._filtering import operations

    given = {name: getattr(options, name) for name in ("strength", "sigma", "method", "noise")}
    step = partial(operations.denoise, guides=not options.no_guides, **given)
    used = flags.values_of(options, *given, "no_guides", "layer")
    return operations.Filter("denoised", "denoising", step, used, options.format)


def run(job: Job) -> Result:
    chosen = filter_of(job)
    from hdrcodec._filtering.operations import filter_file

    return filter_file(chosen, job.file_job)
