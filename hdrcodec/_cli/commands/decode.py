"""`hdrcodec decode`."""

from __future__ import annotations

import time
from argparse import ArgumentParser

import hdrcodec
from hdrcodec._cli import flags, wording
from hdrcodec._cli.failure import blame
from hdrcodec._cli.inputs import read_coded, restore
from hdrcodec._cli.job import Job, Result
from hdrcodec._cli.outputs import choose_target

SUMMARY = "Restore the original image from a JPEG that encode wrote."
EXAMPLES = """\
  hdrcodec decode desk.jpg                         writes desk.exr, if it came from OpenEXR
  hdrcodec decode desk.jpg desk.tif                converts, provided that is exact
  hdrcodec decode desk.jpg desk.hdr --allow-loss   converts although precision is lost
  hdrcodec decode panorama.jpg --max-bytes 20G     raises the cap on size
"""

_FORMATS = ("exr", "hdr", "pfm", "tif", "png", "npy")


def add_arguments(parser: ArgumentParser) -> None:
    parser.usage = "%(prog)s IN.jpg [OUT] [flags]"
    add = parser.add_argument
    add("source", type=flags.file_name, metavar="IN.jpg", help="a file that encode wrote")
    flags.add_output(parser, "OUT", "IN with the original format's suffix")
    add("--format", choices=_FORMATS, help="the format to write (default: OUT's suffix)")
    add("--allow-loss", action="store_true", help="write a format that drops precision, channels or parts")
    flags.add_resources(parser)


def run(job: Job) -> Result:
    start = time.perf_counter()
    data = read_coded(job.source)
    target = choose_target(job, f".{job.options.format or _original_format(data)}")
    from hdrcodec._formats import format_of

    with blame(target.path):
        name = job.options.format or format_of(target.path)
    picture = restore(data, job)
    del data
    job.progress.stage("writing")
    with blame(target.path):
        losses = hdrcodec.write(
            target.path, picture, format=name, allow_loss=job.options.allow_loss, overwrite=target.overwrite
        )
    height, width = picture.parts[0].shape
    channels = wording.counted(
        sum(len(part.channels) for part in picture.parts if part.level == (0, 0)), "channel"
    )
    seconds = time.perf_counter() - start
    summary = f"{job.source} -> {target.path}: {width} x {height}, {channels}, {seconds:.2f} s"
    return Result(summary, notes=[f"{target.path}: {loss}" for loss in losses], written=target.path)


def _original_format(data: bytes) -> str:
    """The format that the master came from, or else one that holds it exactly."""
    facts = hdrcodec.info(data)
    name: str = facts["source_format"]
    if name in _FORMATS:
        return name
    if name in ("jpg", "bmp"):
        return "png"
    is_array = len(facts["parts"]) == 1 and "npy/layout" in facts["parts"][0]["metadata"]
    return "npy" if is_array else "exr"
