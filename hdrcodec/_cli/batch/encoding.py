"""What `encode` does in a batch, where its flags meet each task's own exposure and base."""

from __future__ import annotations

from argparse import Namespace
from functools import partial

from hdrcodec._batch import kinds
from hdrcodec._batch.producing import produce
from hdrcodec._batch.running import Events, distribute
from hdrcodec._batch.sequences import meter, share_exposures
from hdrcodec._batch.task import Outcome, Task
from hdrcodec._batch.work import compare
from hdrcodec._cli.batch.options import other_options
from hdrcodec._cli.commands import encode
from hdrcodec._cli.job import Job, settings_of
from hdrcodec._cli.progress import Progress
from hdrcodec._files.facts import declared_bounds, holds, is_promised, largest, within
from hdrcodec._files.failure import Failure, blame
from hdrcodec._files.inputs import outline, read_coded
from hdrcodec._files.job import FileJob, Result, Settings
from hdrcodec._files.masters import check_replaceable
from hdrcodec._model.encode_options import EncodeOptions


def prepare(job: Job, options: Namespace, events: Events, tasks: list[Task]) -> list[Task]:
    """Give the frames of each sequence one exposure, unless a flag sets the tone curve."""
    tasks = [task._replace(is_output=True) for task in tasks]
    asked = EncodeOptions.among(vars(options))
    if job.options.exposure == "auto" or set(asked.tone_flags) - {"--base"}:
        return tasks
    work, settings = partial(meter, asked), settings_of(options)
    tasks, lines = share_exposures(
        tasks, lambda frames: distribute(work, frames, settings, events), force=options.force
    )
    for line in () if options.quiet else lines:
        events.note(line)
    return tasks


def encode_task(options: Namespace, task: Task, settings: Settings) -> Outcome:
    """With the flags bound, this is the batch's `Work`."""
    if not task.is_named and (reason := kinds.why_no_master_file(task.source)):
        return Outcome("ignored", task.source, reason=reason)
    assert task.partner
    source, output = task.source, task.partner
    with blame(output):
        check_replaceable(output, "jpg", archive=True)  # Before a comparison can advise replacing it.
    trust_dates = options.trust_dates and not (options.verify or options.strict)
    exposure = options.exposure if task.exposure is None else task.exposure
    own = settings._replace(base=task.base, trust_dates=trust_dates)

    def flags_for(settings: Settings) -> Namespace:
        return Namespace(**vars(options) | settings._asdict() | {"exposure": exposure})

    def write(job: FileJob) -> Result:
        return encode.run(
            Job(job.source, job.output, flags_for(job.settings), Progress(wanted=False), job.in_batch)
        )

    outcome = produce(write, source, output, own, lambda: compare(output, source, settings))
    if outcome.status == "skipped":
        with blame(output):
            data = read_coded(output)
            facts = outline(data)
        bounds = declared_bounds(facts)
        if largest(bounds) > options.max_error:
            raise Failure(output, f"holds {source} only {within(bounds)}; --force redoes it")
        if options.exact and not (is_promised(facts) or holds(facts, source)):
            raise Failure(output, f"holds the samples of {source} but not its bytes; --force redoes it")
        others = other_options(data, facts, source, flags_for(own))
        return outcome._replace(
            max_error=largest(bounds), other_options=others, carried=facts["stored"] == "carried"
        )
    if options.base and not task.base:
        note = f"{source} has no JPEG in {options.base}, so its preview is tone-mapped"
        return outcome._replace(notes=(*outcome.notes, note))
    return outcome
