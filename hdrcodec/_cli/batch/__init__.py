"""A command on a whole tree, or on several inputs.

`planning` lists the tasks, `sequences` gives frames their exposure, `local` or `cluster` shares them out,
`work` does one, and `summary` reports.
"""

from __future__ import annotations

import time
from argparse import Namespace
from contextlib import closing
from functools import partial

from hdrcodec._cli import terminal
from hdrcodec._cli.batch import cluster, local, planning, sequences, summary
from hdrcodec._cli.batch.task import Outcome
from hdrcodec._cli.commands import encode
from hdrcodec._cli.job import Job, Result


def run(job: Job) -> Result:
    """Work through the folder `job.source`. Each failure is printed when it happens and stops nothing."""
    start = time.perf_counter()
    job.progress.stage("listing")
    options: Namespace = job.options
    is_encoding = options.command == "encode"
    finds_sequences = is_encoding and options.exposure != "auto"
    if is_encoding:
        options = encode.settled(job)
    tasks, unlisted = planning.plan(job)
    share = partial(cluster.run, say=partial(_say, job)) if options.scheduler else local.run
    if finds_sequences:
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
    planning.remove_leftovers(outcomes)
    return summary.of_tree(job, outcomes, time.perf_counter() - start)


def _announced(outcome: Outcome, job: Job) -> Outcome:
    for note in outcome.notes:
        _say(job, f"note: {note}")
    if outcome.status in ("failed", "salvaged"):
        _say(job, outcome.reason)
    return outcome


def _say(job: Job, line: str) -> None:
    with job.progress.hidden():
        terminal.remark(line)
