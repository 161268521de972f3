"""Runs `archive`, `restore` or `verify` on a vault, and prints what happens."""

from __future__ import annotations

import json
import time
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path

from hdrcodec._cli.batch import events_of
from hdrcodec._cli.job import Job
from hdrcodec._files import wording
from hdrcodec._files.failure import Failure
from hdrcodec._files.job import Result
from hdrcodec._files.vaults import is_vault
from hdrcodec.vault._report import Report, Run


def run(job: Job, action: Callable[[Run], None]) -> Result:
    """Notes and failures are printed as they happen, and the summary at the end."""
    start = time.perf_counter()
    work = Run(job.file_job.settings, events_of(job))
    action(work)
    report, seconds = work.report, time.perf_counter() - start
    count = len(report.failures)
    failure = Failure(job.source, wording.counted(count, "failure")) if count else None
    if job.options.json:
        facts = asdict(report) | {"seconds": round(seconds, 3)}
        return Result(lines=json.dumps(facts, indent=2).splitlines(), failure=failure)
    lines = _storage(report) if job.options.command == "archive" and not job.options.quiet else []
    return Result(f"{_totals(job, report)}, {seconds:.2f} s", lines, failure=failure)


def verify_if_vault(job: Job) -> Result | None:
    """The result of `verify`, if that is the command and its folder is a vault."""
    if job.options.command != "verify" or job.options.inputs or not is_vault(job.source):
        return None
    from hdrcodec.vault._verifying import verify

    source = Path(job.options.original) if job.options.original else None
    return run(job, lambda work: verify(work, job.source, source))


def _totals(job: Job, report: Report) -> str:
    counts = (report.files, "file"), (report.folders, "folder"), (report.links, "link")
    parts = [wording.counted(count, noun) for count, noun in counts if count or noun == "file"]
    before, after, command = report.source_bytes, report.stored_bytes, job.options.command
    if command == "restore":
        parts.append(wording.size(before))
    elif before:
        parts.append(f"{wording.size(before)} -> {wording.size(after)} ({after / before:.1%})")
    if command != "verify":
        return f"{job.source} -> {job.output}: {', '.join(parts)}, {report.written:,} written"
    same = f" and the same as {job.options.original}" if job.options.original else ""
    return f"{job.source}: {', '.join(parts)}{'' if report.failures else f', intact{same}'}"


def _storage(report: Report) -> list[str]:
    uncoded = [f"  {count:,} uncoded: {reason}" for reason, count in sorted(report.uncoded.items())]
    return [f"  {report.coded:,} coded", *uncoded]
