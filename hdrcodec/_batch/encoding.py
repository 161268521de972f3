"""Encoding in a batch, where each task has its own exposure and base, and may be done already."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

from hdrcodec._batch import kinds
from hdrcodec._batch.other_options import other_options
from hdrcodec._batch.producing import produce
from hdrcodec._batch.running import Events, distribute
from hdrcodec._batch.sequences import meter, share_exposures
from hdrcodec._batch.task import Outcome, Task
from hdrcodec._batch.work import compare
from hdrcodec._files import strict
from hdrcodec._files.encoding import Encoding, encode
from hdrcodec._files.facts import declared_bounds, holds, is_promised, largest, within
from hdrcodec._files.failure import Failure, blame
from hdrcodec._files.inputs import outline, read_coded
from hdrcodec._files.job import Settings
from hdrcodec._files.masters import check_replaceable
from hdrcodec._model.errors import HdrCodecError


def with_exposures(
    encoding: Encoding, settings: Settings, events: Events, tasks: list[Task]
) -> tuple[list[Task], list[str]]:
    """Give each sequence's frames one exposure, unless an option sets the tone curve. The lines say which."""
    if set(encoding.options.tone_flags) - {"--base"}:
        return tasks, []
    work = partial(meter, encoding.options)
    return share_exposures(
        tasks, lambda frames: distribute(work, frames, settings, events), force=settings.force
    )


def encode_task(encoding: Encoding, task: Task, settings: Settings) -> Outcome:
    """With `encoding` bound, this is the batch's `Work`."""
    if not task.is_named and (reason := kinds.why_no_master_file(task.source)):
        return Outcome("ignored", task.source, reason=reason)
    assert task.partner
    source, output = task.source, task.partner
    with blame(output):
        check_replaceable(output, "jpg", archive=True)  # Before a comparison can advise replacing it.
    options = encoding.options
    own_options = replace(
        options, base=task.base, exposure=options.exposure if task.exposure is None else task.exposure
    )
    own_settings = settings._replace(
        trust_dates=settings.trust_dates and not (settings.verify or settings.strict)
    )
    write = partial(encode, encoding._replace(options=own_options))
    outcome = produce(write, source, output, own_settings, partial(_compare, output, source, settings))
    if outcome.status == "skipped":
        with blame(output):
            data = read_coded(output)
            facts = outline(data)
        bounds = declared_bounds(facts)
        if settings.strict and (failure := strict.inexact(output, bounds)):
            raise Failure(output, failure.cause + "; --force redoes it" * (not options.fidelity.option))
        if not largest(bounds).keeps(options.fidelity.bound):
            how = "as a lossy copy" if largest(bounds).is_lossy else within(bounds)
            raise Failure(output, f"holds {source} only {how}; --force redoes it")
        if encoding.exact and not (is_promised(facts) or holds(facts, source)):
            raise Failure(output, f"holds the samples of {source} but not its bytes; --force redoes it")
        others = other_options(data, facts, source, own_options, own_settings)
        return outcome._replace(
            bound=largest(bounds), other_options=others, carried=facts["stored"] == "carried"
        )
    if settings.base and not task.base:
        note = f"{source} has no JPEG in {settings.base}, so its preview is tone-mapped"
        return outcome._replace(notes=(*outcome.notes, note))
    return outcome


def _compare(output: Path, source: Path, settings: Settings) -> None:
    """A lossy file would pass for a retouched source's too, so it must also have its source's date."""
    with suppress(HdrCodecError, OSError):  # The comparison reports these.
        if settings.strict and output.is_file() and largest(declared_bounds(outline(output))):
            settings = settings._replace(strict=False)  # The caller refuses it, and not as the better copy.
    is_lossy = compare(output, source, settings).bound.is_lossy
    if is_lossy and output.stat().st_mtime_ns != source.stat().st_mtime_ns:
        raise Failure(output, f"is lossy, and may be of another version of {source}")
