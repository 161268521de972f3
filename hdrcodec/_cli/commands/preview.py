"""`hdrcodec preview`."""

from __future__ import annotations

from argparse import ArgumentParser

from hdrcodec._cli import flags
from hdrcodec._cli.job import Job
from hdrcodec._files.decoding import extract_preview
from hdrcodec._files.job import Result

SUMMARY = "Take out the small plain JPEG that viewers show, without re-compressing it."
EXAMPLES = """\
  hdrcodec preview desk.jpg            writes desk.preview.jpg
  hdrcodec preview desk.jpg web.jpg
  hdrcodec preview archive/ web/       a whole tree
  hdrcodec preview *.jpg web/
"""


def add_arguments(parser: ArgumentParser) -> None:
    parser.usage = "%(prog)s FILE.jpg [OUT.jpg] [flags]\n       %(prog)s FILE.jpg FILE.jpg... FOLDER [flags]"
    parser.add_argument(
        "source", type=flags.file_name, metavar="FILE.jpg", help="a file that encode wrote, a folder, or -"
    )
    flags.add_output(parser, "OUT.jpg", "FILE with the suffix .preview.jpg")
    parser.add_argument("-q", "--quiet", action="store_true", help="print only errors")
    flags.add_folders(parser, writes=True)


def run(job: Job) -> Result:
    return extract_preview(job.file_job)
