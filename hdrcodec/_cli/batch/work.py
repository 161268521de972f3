"""Does one task."""

from __future__ import annotations

from argparse import Namespace

import hdrcodec
from hdrcodec._cli.batch import kinds, single
from hdrcodec._cli.batch.decoding import decode_task
from hdrcodec._cli.batch.metering import meter
from hdrcodec._cli.batch.options import other_options
from hdrcodec._cli.batch.producing import produce
from hdrcodec._cli.batch.task import Outcome, Task
from hdrcodec._cli.bounds import declared_bounds, largest, within
from hdrcodec._cli.commands import encode, preview
from hdrcodec._cli.damage import suggesting_salvage
from hdrcodec._cli.failure import Failure, blame
from hdrcodec._cli.inputs import locate_coded, outline, read_coded
from hdrcodec._cli.masters import check_replaceable
from hdrcodec._cli.originals import holds, is_promised
from hdrcodec._model.errors import LimitError


def perform(task: Task, options: Namespace, share: int | None = None) -> Outcome:
    """A failure is an outcome. A picture with over `share` bytes of samples is deferred, unallocated."""
    options = single.changed(options, exposed_bits=task.exposed_bits)
    can_defer = share is not None and share < options.max_bytes
    if can_defer:
        options = single.changed(options, max_bytes=share)
    output = task.partner if options.command == "encode" else None
    try:
        with blame(task.source):
            if can_defer and task.size > options.max_bytes:
                return Outcome("deferred", task.source)
            if task.probe:
                return meter(task, options)
            commands = {
                "encode": _encode,
                "decode": decode_task,
                "verify": _verify,
                "preview": _preview,
                "info": _info,
            }
            return commands[options.command](task, options)
    except Failure as failure:
        if can_defer and isinstance(failure.__cause__, LimitError):
            return Outcome("deferred", task.source)
        return Outcome("failed", task.source, output, reason=str(failure))


def _encode(task: Task, options: Namespace) -> Outcome:
    if not task.is_named and (reason := kinds.why_no_master_file(task.source)):
        return Outcome("ignored", task.source, reason=reason)
    assert task.partner
    source, output = task.source, task.partner
    with blame(output):
        check_replaceable(output, "jpg", archive=True)  # Before a comparison can advise replacing it.
    trust_dates = options.trust_dates and not (options.verify or options.strict)
    exposure = options.exposure if task.exposure is None else task.exposure
    settings = single.changed(options, base=task.base, trust_dates=trust_dates, exposure=exposure)
    outcome = produce(encode.run, source, output, settings, lambda: single.compare(output, source, options))
    if outcome.status == "skipped":
        with blame(output):
            data = read_coded(output)
            facts = outline(data)
        bounds = declared_bounds(facts)
        if largest(bounds) > options.max_error:
            raise Failure(output, f"holds {source} only {within(bounds)}; --force redoes it")
        if options.exact and not (is_promised(facts) or holds(facts, source)):
            raise Failure(output, f"holds the samples of {source} but not its bytes; --force redoes it")
        others = other_options(data, facts, source, settings)
        return outcome._replace(
            max_error=largest(bounds), other_options=others, carried=facts["stored"] == "carried"
        )
    if options.base and not task.base:
        note = f"{source} has no JPEG in {options.base}, so its preview is tone-mapped"
        return outcome._replace(notes=(*outcome.notes, note))
    return outcome


def _preview(task: Task, options: Namespace) -> Outcome:
    if not task.is_named and (reason := kinds.why_no_coded_file(task.source)):
        return Outcome("ignored", task.source, reason=reason)
    assert task.partner
    source, output = task.source, task.partner

    def compare() -> None:
        if output.read_bytes() != hdrcodec.preview(locate_coded(source)):
            raise Failure(output, f"is not the preview of {source}")

    return produce(preview.run, source, output, options, compare)


def _info(task: Task, options: Namespace) -> Outcome:
    if not task.is_named and (reason := kinds.why_no_coded_file(task.source)):
        return Outcome("ignored", task.source, reason=reason)
    facts = hdrcodec.info(locate_coded(task.source))
    bound, is_carried = largest(declared_bounds(facts)), facts["stored"] == "carried"
    return Outcome(
        "done", task.source, source_bytes=task.size, max_error=bound, carried=is_carried, info=facts
    )


def _verify(task: Task, options: Namespace) -> Outcome:
    why_not = kinds.why_no_master_file if task.partner else kinds.why_no_coded_file
    with suggesting_salvage(task.source):
        reason = "" if task.is_named else why_not(task.source)
    if reason:
        return Outcome("ignored", task.source, reason=reason)
    if task.partner and not task.partner.exists():
        raise Failure(task.source, f"has no JPEG: {task.partner} is missing")
    coded, original = (task.partner, task.source) if task.partner else (task.source, None)
    result = single.check(coded, original, options)
    if result.failure:
        return Outcome("failed", task.source, max_error=result.max_error, reason=str(result.failure))
    if options.original and not original:
        raise Failure(coded, f"intact, but has no original in {options.original}")
    coded_bytes = coded.stat().st_size if original else 0
    sizes = task.size, coded_bytes
    return Outcome(
        "done",
        task.source,
        task.partner,
        *sizes,
        result.max_error,
        notes=tuple(result.notes),
        carried=result.carried,
    )
