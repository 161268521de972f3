"""`hdrcodec preview`."""

from __future__ import annotations

from argparse import ArgumentParser

import hdrcodec
from hdrcodec._cli import flags, wording
from hdrcodec._cli.failure import blame
from hdrcodec._cli.inputs import coded_size, locate_coded
from hdrcodec._cli.job import Job, Result
from hdrcodec._cli.outputs import choose_target

SUMMARY = "Take out the small plain JPEG that viewers show, without re-compressing it."
EXAMPLES = """\
  hdrcodec preview desk.jpg            writes desk.preview.jpg
  hdrcodec preview desk.jpg web.jpg
  hdrcodec preview archive/ web/       a whole tree
  hdrcodec preview *.jpg web/
"""
SUFFIX = ".preview.jpg"


def add_arguments(parser: ArgumentParser) -> None:
    parser.usage = "%(prog)s FILE.jpg [OUT.jpg] [flags]\n       %(prog)s FILE.jpg FILE.jpg... FOLDER [flags]"
    parser.add_argument(
        "source", type=flags.file_name, metavar="FILE.jpg", help="a file that encode wrote, a folder, or -"
    )
    flags.add_output(parser, "OUT.jpg", "FILE with the suffix .preview.jpg")
    parser.add_argument("-q", "--quiet", action="store_true", help="print only errors")
    flags.add_folders(parser, writes=True)


def run(job: Job) -> Result:
    target = choose_target(job, SUFFIX, "jpg")
    data = locate_coded(job.source)
    plain = hdrcodec.preview(data)
    with blame(target.path), target.open() as file:
        file.write(plain)
    sizes = f"{wording.size(coded_size(data))} -> {wording.size(len(plain))}"
    return Result(f"{job.source} -> {target.path}: {sizes}, without the master", written=target.path)
