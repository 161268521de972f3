"""Writes what a JPEG holds to a file: its master, its original or its preview."""

from __future__ import annotations

import time
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

import hdrcodec
from hdrcodec._files import strict, wording
from hdrcodec._files.facts import (
    as_decoded,
    declared_bounds,
    decoded_format,
    is_cut,
    is_promised,
    returned_suffix,
    skips_original,
    stored_suffix,
    within,
)
from hdrcodec._files.failure import Failure, blame
from hdrcodec._files.inputs import (
    SALVAGEABLE,
    Coded,
    coded_size,
    locate_coded,
    outline,
    restore,
    restore_file,
    suggesting_salvage,
)
from hdrcodec._files.job import FileJob, Result
from hdrcodec._files.outputs import Target, choose_target
from hdrcodec._files.streams import STANDARD_OUTPUT

if TYPE_CHECKING:
    from hdrcodec._files.salvaging import Rescued
    from hdrcodec._model.picture import Picture


PREVIEW_SUFFIX = ".preview.jpg"


def decode(job: FileJob) -> Result:
    """Write the original file if the JPEG holds it, or else the master's samples."""
    data = locate_coded(job.source, most_damaged=job.settings.max_bytes if job.settings.salvage else 0)
    if not job.settings.salvage:
        with suggesting_salvage(data):
            return _decode(data, job)
    from hdrcodec._files.salvaging import rescue

    try:
        return _decode(data, job)
    except SALVAGEABLE as error:
        first = error.with_traceback(None)  # The traceback would keep a picture in memory.
    if not (rescued := rescue(data, job)):
        raise first
    return write_salvaged(rescued, job)


def write_salvaged(rescued: Rescued, job: FileJob) -> Result:
    """Write what was salvaged. The result is a failure even if all was mended: the archive is damaged."""
    facts = as_decoded(rescued.facts, job.settings)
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


def _decode(data: Coded, job: FileJob) -> Result:
    start = time.perf_counter()
    stored = outline(data)
    facts = as_decoded(stored, job.settings)
    bounds, notes = declared_bounds(facts), list[str]()
    if job.settings.strict and (failure := strict.inexact(job.source, bounds)):
        raise failure
    target, name = _choose_output(job, facts)
    if facts["source"] and name == facts["source_format"]:
        contents = _write_original(restore_file(data, job), target, job)
    else:
        if is_cut(job.settings):
            from hdrcodec._files.cuts import decode_cut

            picture, notes = decode_cut(data, job)
        else:
            picture = restore(data, job)
        flaw = "lossy" if facts["lossy"] else within(bounds) and f"exact only {within(bounds)}"
        if skips_original(stored, job.settings):
            flaw = flaw or "the samples and not the original file"
        contents, losses = _write_picture(picture, target, name, job, flaw)
        contents = ", ".join(filter(None, (contents, within(bounds))))
        notes = [*(f"{job.source}: {note}" for note in notes), *losses]
    summary = f"{job.source} -> {target.path}: {contents}, {time.perf_counter() - start:.2f} s"
    return Result(summary, notes=notes, written=target.path)


def _choose_output(job: FileJob, facts: dict[str, Any]) -> tuple[Target, str]:
    """Where to write, and in which format."""
    name = decoded_format(facts, job.settings)
    suffix = returned_suffix(Path(job.source.stem), name, facts)
    target = choose_target(job, suffix, job.settings.format or (lambda path: _format_for(path, facts)))
    if not job.settings.format and target.path is not STANDARD_OUTPUT:
        with blame(target.path):
            name = _format_for(target.path, facts)
    return target, name


def _write_original(original: bytes, target: Target, job: FileJob) -> str:
    job.stage("writing")
    with blame(target.path), target.open() as file:
        file.write(original)
    return f"the original {wording.size(len(original))}, byte for byte"


def _write_picture(
    picture: Picture, target: Target, name: str, job: FileJob, flaw: str
) -> tuple[str, list[str]]:
    """What was written, in words, and notes on what the format does not carry.

    `flaw` says how the samples fall short of the master's, if they do.
    """
    from dataclasses import replace  # `--help` imports this module, and dataclasses would slow it.

    from hdrcodec._formats.catalog import FORMATS
    from hdrcodec._formats.convert import convert

    settings = job.settings
    job.stage("writing")
    with blame(target.path):
        picture, losses = convert(picture, FORMATS[name], allow_loss=settings.allow_loss)
        if settings.samples:
            picture = replace(
                picture, parts=list(map(FORMATS[name].rules.without_compression, picture.parts))
            )
        if settings.strict and losses:
            raise Failure(target.path, f"would not be the exact master, as --strict demands: {losses[0]}")
        if is_cut(settings):
            flaw = "only a part of the master"
        elif losses and not flaw:
            flaw = f"a conversion that loses something ({losses[0]})"
        with target.open(lambda: flaw and f"may be the better copy, as the result is {flaw}") as file:
            hdrcodec.write(
                file, picture, format=name, allow_loss=settings.allow_loss, threads=settings.threads
            )
            if settings.strict and name == picture.format and file.readable():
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


def _check_written(file: BinaryIO, path: Path, picture: Picture, job: FileJob) -> None:
    from hdrcodec._formats import differences, read

    job.stage("verifying")
    file.seek(0)
    written = read(file, max_bytes=job.settings.max_bytes, threads=job.settings.threads)
    if found := differences(written, picture):
        raise Failure(path, f"not kept, as it is not the master in {job.source}: {found[0]}")


def _channel_count(picture: Picture) -> int:
    """The channels of all parts, not counting Radiance's exponent or reduced levels."""
    count, shape, names = 0, (0, 0), list[str]()
    for part in picture.parts:
        # TIFF stores reduced levels as smaller pages.
        is_reduced_page = not part.name and list(part.channels) == names and part.shape < shape
        if part.level == (0, 0) and not is_reduced_page:
            count += len(part.channels) - part.rgbe
        shape, names = part.shape, list(part.channels)
    return count


def extract_preview(job: FileJob) -> Result:
    """Write the plain JPEG that viewers show."""
    target = choose_target(job, PREVIEW_SUFFIX, "jpg")
    data = locate_coded(job.source)
    plain = hdrcodec.preview(data)
    with blame(target.path), target.open() as file:
        file.write(plain)
    sizes = f"{wording.size(coded_size(data))} -> {wording.size(len(plain))}"
    return Result(f"{job.source} -> {target.path}: {sizes}, without the master", written=target.path)
