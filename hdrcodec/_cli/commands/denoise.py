"""`hdrcodec denoise`."""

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

SUMMARY = "Remove noise from a photograph, an HDR image or a render."
EXAMPLES = """\
  hdrcodec denoise night.jpg                           writes night.denoised.jpg
  hdrcodec denoise night.jpg soft.png --strength 1.5   removes more
  hdrcodec denoise render.exr clean.exr                uses its albedo, normal and depth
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
    add(
        "--noise",
        choices=("auto", "camera", "render"),
        default="auto",
        help="render is a path tracer's noise, with fireflies (default: auto)",
    )
    add("--no-guides", action="store_true", help="do not use a render's albedo, normal and depth layers")


def run(job: Job) -> Result:
    if job.options.noise == "render" and not _is_blind(job.options):
        raise UsageError("", "--noise render does not go with --sigma or --method paper")
    return command.run(
        job, command.marked_suffix(job, "denoised"), "denoising", partial(_denoise, job.options)
    )


def _is_blind(options: Namespace) -> bool:
    return options.sigma is None and options.method != "paper"


def _denoise(options: Namespace, layer: Layer, _: Format) -> Layer:
    from dataclasses import replace

    from hdrcodec import filters
    from hdrcodec._cli.filtering.guides import find_guides
    from hdrcodec.filters._renders import looks_path_traced

    is_render = options.noise == "render"
    may_be_render = options.noise != "camera" and _is_blind(options)
    found = find_guides(layer) if may_be_render and not options.no_guides else {}
    if may_be_render and not is_render:
        # Albedo is written for denoisers. Clean renders and photographs come with depth and normals too.
        is_render = "albedo" in found or (layer.is_linear and looks_path_traced(layer.colour))
    used = {kind: guide.samples for kind, guide in found.items() if is_render}
    colour = filters.denoise(
        layer.colour,
        sigma=options.sigma,
        strength=options.strength,
        method=options.method,
        linear=layer.is_linear,
        noise="render" if is_render else "camera",
        albedo=used.get("albedo"),
        normal=used.get("normal"),
        depth=used.get("depth"),
        threads=options.threads,
    )
    if used and options.strength:
        names = ", ".join(repr(guide.name) for guide in found.values())
        layer = layer.with_note(f"denoised as a render, guided by {names}; --no-guides declines")
    elif is_render and options.noise == "auto" and options.strength:
        layer = layer.with_note("denoised as a render; --noise camera treats it as a photograph")
    return replace(layer, colour=colour)
