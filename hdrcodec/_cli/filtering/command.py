"""The arguments and the course of a command that filters one file into another."""

from __future__ import annotations

import math
import re
import time
from argparse import ArgumentParser, ArgumentTypeError
from collections.abc import Callable
from typing import TYPE_CHECKING

from hdrcodec._cli import flags
from hdrcodec._cli.failure import Failure, blame
from hdrcodec._cli.job import Job, Result
from hdrcodec._cli.outputs import Target, choose_target
from hdrcodec._cli.streams import STANDARD_OUTPUT

if TYPE_CHECKING:
    from hdrcodec._cli.filtering.layer import Layer
    from hdrcodec._formats.catalog import Format


def add_arguments(parser: ArgumentParser, default_output: str) -> None:
    """IN, OUT and the flags that every filter has."""
    parser.usage = "%(prog)s IN [OUT] [flags]"
    parser.add_argument(
        "source", type=flags.file_name, metavar="IN", help="any image that encode reads, a JPEG or a BMP"
    )
    flags.add_output(parser, "OUT", default_output, "a file or folder")
    add_shared_flags(parser)


def add_shared_flags(parser: ArgumentParser) -> None:
    """`--layer` and the resources."""
    parser.add_argument("--layer", metavar="NAME", help="the layer or part to use (default: the beauty)")
    flags.add_resources(parser)
    # Before Python 3.14, argparse takes the likes of -1/3 and -2,0,2 for unknown flags.
    parser._negative_number_matcher = re.compile(r"-\.?\d")


def number(lowest: float, highest: float) -> Callable[[str], float]:
    """A parser of decimals and fractions in a closed range."""

    def parse(text: str) -> float:
        top, slash, bottom = text.partition("/")
        try:
            value = float(top) / float(bottom if slash else 1)
        except (ValueError, ZeroDivisionError):
            value = math.nan
        if not lowest <= value <= highest:
            raise ArgumentTypeError(f"expected a number from {lowest:g} to {highest:g}, not {text!r}")
        return value

    return parse


def marked_suffix(job: Job, mark: str) -> str:
    """`.mark` and the source's suffix, or that of TIFF, which holds any samples, if it names no format."""
    from hdrcodec._formats.catalog import SUFFIXES

    is_known = job.source.suffix.lower() in SUFFIXES
    return f".{mark}{job.source.suffix if is_known else '.tif'}"


def format_for(target: Target) -> Format:
    """The format that an output's suffix names."""
    from hdrcodec._formats.catalog import FORMATS, format_of

    if target.path is STANDARD_OUTPUT:
        raise Failure(target.path, "a filter needs a named output, whose suffix gives the format")
    with blame(target.path):
        return FORMATS[format_of(target.path)]


def run(job: Job, suffix: str, stage: str, work: Callable[[Layer, Format], Layer]) -> Result:
    """Read a layer, let `work` filter it for the output's format, and write it."""
    start = time.perf_counter()
    target = choose_target(job, suffix)
    from hdrcodec._cli.filtering.layer import read_layer
    from hdrcodec._cli.filtering.writing import write_layer

    output_format = format_for(target)
    layer = read_layer(job.source, job)
    job.progress.stage(stage)
    layer = work(layer, output_format)
    notes = write_layer(layer, target, output_format, job)
    height, width = layer.colour.shape[:2]
    summary = f"{job.source} -> {target.path}: {width} x {height}, {time.perf_counter() - start:.2f} s"
    return Result(summary, notes=notes, written=target.path)
