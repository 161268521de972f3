"""Checks that a JPEG is intact, and that it restores its original."""

from __future__ import annotations

import os
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

from hdrcodec._files import strict, wording
from hdrcodec._files.facts import declared_bounds, is_promised, largest, within
from hdrcodec._files.failure import Failure, blame
from hdrcodec._files.inputs import (
    Coded,
    Image,
    image_in,
    locate_coded,
    open_image,
    outline,
    read_image,
    restore,
    restore_file,
    starts_as_jpeg,
    suggesting_salvage,
)
from hdrcodec._files.job import FileJob, Result
from hdrcodec._files.streams import input_path, status_of, watch_input
from hdrcodec._model.bound import Bounds
from hdrcodec._model.errors import DamagedError, NoMasterError

if TYPE_CHECKING:
    from hdrcodec._model.picture import Picture


def verify(job: FileJob) -> Result:
    """Check the JPEG, and compare it with `settings.original` if there is one."""
    original = None if job.settings.original is None else input_path(job.settings.original)
    if original:
        source_status = status_of(job.source)
        with blame(original):
            # Success would invite deleting the only copy.
            if os.path.samestat(status_of(original), source_status):
                raise Failure(original, "is the file being checked, not its original")
    watches = {path: watch_input(path) for path in (job.source, original) if path and job.settings.strict}
    data = locate_coded(job.source)
    with suggesting_salvage(data):
        facts = outline(data)
        result = compare(job, data, facts, original) if original else _check(job, data, facts)
    for path, watch in watches.items():
        with blame(path):
            watch.check()
    if (
        not result.failure
        and facts["gain_map"]
        and facts["tonemap"] != "own"
        and not _has_whole_trailer(data)
    ):
        cause = (
            "its master is intact, but its gain map is cut short or broken; encode it again with --gain-map"
        )
        return Result(failure=Failure(job.source, cause))
    return result


def _has_whole_trailer(data: Coded) -> bool:
    """Whether the gain map parses. No checksum covers it, and a truncated copy loses it first."""
    from hdrcodec._jpeg import markers
    from hdrcodec._reader.access import opened
    from hdrcodec._reader.places import find_places

    with opened(data) as file:
        trailer = file.read(find_places(file).end, file.size)
    try:
        markers.parse(trailer[trailer.find(markers.SOI) :])
    except DamagedError:
        return False
    return True


def _check(job: FileJob, data: Coded, facts: dict[str, Any]) -> Result:
    bounds = declared_bounds(facts)
    (restore_file if facts["source"] else restore)(data, job)
    if job.settings.strict and (failure := strict.inexact(job.source, bounds)):
        return Result(bound=largest(bounds), failure=failure)
    hashed = ", and its original matches its SHA-256" if facts["source"] else ""
    return Result(
        f"{job.source}: intact{hashed}{', but lossy' * facts['lossy']}",
        bound=largest(bounds),
        carried=facts["stored"] == "carried",
    )


def compare(job: FileJob, data: Coded, facts: dict[str, Any], original: Path) -> Result:
    """The result has a failure, and any differences as its lines, unless the JPEG restores `original`."""
    if not facts["source"]:
        restored = restore(data, job)
        return _compare_samples(job, restored, declared_bounds(facts), original, read_image(original, job))
    file = restore_file(data, job)
    is_carried = facts["stored"] == "carried"
    with open_image(original, job) as given:
        if given.read(len(file) + 1) == file:
            if job.settings.strict and (failure := strict.renamed(original, facts, job.source)):
                return Result(failure=failure)
            return Result(f"{job.source}: intact, with the same bytes as {original}", carried=is_carried)
        if not job.settings.strict and _is_archive_of(given, file, job):
            return Result(f"{job.source}: intact, with the same original as {original}", carried=is_carried)
        is_plain_jpeg = facts["source_format"] == "jpg"
        expected = (
            image_in(given, job)
            if not is_promised(facts) or (starts_as_jpeg(given) and not is_plain_jpeg)
            else None
        )
    if expected is None or (is_promised(facts) and not expected.is_master):
        return Result(failure=Failure(job.source, f"intact, but holds other bytes than {original}"))
    result = _compare_samples(job, restore(data, job), declared_bounds(facts), original, expected)
    return result._replace(carried=is_carried)


def _is_archive_of(given: BinaryIO, file: bytes, job: FileJob) -> bool:
    """Two archives of a file that gives no pixels can only be compared in this way."""
    if starts_as_jpeg(given):
        data = given.read()
        with suppress(NoMasterError):
            return bool(outline(data)["source"]) and restore_file(data, job) == file
    return False


def _compare_samples(
    job: FileJob, restored: Picture, bounds: Bounds, original: Path, expected: Image
) -> Result:
    from hdrcodec._formats import differences, unrecorded
    from hdrcodec._formats.compare import lossy_closeness

    job.stage("comparing")
    if found := differences(restored, expected.picture, bounds=bounds):
        cause = f"intact, but has {wording.counted(len(found), 'difference')} from {original}"
        return Result(lines=found, failure=Failure(job.source, cause))
    if job.settings.strict and (
        failure := strict.inexact(job.source, bounds) or strict.irreplaceable(original, expected, job.source)
    ):
        return Result(bound=largest(bounds), failure=failure)
    if job.settings.strict and (missing := unrecorded(restored, expected.picture)):
        cause = f"must be kept (--strict): {job.source} does not record its {missing[0]}; encode it again"
        return Result(failure=Failure(original, cause))
    if largest(bounds).is_lossy:
        closeness = lossy_closeness(restored, expected.picture, bounds)
        return Result(
            f"{job.source}: intact, and a lossy copy of {original}: {closeness}", bound=largest(bounds)
        )
    match = (
        f"samples {within(bounds)} and the same metadata"
        if within(bounds)
        else "the same samples and metadata"
    )
    return Result(f"{job.source}: intact, with {match} as {original}", bound=largest(bounds))
