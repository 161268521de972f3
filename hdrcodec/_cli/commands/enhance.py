"""`hdrcodec enhance`."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from functools import partial
from typing import TYPE_CHECKING

from hdrcodec._cli.filtering import command
from hdrcodec._cli.job import Job, Result

if TYPE_CHECKING:
    from hdrcodec._cli.filtering.layer import Layer
    from hdrcodec._formats.catalog import Format

SUMMARY = "Raise the contrast of a dull or dark picture."
EXAMPLES = """\
  hdrcodec enhance fog.jpg                        writes fog.enhanced.jpg
  hdrcodec enhance night.bmp lit.png --denoise    removes noise first, as enhancing amplifies it
  hdrcodec enhance room.exr room.jpg              tone-maps first
"""


def add_arguments(parser: ArgumentParser) -> None:
    command.add_arguments(parser, "IN with .enhanced before its suffix")
    add = parser.add_argument_group("the filter").add_argument
    add("--denoise", action="store_true", help="remove noise first")
    add(
        "--detail",
        type=command.number(0, 10),
        default=0.5,
        metavar="E",
        help="how much texture is added back (default: 0.5)",
    )
    add("--method", choices=("rg-cache", "cache", "he"), default="rg-cache", help="(default: rg-cache)")


def run(job: Job) -> Result:
    return command.run(
        job, command.marked_suffix(job, "enhanced"), "enhancing", partial(_enhance, job.options)
    )


def _enhance(options: Namespace, layer: Layer, output_format: Format) -> Layer:
    """The method works on a picture for display, so HDR light is rendered as one first."""
    from dataclasses import replace

    from hdrcodec import filters
    from hdrcodec._cli.filtering import colours

    enhance = partial(filters.enhance, method=options.method, detail=options.detail, threads=options.threads)
    if layer.encoding.display_referred:
        return replace(layer, colour=enhance(layer.colour, denoise=options.denoise))
    if options.denoise:
        layer = replace(
            layer, colour=filters.denoise(layer.colour, linear=layer.is_linear, threads=options.threads)
        )
    if colours.holds_light(output_format):
        shown = colours.as_display(layer, "uint16", keeps_look=False).colour
        return colours.relit(layer, shown, enhance(shown))
    layer = colours.as_display(colours.with_alpha_for(layer, output_format), "uint16", keeps_look=False)
    return replace(layer, colour=enhance(layer.colour))
