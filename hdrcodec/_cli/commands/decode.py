"""`hdrcodec decode`."""

from __future__ import annotations

import time
from argparse import ArgumentParser
from pathlib import Path
from typing import Any

import hdrcodec
from hdrcodec._cli import flags, wording
from hdrcodec._cli.bounds import declared_bounds, within
from hdrcodec._cli.failure import blame
from hdrcodec._cli.inputs import read_coded, restore
from hdrcodec._cli.job import Job, Result
from hdrcodec._cli.outputs import choose_target
from hdrcodec._cli.streams import STANDARD_OUTPUT

SUMMARY = "Restore the original image from a JPEG that encode wrote."
EXAMPLES = """\
  hdrcodec decode desk.jpg                         writes desk.exr, if it came from OpenEXR
  hdrcodec decode desk.jpg desk.tif                converts, provided that is exact
  hdrcodec decode desk.jpg desk.hdr --allow-loss   converts although precision is lost
  hdrcodec decode archive/ shots/                  a whole tree, each file in its own format
  hdrcodec decode panorama.jpg --max-bytes 20G     raises the cap on size
"""

_FORMATS = ("exr", "hdr", "pfm", "tif", "png", "npy")


def add_arguments(parser: ArgumentParser) -> None:
    parser.usage = "%(prog)s IN.jpg [OUT] [flags]"
    add = parser.add_argument
    add("source", type=flags.file_name, metavar="IN.jpg", help="a file that encode wrote, a folder, or -")
    flags.add_output(parser, "OUT", "IN with the original format's suffix")
    add("--format", choices=_FORMATS, help="the format to write (default: OUT's suffix)")
    add("--allow-loss", action="store_true", help="write a format that drops precision, channels or parts")
    flags.add_resources(parser)
    flags.add_folders(parser, writes=True)


def run(job: Job) -> Result:
    start = time.perf_counter()
    options = job.options
    data = read_coded(job.source)
    facts = hdrcodec.info(data)
    name = options.format or original_format(facts)
    target = choose_target(job, missing_suffix(Path(job.source.stem), name))
    from hdrcodec._formats import format_of

    if not options.format and target.path is not STANDARD_OUTPUT:
        with blame(target.path):
            name = format_of(target.path)
    picture = restore(data, job)
    del data
    job.progress.stage("writing")
    with blame(target.path), target.open() as file:
        losses = hdrcodec.write(
            file, picture, format=name, allow_loss=options.allow_loss, threads=options.threads
        )
    height, width = picture.parts[0].shape
    channels = wording.counted(
        sum(len(part.channels) for part in picture.parts if part.level == (0, 0)), "channel"
    )
    contents = ", ".join(filter(None, (channels, within(declared_bounds(facts)))))
    seconds = time.perf_counter() - start
    summary = f"{job.source} -> {target.path}: {width} x {height}, {contents}, {seconds:.2f} s"
    return Result(summary, notes=[f"{target.path}: {loss}" for loss in losses], written=target.path)


def missing_suffix(stem: Path, name: str) -> str:
    """The suffix of format `name`, or nothing if `stem` ends in one, as that of `a.exr.jpg` does."""
    from hdrcodec._formats.catalog import SUFFIXES

    return "" if SUFFIXES.get(stem.suffix.lower()) == name else f".{name}"


def original_format(facts: dict[str, Any]) -> str:
    """The format that the master came from, or else one that holds it exactly."""
    name: str = facts["source_format"]
    if name in _FORMATS:
        return name
    if name in ("jpg", "bmp"):
        return "png"
    is_array = len(facts["parts"]) == 1 and "npy/layout" in facts["parts"][0]["metadata"]
    return "npy" if is_array else "exr"
