"""A command on a whole tree, or on several inputs.

`planning` lists the tasks, `sequences` gives frames their exposure, `local` or `cluster` shares them out,
`work` does one, and `summary` reports.
"""

from __future__ import annotations

import time
from argparse import Namespace
from contextlib import AbstractContextManager, closing, nullcontext
from functools import partial
from pathlib import Path

from hdrcodec._cli import terminal
from hdrcodec._cli.batch import cluster, local, planning, sequences, summary
from hdrcodec._cli.batch.locking import locked
from hdrcodec._cli.batch.task import Outcome, Task
from hdrcodec._cli.batch.tree import Snapshot
from hdrcodec._cli.commands import encode
from hdrcodec._cli.job import Job, Result


def run(job: Job) -> Result:
    """Work through the folder `job.source`. Each failure is printed when it happens and stops nothing."""
    start = time.perf_counter()
    job.progress.stage("listing")
    options = encode.settled(job) if job.options.command == "encode" else job.options
    snapshot = Snapshot(_inputs(job)) if options.strict else None
    tasks, unlisted = planning.plan(job)
    with _output_lock(job):
        outcomes = _work(job, options, tasks, unlisted)
        planning.remove_leftovers(outcomes)
    if snapshot:
        outcomes, failures = snapshot.revised(outcomes)
        outcomes += [_announced(failure, job) for failure in failures]
    return summary.of_tree(job, outcomes, time.perf_counter() - start)


def _inputs(job: Job) -> list[Path]:
    original = getattr(job.options, "original", None)
    return job.options.inputs or [job.source, *([Path(original)] if original else [])]


def _output_lock(job: Job) -> AbstractContextManager[None]:
    if job.options.command in ("verify", "info"):
        return nullcontext()
    folder = Path(job.output or job.source)
    return locked(
        folder, lambda: _say(job, f"note: another run is writing to {folder}; waiting for it to end")
    )


def _work(job: Job, options: Namespace, tasks: list[Task], unlisted: list[Outcome]) -> list[Outcome]:
    share = partial(cluster.run, say=partial(_say, job)) if options.scheduler else local.run
    if options.command == "encode" and job.options.exposure != "auto":
        tasks, lines = sequences.share_exposures(tasks, options, share)
        for line in () if options.quiet else lines:
            _say(job, f"note: {line}")
    # The largest go first, so that no core is left with a long one at the end.
    tasks.sort(key=lambda task: -task.size)
    outcomes = [_announced(outcome, job) for outcome in unlisted]
    advance = job.progress.stage(f"{options.command} {len(tasks):,} files")
    done, total = 0, sum(task.size + 1 for task in tasks)
    advance(done, total)
    with closing(share(tasks, options)) as results:
        for task, outcome in results:
            outcomes.append(_announced(outcome, job))
            done += task.size + 1
            advance(done, total)
    return outcomes


def _announced(outcome: Outcome, job: Job) -> Outcome:
    for note in outcome.notes:
        _say(job, f"note: {note}")
    if outcome.status in ("failed", "salvaged"):
        _say(job, outcome.reason)
    return outcome


def _say(job: Job, line: str) -> None:
    with job.progress.hidden():
        terminal.remark(line)
