"""`hdrcodec verify`."""

from __future__ import annotations

import os
from argparse import ArgumentParser
from typing import TYPE_CHECKING

from hdrcodec._cli import flags, strict, wording
from hdrcodec._cli.bounds import declared_bounds, largest, within
from hdrcodec._cli.failure import Failure, blame
from hdrcodec._cli.inputs import outline, read_coded, read_image, restore
from hdrcodec._cli.job import Job, Result
from hdrcodec._cli.streams import input_path, status_of

if TYPE_CHECKING:
    from hdrcodec._model.picture import Picture

SUMMARY = "Check that a JPEG is intact, and that it restores its original."
EXAMPLES = """\
  hdrcodec verify desk.jpg            decodes it and checks every checksum
  hdrcodec verify desk.jpg desk.exr   also compares samples and metadata
  hdrcodec verify archive/ shots/     each master against its JPEG, and none missing

delete an original only after --strict:
  hdrcodec verify desk.jpg desk.exr --strict && rm desk.exr
  hdrcodec verify archive/ shots/ --strict && rm -r shots/
"""


def add_arguments(parser: ArgumentParser) -> None:
    parser.usage = "%(prog)s FILE.jpg [ORIGINAL] [flags]"
    add = parser.add_argument
    add("source", type=flags.file_name, metavar="FILE.jpg", help="a file that encode wrote, a folder, or -")
    add("original", nargs="?", type=flags.file_name, metavar="ORIGINAL", help="what to compare it with")
    flags.add_strict(parser, "fail unless the file is exact, and ORIGINAL can be deleted with nothing lost")
    flags.add_resources(parser)
    flags.add_folders(parser, writes=False)


def run(job: Job) -> Result:
    if job.options.original is None:
        _, bounds = _restore(job)
        if job.options.strict and (failure := strict.inexact(job.source, bounds)):
            return Result(max_error=largest(bounds), failure=failure)
        return Result(f"{job.source}: intact", max_error=largest(bounds))
    original = input_path(job.options.original)
    source_status = status_of(job.source)
    with blame(original):
        # Success would invite deleting the only copy.
        if os.path.samestat(status_of(original), source_status):
            raise Failure(original, "is the file being checked, not its original")
    from hdrcodec._formats import differences, unrecorded

    restored, bounds = _restore(job)
    expected = read_image(original, job)
    job.progress.stage("comparing")
    if found := differences(restored, expected.picture, bounds=bounds):
        cause = f"intact, but has {wording.counted(len(found), 'difference')} from {original}"
        return Result(lines=found, failure=Failure(job.source, cause))
    if job.options.strict and (
        failure := strict.inexact(job.source, bounds) or strict.irreplaceable(original, expected, job.source)
    ):
        return Result(max_error=largest(bounds), failure=failure)
    if job.options.strict and (missing := unrecorded(restored, expected.picture)):
        cause = f"must be kept (--strict): {job.source} does not record its {missing[0]}; encode it again"
        return Result(failure=Failure(original, cause))
    match = (
        f"samples {within(bounds)} and the same metadata"
        if within(bounds)
        else "the same samples and metadata"
    )
    return Result(f"{job.source}: intact, with {match} as {original}", max_error=largest(bounds))


def _restore(job: Job) -> tuple[Picture, list[dict[str, float]]]:
    data = read_coded(job.source)
    return restore(data, job), declared_bounds(outline(data))
