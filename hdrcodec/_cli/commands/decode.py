"""`hdrcodec decode`."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace

from hdrcodec._cli import flags
from hdrcodec._cli.job import Job, settings_of
from hdrcodec._files.decoding import decode
from hdrcodec._files.facts import (
    FORMAT_NAMES,
    is_cut,
)
from hdrcodec._files.failure import UsageError
from hdrcodec._files.job import Result

SUMMARY = "Restore the original image from a JPEG that encode wrote."
EXAMPLES = """\
  hdrcodec decode desk.jpg                         writes desk.exr, if it came from OpenEXR
  hdrcodec decode desk.jpg desk.tif                converts, provided that is exact
  hdrcodec decode desk.jpg desk.hdr --allow-loss   converts although precision is lost
  hdrcodec decode archive/ shots/                  a whole tree, each file in its own format
  hdrcodec decode *.jpg shots/                     several files into a folder
  hdrcodec decode shot.jpg z.exr --layer depth     reads only that layer
  hdrcodec decode a.jpg --region 100,50,64,64      64 x 64 pixels, from column 100 and row 50
  hdrcodec decode archive/ work/ --samples         quickly, without the originals' compression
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
    add("--samples", action="store_true", help="quickly: uncompressed samples and metadata, not the original")
    add("--salvage", action="store_true", help="write what is left of a damaged file, and still fail")
    flags.add_strict(parser, "write nothing unless OUT is the exact master, with all its metadata")
    flags.add_resources(parser)
    flags.add_folders(parser, writes=True)
    parser.set_defaults(check_flags=_check_flags)


def _check_flags(options: Namespace) -> None:
    if options.strict and (is_cut(settings_of(options)) or options.salvage):
        raise UsageError(
            "", "--strict demands the whole master, so it excludes --layer, --region and --salvage"
        )
    if options.strict and options.samples:
        raise UsageError("", "--strict demands the master as it was stored, so it excludes --samples")


def run(job: Job) -> Result:
    return decode(job.file_job)
