"""A command on a whole tree or on several inputs: `_batch` does the work, and this prints what happens."""

from __future__ import annotations

import time
from collections.abc import Callable
from functools import partial
from importlib import import_module
from pathlib import Path

from hdrcodec._batch import planning, work
from hdrcodec._batch.planning import Plan
from hdrcodec._batch.running import Events, run_batch
from hdrcodec._batch.task import Outcome, Task, Work
from hdrcodec._cli import commands, summary, terminal
from hdrcodec._cli.job import Job
from hdrcodec._files.decoding import PREVIEW_SUFFIX
from hdrcodec._files.job import Result
from hdrcodec._files.vaults import MANIFEST, vault_around

_PLANS = {
    "encode": (planning.plan_encode, ".jpg"),
    "decode": (planning.plan_decode, None),
    "preview": (planning.plan_preview, PREVIEW_SUFFIX),
    "verify": (planning.plan_verify, ""),
    "info": (planning.plan_verify, ""),
}
"""For each command, how a tree is planned, and the suffix of a named input's output."""
_WORK: dict[str, Work] = {
    "decode": work.decode_task,
    "preview": work.preview_task,
    "verify": work.verify_task,
    "info": work.info_task,
}
_VAULT_NOTES = {
    "decode": "and only its JPEGs were decoded; `hdrcodec restore` returns every file under its own name",
    "verify": "and its manifest was not checked; to find missing or swapped files, verify that folder itself",
}
_Steps = tuple[Work, Callable[[], Plan], Callable[[list[Task]], list[Task]]]
"""What is done with each task, how the tasks are listed, and what is done with all of them beforehand."""


def run(job: Job) -> Result:
    """Work through the folder `job.source`. Each failure is printed when it happens and stops nothing."""
    start = time.perf_counter()
    job.progress.stage("listing")
    command, named, folder = job.options.command, job.options.inputs, job.file_job
    events = events_of(job)
    do_task, plan, prepare = _steps(job, events) if command in _PLANS else _filter_steps(job, events)
    outcomes = run_batch(
        do_task,
        plan,
        folder.settings,
        events,
        label=command,
        inputs=named or [Path(top) for top in (job.source, folder.settings.original) if top],
        output=None if command in ("verify", "info") else Path(job.output or job.source),
        prepare=prepare,
    )
    if command in _VAULT_NOTES and not named:
        _note_vaults(job, outcomes, events)
    return summary.of_tree(job, outcomes, time.perf_counter() - start)


def _note_vaults(job: Job, outcomes: list[Outcome], events: Events) -> None:
    """Say so where a vault, or a part of one, was taken as a plain folder of JPEGs."""
    around = vault_around(job.source)
    below = sorted(each.source.parent for each in outcomes if each.source.name == MANIFEST)
    for vault in [around] if around else below:
        events.note(f"{vault} is a vault, {_VAULT_NOTES[job.options.command]}")


def events_of(job: Job) -> Events:
    """Callbacks that show progress, and print notes and failures."""
    return Events(job.progress.stage, lambda line: _say(job, f"note: {line}"), partial(_announce, job))


def _steps(job: Job, events: Events) -> _Steps:
    (plan_tree, suffix), named = _PLANS[job.options.command], job.options.inputs

    def plan() -> Plan:
        if not named:
            return plan_tree(job.file_job)
        return planning.plan_named(job.file_job, named, None if suffix is None else lambda _: suffix)

    if job.options.command != "encode":
        return _WORK[job.options.command], plan, list
    from hdrcodec._batch.encoding import encode_task, with_exposures
    from hdrcodec._cli.commands.encode import encoding_of

    encoding = encoding_of(job)

    def prepare(tasks: list[Task]) -> list[Task]:
        if job.options.exposure != "auto":
            tasks, lines = with_exposures(encoding, job.file_job.settings, events, tasks)
            for line in () if job.options.quiet else lines:
                events.note(line)
        return [task._replace(is_output=True) for task in tasks]

    return partial(encode_task, encoding), plan, prepare


def _filter_steps(job: Job, events: Events) -> _Steps:
    chosen = import_module(f"{commands.__name__}.{job.options.command}").filter_of(job)
    from hdrcodec._batch.filtering import filter_task, with_steady_sequences

    def plan() -> Plan:
        if job.options.inputs:
            return planning.plan_named(job.file_job, job.options.inputs, chosen.suffix)
        return planning.plan_filter(job.file_job, chosen.mark, chosen.suffix)

    def prepare(tasks: list[Task]) -> list[Task]:
        tasks, lines = with_steady_sequences(chosen, job.file_job.settings, events, tasks)
        for line in () if job.options.quiet else lines:
            events.note(line)
        return [task._replace(is_output=True) for task in tasks]

    return partial(filter_task, chosen), plan, prepare


def _announce(job: Job, outcome: Outcome) -> None:
    for note in outcome.notes:
        _say(job, f"note: {note}")
    if outcome.status in ("failed", "salvaged"):
        _say(job, outcome.reason)


def _say(job: Job, line: str) -> None:
    with job.progress.hidden():
        terminal.remark(line)
