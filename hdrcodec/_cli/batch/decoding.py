"""Does one task of `decode`."""

from __future__ import annotations

from argparse import Namespace
from functools import partial
from pathlib import Path

from hdrcodec._cli import strict
from hdrcodec._cli.batch import kinds, single
from hdrcodec._cli.batch.producing import produce, produce_partial
from hdrcodec._cli.batch.task import Outcome, Task
from hdrcodec._cli.bounds import declared_bounds, largest
from hdrcodec._cli.commands import decode
from hdrcodec._cli.damage import SALVAGEABLE, suggesting_salvage
from hdrcodec._cli.failure import Failure, blame
from hdrcodec._cli.inputs import locate_coded, outline
from hdrcodec._cli.job import Job
from hdrcodec._cli.progress import Progress
from hdrcodec._cli.restored import decoded_format, decoded_path, is_cut


def decode_task(task: Task, options: Namespace) -> Outcome:
    """Only a file that fails as a sound one is salvaged."""
    assert task.partner
    try:
        with blame(task.source):
            return _decode(task, task.partner, single.changed(options, salvage=False))
    except Failure as failure:
        is_damage = failure.subject == task.source and isinstance(failure.__cause__, SALVAGEABLE)
        if not (options.salvage and is_damage and (outcome := _salvage(task.source, task.partner, options))):
            raise
        return outcome


def _decode(task: Task, stem: Path, options: Namespace) -> Outcome:
    source = task.source
    with suggesting_salvage(source):
        if not task.is_named and (reason := kinds.why_no_coded_file(source)):
            return Outcome("ignored", source, reason=reason)
        facts = outline(locate_coded(source))
    if options.strict and (failure := strict.inexact(source, declared_bounds(facts))):
        raise failure
    output = decoded_path(stem, facts, options)
    trust_dates = options.trust_dates and not options.strict
    settings = single.changed(options, format=decoded_format(facts, options), trust_dates=trust_dates)
    if is_cut(options):
        outcome = produce_partial(decode.run, source, output, settings)
    else:
        compare = partial(single.compare, source, output, single.changed(options, strict=False))
        outcome = produce(decode.run, source, output, settings, compare)
    return outcome._replace(max_error=largest(declared_bounds(facts)), carried=facts["stored"] == "carried")


def _salvage(source: Path, stem: Path, options: Namespace) -> Outcome | None:
    from hdrcodec._cli.salvaging import rescue

    if not (rescued := rescue(source, Job(source, None, options, Progress(wanted=False)))):
        return None
    output = decoded_path(stem, rescued.facts, options)
    settings = single.changed(options, format=decoded_format(rescued.facts, options))
    outcome = produce_partial(partial(decode.write_salvaged, rescued), source, output, settings)
    return outcome._replace(
        status="salvaged",
        notes=outcome.notes or tuple(rescued.notes),
        reason=f"{source}: is damaged, and was salvaged to {output}: {rescued.verdict}",
        max_error=largest(declared_bounds(rescued.facts)),
    )
