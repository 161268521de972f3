"""`hdrcodec verify`."""

from __future__ import annotations

from argparse import ArgumentParser

from hdrcodec._cli import flags
from hdrcodec._cli.job import Job
from hdrcodec._files.job import Result
from hdrcodec._files.verifying import verify

SUMMARY = "Check that a vault or JPEG is intact, and that it restores its original."
EXAMPLES = """\
  hdrcodec verify vault/              names each missing, extra, swapped or altered file
  hdrcodec verify vault/ show/        also compares the source; success means it can go
  hdrcodec verify desk.jpg            decodes it and checks every checksum
  hdrcodec verify desk.jpg desk.exr   also compares samples and metadata, or bytes
  hdrcodec verify archive/ shots/     each master against its JPEG, and none missing

without a vault, delete an original only after --strict:
  hdrcodec verify desk.jpg desk.exr --strict && rm desk.exr
  hdrcodec verify archive/ shots/ --strict && rm -r shots/
"""


def add_arguments(parser: ArgumentParser) -> None:
    parser.usage = (
        "%(prog)s VAULT [SRC] [flags]\n       %(prog)s FILE.jpg [ORIGINAL] [flags]\n"
        "       %(prog)s FILE.jpg FILE.jpg FILE.jpg... [flags]"
    )
    add = parser.add_argument
    add("source", type=flags.file_name, metavar="FILE.jpg", help="a JPEG of ours, a vault, a folder, or -")
    add("original", nargs="?", type=flags.file_name, metavar="ORIGINAL", help="what to compare it with")
    flags.add_strict(parser, "fail unless the file is exact, and ORIGINAL can be deleted with nothing lost")
    flags.add_resources(parser)
    flags.add_folders(parser, writes=False)


def run(job: Job) -> Result:
    return verify(job.file_job)
