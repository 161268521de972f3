"""`hdrcodec decode`."""

from __future__ import annotations

import time
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

import hdrcodec
from hdrcodec._cli import flags, strict, wording
from hdrcodec._cli.bounds import declared_bounds, within
from hdrcodec._cli.damage import SALVAGEABLE, suggesting_salvage
from hdrcodec._cli.failure import Failure, UsageError, blame
from hdrcodec._cli.inputs import Coded, locate_coded, outline, restore
from hdrcodec._cli.job import Job, Result
from hdrcodec._cli.originals import is_promised, restore_file
from hdrcodec._cli.outputs import Target, choose_target
from hdrcodec._cli.restored import (
    FORMAT_NAMES,
    as_decoded,
    decoded_format,
    is_cut,
    returned_suffix,
    stored_suffix,
)
from hdrcodec._cli.streams import STANDARD_OUTPUT

if TYPE_CHECKING:
    from hdrcodec._cli.salvaging import Rescued
    from hdrcodec._model.picture import Picture

SUMMARY = "Restore the original image from a JPEG that encode wrote."
EXAMPLES = """\
  hdrcodec decode desk.jpg                         writes desk.exr, if it came from OpenEXR
  hdrcodec decode desk.jpg desk.tif                converts, provided that is exact
  hdrcodec decode desk.jpg desk.hdr --allow-loss   converts although precision is lost
  hdrcodec decode archive/ shots/                  a whole tree, each file in its own format
  hdrcodec decode *.jpg shots/                     several files into a folder
  hdrcodec decode shot.jpg z.exr --layer depth     reads only that layer
  hdrcodec decode a.jpg --region 100,50,64,64      64 x 64 pixels, from column 100 and row 50
  hdrcodec decode broken.jpg --salvage             saves what is left, and lists what is not
  hdrcodec decode panorama.jpg --max-bytes 20G     raises the cap on size
"""


def add_arguments(parser: ArgumentParser) -> None:
    parser.usage = "%(prog)s IN.jpg [OUT] [flags]\n       %(prog)s IN.jpg IN.jpg... FOLDER [flags]"
    add = parser.add_argument
    add("source", type=flags.file_name, metavar="IN.jpg", help="a file that encode wrote, a folder, or -")
    flags.add_output(parser, "OUT", "IN with the original format's suffix")
    add("--format", choices=FORMAT_NAMES, help="the format to write (default: OUT's suffix)")
    add("--allow-loss", action="store_true", help="write a format that drops precision, channels or parts")
    add("--layer", metavar="NAME", help="only this layer or part, with all its channels")
    add(
        "--region",
        type=flags.rectangle,
        metavar="X,Y,W,H",
        help="only these pixels, counted from the top left of those stored",
    )
    add("--salvage", action="store_true", help="write what is left of a damaged file, and still fail")
    flags.add_strict(parser, "write nothing unless OUT is the exact master, with all its metadata")
    flags.add_resources(parser)
    flags.add_folders(parser, writes=True)
    parser.set_defaults(check_flags=check_flags)


def check_flags(options: Namespace) -> None:
    """Refuse flags that exclude one another."""
    if options.strict and (is_cut(options) or options.salvage):
        raise UsageError(
            "", "--strict demands the whole master, so it excludes --layer, --region and --salvage"
        )


def run(job: Job) -> Result:
    data = locate_coded(job.source, most_damaged=job.options.max_bytes if job.options.salvage else 0)
    if not job.options.salvage:
        with suggesting_salvage(data):
            return _decode(data, job)
    from hdrcodec._cli.salvaging import rescue

    try:
        return _decode(data, job)
    except SALVAGEABLE as error:
        first = error.with_traceback(None)  # Its frames hold a picture.
    if not (rescued := rescue(data, job)):
        raise first
    return write_salvaged(rescued, job)


def write_salvaged(rescued: Rescued, job: Job) -> Result:
    """It counts as a failure even if all was mended, since the archive needs replacing."""
    facts = as_decoded(rescued.facts, job.options)
    target, name = _choose_output(job, facts)
    verdict, losses = rescued.verdict, list[str]()
    if rescued.original is not None and name == facts["source_format"]:
        _write_original(rescued.original, target, job)
        verdict = "the original returns, byte for byte"
    elif not rescued.picture.parts:
        raise Failure(job.source, f"carries a file that can be salvaged only as {facts['source_format']}")
    else:
        _, losses = _write_picture(rescued.picture, target, name, job, "salvaged from a damaged file")
    failure = Failure(job.source, f"is damaged, and was salvaged to {target.path}: {verdict}")
    return Result(notes=[*rescued.notes, *losses], written=target.path, failure=failure)


def _decode(data: Coded, job: Job) -> Result:
    start = time.perf_counter()
    facts = as_decoded(outline(data), job.options)
    bounds, notes = declared_bounds(facts), list[str]()
    if job.options.strict and (failure := strict.inexact(job.source, bounds)):
        raise failure
    target, name = _choose_output(job, facts)
    if facts["source"] and name == facts["source_format"]:
        contents = _write_original(restore_file(data, job), target, job)
    else:
        if is_cut(job.options):
            from hdrcodec._cli.cuts import decode_cut

            picture, notes = decode_cut(data, job)
        else:
            picture = restore(data, job)
        contents, losses = _write_picture(
            picture, target, name, job, within(bounds) and f"exact only {within(bounds)}"
        )
        contents = ", ".join(filter(None, (contents, within(bounds))))
        notes = [*(f"{job.source}: {note}" for note in notes), *losses]
    summary = f"{job.source} -> {target.path}: {contents}, {time.perf_counter() - start:.2f} s"
    return Result(summary, notes=notes, written=target.path)


def _choose_output(job: Job, facts: dict[str, Any]) -> tuple[Target, str]:
    """Where to write, and in which format."""
    name = decoded_format(facts, job.options)
    suffix = returned_suffix(Path(job.source.stem), name, facts)
    target = choose_target(job, suffix, job.options.format or (lambda path: _format_for(path, facts)))
    if not job.options.format and target.path is not STANDARD_OUTPUT:
        with blame(target.path):
            name = _format_for(target.path, facts)
    return target, name


def _write_original(original: bytes, target: Target, job: Job) -> str:
    job.progress.stage("writing")
    with blame(target.path), target.open() as file:
        file.write(original)
    return f"the original {wording.size(len(original))}, byte for byte"


def _write_picture(picture: Picture, target: Target, name: str, job: Job, flaw: str) -> tuple[str, list[str]]:
    """What was written, in words, and notes on what the format does not carry.

    `flaw` says how the samples fall short of the master's, if they do.
    """
    from hdrcodec._formats.catalog import FORMATS
    from hdrcodec._formats.convert import convert

    options = job.options
    job.progress.stage("writing")
    with blame(target.path):
        picture, losses = convert(picture, FORMATS[name], allow_loss=options.allow_loss)
        if options.strict and losses:
            raise Failure(target.path, f"would not be the exact master, as --strict demands: {losses[0]}")
        if is_cut(options):
            flaw = "only a part of the master"
        elif losses and not flaw:
            flaw = f"a conversion that loses something ({losses[0]})"
        with target.open(lambda: flaw and f"may be the better copy, as the result is {flaw}") as file:
            hdrcodec.write(file, picture, format=name, allow_loss=options.allow_loss, threads=options.threads)
            if options.strict and name == picture.format and file.readable():
                _check_written(file, target.path, picture, job)
    height, width = picture.parts[0].shape
    contents = f"{width} x {height}, {wording.counted(_channel_count(picture), 'channel')}"
    return contents, [f"{target.path}: {loss}" for loss in losses]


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
