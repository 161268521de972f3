"""The filters as steps from one `Layer` to another, and the course from one file to another."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, Literal, NamedTuple

from hdrcodec import filters
from hdrcodec._files.failure import Failure, UsageError, blame
from hdrcodec._files.job import FileJob, Result
from hdrcodec._files.outputs import Target, choose_target
from hdrcodec._files.streams import STANDARD_OUTPUT
from hdrcodec._filtering import colours
from hdrcodec._filtering.guides import find_guides
from hdrcodec._filtering.layer import Layer, read_layer
from hdrcodec._filtering.writing import write_layer
from hdrcodec._formats.catalog import FORMATS, SUFFIXES, Format, format_of
from hdrcodec.filters._image import Image
from hdrcodec.filters._renders import looks_path_traced
from hdrcodec.filters.wavelet._steady import Fits, Values
from hdrcodec.filters.wavelet._tonemap import Look, measure_frame, tonemap_frame


class Filter(NamedTuple):
    """A filter with its options, for any number of files. Workers are sent it.

    Attributes:
        mark: What an output's name gets before its suffix, such as `denoised`.
        stage: What the work is called in progress reports.
        step: Takes a layer, the output's format and `threads`, and for a frame of a sequence also `held`.
        flags: The options by their flags, to tell what an earlier run did otherwise.
        format: The outputs' format, or None for each source's own.
        look: If sequences are kept steady, how they are tone-mapped.
    """

    mark: str
    stage: str
    step: Callable[..., Layer]
    flags: dict[str, Any]
    format: str | None = None
    look: Look | None = None

    def suffix(self, source: Path) -> str:
        """The end of an output's name. TIFF holds any samples, so it serves where no format is named."""
        own = source.suffix if source.suffix.lower() in SUFFIXES else ".tif"
        return f".{self.mark}.{self.format}" if self.format else f".{self.mark}{own}"


def format_for(target: Target) -> Format:
    """The format that an output's suffix names."""
    if target.path is STANDARD_OUTPUT:
        raise Failure(target.path, "a filter needs a named output, whose suffix gives the format")
    with blame(target.path):
        return FORMATS[format_of(target.path)]


def filter_file(chosen: Filter, job: FileJob) -> Result:
    """Read a layer, filter it for the output's format, and write it."""
    start = time.perf_counter()
    target = choose_target(job, chosen.suffix(job.source))
    output_format = format_for(target)
    if job.settings.format not in (None, output_format.name):
        raise UsageError(target.path, f"its suffix does not go with --format {job.settings.format}")
    layer = read_layer(job.source, job)
    job.stage(chosen.stage)
    layer = chosen.step(layer, output_format, threads=job.settings.threads)
    notes = write_layer(layer, target, output_format, job)
    height, width = layer.colour.shape[:2]
    summary = f"{job.source} -> {target.path}: {width} x {height}, {time.perf_counter() - start:.2f} s"
    return Result(summary, notes=notes, written=target.path)


def denoise(
    layer: Layer,
    output_format: Format,
    *,
    strength: float = 1.0,
    sigma: float | None = None,
    method: Literal["refined", "paper"] = "refined",
    noise: str = "auto",
    guides: bool = True,
    threads: int | None = None,
) -> Layer:
    """A render is told from a photograph, and guided by the layers that its file holds."""
    is_render = noise == "render"
    may_be_render = noise != "camera" and sigma is None and method != "paper"
    found = find_guides(layer) if may_be_render and guides else {}
    if may_be_render and not is_render:
        # Albedo is written for denoisers. Clean renders and photographs come with depth and normals too.
        is_render = "albedo" in found or (layer.is_linear and looks_path_traced(layer.colour))
    used = {kind: guide.samples for kind, guide in found.items() if is_render}
    colour = filters.denoise(
        layer.colour,
        sigma=sigma,
        strength=strength,
        method=method,
        linear=layer.is_linear,
        noise="render" if is_render else "camera",
        albedo=used.get("albedo"),
        normal=used.get("normal"),
        depth=used.get("depth"),
        threads=threads,
    )
    if used and strength:
        names = ", ".join(repr(guide.name) for guide in found.values())
        layer = layer.with_note(f"denoised as a render, guided by {names}; --no-guides declines")
    elif is_render and noise == "auto" and strength:
        layer = layer.with_note("denoised as a render; --noise camera treats it as a photograph")
    return replace(layer, colour=colour)


def enhance(
    layer: Layer,
    output_format: Format,
    *,
    strength: float = 1.0,
    method: Literal["refined", "paper", "rg-cache", "cache", "he"] = "refined",
    detail: float = 0.5,
    denoise: bool = False,
    threads: int | None = None,
) -> Layer:
    """The method works on a picture for display, so HDR light is rendered as one first."""
    enhanced = partial(
        filters.enhance,
        strength=strength,
        method=method,
        detail=detail,
        threads=threads,
    )
    if layer.encoding.display_referred:
        layer = colours.for_curve(layer, output_format) if strength else layer
        return replace(layer, colour=enhanced(layer.colour, denoise=denoise))
    if denoise:
        layer = replace(layer, colour=filters.denoise(layer.colour, linear=layer.is_linear, threads=threads))
    shown = colours.as_display(colours.for_curve(layer, output_format), "uint16", keeps_look=False)
    if colours.holds_light(output_format):
        return colours.relit(layer, shown.colour, enhanced(shown.colour))
    return replace(shown, colour=enhanced(shown.colour))


def tonemap(
    layer: Layer, output_format: Format, *, look: Look, held: Values | None = None, threads: int | None = None
) -> Layer:
    """The layer as sRGB for display. `held` is what its sequence sets, if it is a frame of one."""
    layer = colours.as_light(colours.for_curve(layer, output_format))
    signal = tonemap_frame(Image.checked(layer.colour), look, Fits(held or {}), threads=threads)
    return colours.with_srgb(layer, signal)


def measure(job: FileJob, output_format: Format, look: Look) -> tuple[object, Values]:
    """A file's display window or else its size, and what `tonemap` would fit to it alone."""
    layer = colours.as_light(colours.for_curve(read_layer(job.source, job), output_format))
    frame = layer.part.metadata.get("exr/displayWindow") or layer.colour.shape[:2]
    return frame, measure_frame(Image.checked(layer.colour), look, job.settings.threads)
