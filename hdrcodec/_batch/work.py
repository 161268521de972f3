"""The `Work` of decoding, verifying, listing and taking out previews, for one file of a batch."""

from __future__ import annotations

from functools import partial
from pathlib import Path

import hdrcodec
from hdrcodec._batch import kinds
from hdrcodec._batch.producing import produce, produce_partial
from hdrcodec._batch.task import Outcome, Task
from hdrcodec._files import strict
from hdrcodec._files.decoding import decode, extract_preview, write_salvaged
from hdrcodec._files.facts import (
    declared_bounds,
    decoded_format,
    decoded_path,
    is_cut,
    largest,
    skips_original,
)
from hdrcodec._files.failure import Failure, blame
from hdrcodec._files.inputs import SALVAGEABLE, locate_coded, outline, suggesting_salvage
from hdrcodec._files.job import FileJob, Result, Settings, run_job
from hdrcodec._files.verifying import verify


def decode_task(task: Task, settings: Settings) -> Outcome:
    """A file is salvaged only after ordinary decoding has failed."""
    assert task.partner
    try:
        with blame(task.source):
            return _decode(task, task.partner, settings._replace(salvage=False))
    except Failure as failure:
        is_damage = failure.subject == task.source and isinstance(failure.__cause__, SALVAGEABLE)
        if not (
            settings.salvage and is_damage and (outcome := _salvage(task.source, task.partner, settings))
        ):
            raise
        return outcome


def _decode(task: Task, stem: Path, settings: Settings) -> Outcome:
    source = task.source
    with suggesting_salvage(source):
        if not task.is_named and (reason := kinds.why_no_coded_file(source)):
            return Outcome("ignored", source, reason=reason)
        facts = outline(locate_coded(source))
    if settings.strict and (failure := strict.inexact(source, declared_bounds(facts))):
        raise failure
    output = decoded_path(stem, facts, settings)
    trust_dates = settings.trust_dates and not settings.strict
    settings = settings._replace(format=decoded_format(facts, settings), trust_dates=trust_dates)
    if is_cut(settings) or skips_original(facts, settings):
        outcome = produce_partial(decode, source, output, settings)
    else:
        check = partial(compare, source, output, settings._replace(strict=False))
        outcome = produce(decode, source, output, settings, check)
    return outcome._replace(bound=largest(declared_bounds(facts)), carried=facts["stored"] == "carried")


def _salvage(source: Path, stem: Path, settings: Settings) -> Outcome | None:
    from hdrcodec._files.salvaging import rescue

    if not (rescued := rescue(source, FileJob(source, None, settings))):
        return None
    output = decoded_path(stem, rescued.facts, settings)
    settings = settings._replace(format=decoded_format(rescued.facts, settings))
    outcome = produce_partial(partial(write_salvaged, rescued), source, output, settings)
    return outcome._replace(
        status="salvaged",
        notes=outcome.notes or tuple(rescued.notes),
        reason=f"{source}: is damaged, and was salvaged to {output}: {rescued.verdict}",
        bound=largest(declared_bounds(rescued.facts)),
    )


def preview_task(task: Task, settings: Settings) -> Outcome:
    if not task.is_named and (reason := kinds.why_no_coded_file(task.source)):
        return Outcome("ignored", task.source, reason=reason)
    assert task.partner
    source, output = task.source, task.partner

    def check() -> None:
        if output.read_bytes() != hdrcodec.preview(locate_coded(source)):
            raise Failure(output, f"is not the preview of {source}")

    return produce(extract_preview, source, output, settings, check)


def info_task(task: Task, settings: Settings) -> Outcome:
    if not task.is_named and (reason := kinds.why_no_coded_file(task.source)):
        return Outcome("ignored", task.source, reason=reason)
    facts = hdrcodec.info(locate_coded(task.source))
    bound, is_carried = largest(declared_bounds(facts)), facts["stored"] == "carried"
    return Outcome("done", task.source, source_bytes=task.size, bound=bound, carried=is_carried, info=facts)


def verify_task(task: Task, settings: Settings) -> Outcome:
    why_not = kinds.why_no_master_file if task.partner else kinds.why_no_coded_file
    with suggesting_salvage(task.source):
        reason = "" if task.is_named else why_not(task.source)
    if reason:
        return Outcome("ignored", task.source, reason=reason)
    if task.partner and not task.partner.exists():
        raise Failure(task.source, f"has no JPEG: {task.partner} is missing")
    coded, original = (task.partner, task.source) if task.partner else (task.source, None)
    result = _check(coded, original, settings)
    if result.failure:
        return Outcome("failed", task.source, bound=result.bound, reason=str(result.failure))
    if settings.original and not original:
        raise Failure(coded, f"intact, but has no original in {settings.original}")
    coded_bytes = coded.stat().st_size if original else 0
    sizes = task.size, coded_bytes
    return Outcome(
        "done",
        task.source,
        task.partner,
        *sizes,
        result.bound,
        notes=tuple(result.notes),
        carried=result.carried,
    )


def _check(coded: Path, original: Path | None, settings: Settings) -> Result:
    """The result of `verify`, with a failure that needs no further lines."""
    result = run_job(verify, FileJob(coded, None, settings._replace(original=original), in_batch=True))
    if result.lines:
        return result._replace(failure=Failure(coded, f"does not match {original}: {result.lines[0]}"))
    return result


def compare(coded: Path, original: Path | None, settings: Settings) -> Result:
    """The result of `verify`, if it succeeds."""
    result = _check(coded, original, settings)
    if result.failure:
        raise result.failure
    return result
