"""`hdrcodec decode`."""

from __future__ import annotations

import time
from argparse import ArgumentParser
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

import hdrcodec
from hdrcodec._cli import flags, strict, wording
from hdrcodec._cli.bounds import declared_bounds, within
from hdrcodec._cli.failure import Failure, blame
from hdrcodec._cli.inputs import outline, read_coded, restore
from hdrcodec._cli.job import Job, Result
from hdrcodec._cli.originals import is_promised, restore_file
from hdrcodec._cli.outputs import choose_target
from hdrcodec._cli.restored import FORMAT_NAMES, original_format, returned_suffix, stored_suffix
from hdrcodec._cli.streams import STANDARD_OUTPUT

if TYPE_CHECKING:
    from hdrcodec._model.picture import Picture

SUMMARY = "Restore the original image from a JPEG that encode wrote."
EXAMPLES = """\
  hdrcodec decode desk.jpg                         writes desk.exr, if it came from OpenEXR
  hdrcodec decode desk.jpg desk.tif                converts, provided that is exact
  hdrcodec decode desk.jpg desk.hdr --allow-loss   converts although precision is lost
  hdrcodec decode archive/ shots/                  a whole tree, each file in its own format
  hdrcodec decode panorama.jpg --max-bytes 20G     raises the cap on size
"""


def add_arguments(parser: ArgumentParser) -> None:
    parser.usage = "%(prog)s IN.jpg [OUT] [flags]"
    add = parser.add_argument
    add("source", type=flags.file_name, metavar="IN.jpg", help="a file that encode wrote, a folder, or -")
    flags.add_output(parser, "OUT", "IN with the original format's suffix")
    add("--format", choices=FORMAT_NAMES, help="the format to write (default: OUT's suffix)")
    add("--allow-loss", action="store_true", help="write a format that drops precision, channels or parts")
    flags.add_strict(parser, "write nothing unless OUT is the exact master, with all its metadata")
    flags.add_resources(parser)
    flags.add_folders(parser, writes=True)


def run(job: Job) -> Result:
    start = time.perf_counter()
    options = job.options
    data = read_coded(job.source)
    facts = outline(data)
    bounds = declared_bounds(facts)
    if options.strict and (failure := strict.inexact(job.source, bounds)):
        raise failure
    name = options.format or original_format(facts)
    suffix = returned_suffix(Path(job.source.stem), name, facts)
    target = choose_target(job, suffix, options.format or (lambda path: _format_for(path, facts)))
    from hdrcodec._formats.catalog import FORMATS
    from hdrcodec._formats.convert import convert

    if not options.format and target.path is not STANDARD_OUTPUT:
        with blame(target.path):
            name = _format_for(target.path, facts)
    if facts["source"] and name == facts["source_format"]:
        original = restore_file(data, job)
        job.progress.stage("writing")
        with blame(target.path), target.open() as file:
            file.write(original)
        contents = f"the original {wording.size(len(original))}, byte for byte"
        summary = f"{job.source} -> {target.path}: {contents}, {time.perf_counter() - start:.2f} s"
        return Result(summary, written=target.path)
    picture = restore(data, job)
    del data
    job.progress.stage("writing")
    with blame(target.path):
        picture, losses = convert(picture, FORMATS[name], allow_loss=options.allow_loss)
        if options.strict and losses:
            raise Failure(target.path, f"would not be the exact master, as --strict demands: {losses[0]}")
        with target.open() as file:
            hdrcodec.write(file, picture, format=name, allow_loss=options.allow_loss, threads=options.threads)
            if options.strict and name == picture.format and file.readable():
                _check_written(file, target.path, picture, job)
    height, width = picture.parts[0].shape
    contents = ", ".join(filter(None, (wording.counted(_channel_count(picture), "channel"), within(bounds))))
    seconds = time.perf_counter() - start
    summary = f"{job.source} -> {target.path}: {width} x {height}, {contents}, {seconds:.2f} s"
    return Result(summary, notes=[f"{target.path}: {loss}" for loss in losses], written=target.path)


def _format_for(path: Path, facts: dict[str, Any]) -> str:
    from hdrcodec._formats.catalog import format_of

    source_format: str = facts["source_format"]
    return source_format if _has_own_name(path, facts) else format_of(path, source_format)


def _has_own_name(path: Path, facts: dict[str, Any]) -> bool:
    """Whether it ends as the original did, which need not be in a suffix of its format."""
    if not is_promised(facts):
        return False
    suffixes = {stored_suffix(facts).lower(), f".{facts['source_format']}"} - {""}
    return path.name == facts["source"]["name"] or path.suffix.lower() in suffixes


def _check_written(file: BinaryIO, path: Path, picture: Picture, job: Job) -> None:
    from hdrcodec._formats import differences, read

    job.progress.stage("verifying")
    file.seek(0)
    written = read(file, max_bytes=job.options.max_bytes, threads=job.options.threads)
    if found := differences(written, picture):
        raise Failure(path, f"not kept, as it is not the master in {job.source}: {found[0]}")


def _channel_count(picture: Picture) -> int:
    """Of all parts. Radiance's exponent is no channel, and a reduced level repeats those of its part."""
    count, shape, names = 0, (0, 0), list[str]()
    for part in picture.parts:
        # TIFF has no levels, only ever smaller pages.
        is_reduced_page = not part.name and list(part.channels) == names and part.shape < shape
        if part.level == (0, 0) and not is_reduced_page:
            count += len(part.channels) - part.rgbe
        shape, names = part.shape, list(part.channels)
    return count
