"""`hdrcodec enhance`."""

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

SUMMARY = "Raise the contrast of a dull or dark picture."
EXAMPLES = """\
  hdrcodec enhance fog.jpg                        writes fog.enhanced.jpg
  hdrcodec enhance fog.jpg a.jpg --strength 0.5   a gentler result
  hdrcodec enhance night.bmp lit.png --denoise    removes noise first
  hdrcodec enhance room.exr room.jpg              tone-maps first
"""


def add_arguments(parser: ArgumentParser) -> None:
    command.add_arguments(parser, "IN with .enhanced before its suffix")
    add = parser.add_argument_group("the filter").add_argument
    add(
        "--strength",
        type=command.number(0, 10),
        default=1.0,
        metavar="S",
        help="0 changes nothing, and more is stronger (default: 1)",
    )
    add("--denoise", action="store_true", help="remove noise first")
    add(
        "--detail",
        type=command.number(0, 10),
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
    if job.options.strength != 1 and job.options.method != "refined":
        raise UsageError("", f"--method {job.options.method} equalises fully, and takes no --strength")
    return command.run(
        job, command.marked_suffix(job, "enhanced"), "enhancing", partial(_enhance, job.options)
    )


def _enhance(options: Namespace, layer: Layer, output_format: Format) -> Layer:
    """The method works on a picture for display, so HDR light is rendered as one first."""
    from dataclasses import replace

    from hdrcodec import filters
    from hdrcodec._cli.filtering import colours

    enhance = partial(
        filters.enhance,
        strength=options.strength,
        method=options.method,
        detail=options.detail,
        threads=options.threads,
    )
    if layer.encoding.display_referred:
        layer = colours.for_curve(layer, output_format) if options.strength else layer
        return replace(layer, colour=enhance(layer.colour, denoise=options.denoise))
    if options.denoise:
        layer = replace(
            layer, colour=filters.denoise(layer.colour, linear=layer.is_linear, threads=options.threads)
        )
    shown = colours.as_display(colours.for_curve(layer, output_format), "uint16", keeps_look=False)
    if colours.holds_light(output_format):
        return colours.relit(layer, shown.colour, enhance(shown.colour))
    return replace(shown, colour=enhance(shown.colour))
