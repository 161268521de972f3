"""The report at the end of a batch."""

from __future__ import annotations

import json
from collections import Counter
from pathlib import Path
from typing import Any

from hdrcodec._batch.kinds import PLAIN_JPEG
from hdrcodec._batch.task import Outcome
from hdrcodec._cli.commands import info
from hdrcodec._cli.job import Job
from hdrcodec._files import strict, wording
from hdrcodec._files.failure import Failure
from hdrcodec._files.job import Result
from hdrcodec._model.bound import Bound

_VERBS = {
    "encode": "encoded",
    "decode": "decoded",
    "verify": "verified",
    "preview": "taken out",
    "info": "listed",
    "denoise": "denoised",
    "enhance": "enhanced",
    "tonemap": "tone-mapped",
}
_LOSS_FLAGS = {"--max-error", "--floor", "--lossy-channels", "--lossy", "--size"}
_UNLISTED = ("bound", "reading", "hint", "info")
_STATUSES = ("done", "skipped", "ignored", "failed")


def of_tree(job: Job, outcomes: list[Outcome], seconds: float) -> Result:
    """One line, or JSON. It counts as a failure if any file failed, or if none was of the right kind."""
    facts = _facts(outcomes, seconds)
    taken = len(outcomes) - facts["ignored"]
    failure = None
    salvaged = sum(outcome.status == "salvaged" for outcome in outcomes)
    if getattr(job.options, "salvage", False):
        facts = {"salvaged": salvaged} | facts
    if facts["failed"]:
        others = f", and {salvaged:,} more had to be salvaged" if salvaged else ""
        failure = Failure(
            job.source, f"{facts['failed']:,} of {wording.counted(taken, 'file')} failed{others}"
        )
    elif salvaged:
        failure = Failure(job.source, f"{salvaged:,} of {wording.counted(taken, 'file')} had to be salvaged")
    elif not taken:
        hint = "; the archive comes first" if getattr(job.options, "original", None) else ""
        failure = Failure(job.source, f"holds nothing to {job.options.command.replace('info', 'list')}{hint}")
    notes = _cautions(outcomes)
    if job.options.strict and not failure:
        if original := getattr(job.options, "original", None):
            failure = strict.inside(Path(original), (each.output for each in outcomes if each.output))
        if notes and not failure:
            failure = Failure(job.source, "files were left alone, which --strict does not allow")
    notes += _other_options(outcomes)
    hint = min((outcome.hint for outcome in outcomes if outcome.hint), default="")
    growth = _growth(outcomes) if job.options.command == "encode" else ""
    result = Result(notes=notes, failure=failure, hint=hint, growth=growth)
    if job.options.json:
        return result._replace(lines=json.dumps(facts, indent=2).splitlines())
    if job.options.command == "info" and taken:
        ordered = sorted(outcomes, key=lambda outcome: outcome.source)
        lines = [
            line for each in ordered if each.info for line in (*info.describe(each.source, each.info), "")
        ]
        return result._replace(lines=[*lines, _line(job, facts)])
    return result._replace(summary=_line(job, facts) if taken else "")


def _growth(outcomes: list[Outcome]) -> str:
    grown = [each for each in outcomes if each.status == "done" and each.output_bytes > each.source_bytes]
    excess = wording.size(sum(each.output_bytes - each.source_bytes for each in grown))
    if len(grown) > 1:
        return f"{len(grown):,} JPEGs are larger than their sources, by {excess} in all"
    return f"{grown[0].output} is {excess} larger than its source" if grown else ""


def _cautions(outcomes: list[Outcome]) -> list[str]:
    """What someone who is about to delete the originals must know."""
    notes = []
    kinds = Counter(_kind(outcome) for outcome in outcomes if outcome.status == "ignored")
    if kinds:
        listed = ", ".join(f"{count:,} {kind}" for kind, count in kinds.most_common())
        notes.append(f"left alone: {listed}")
    if bounds := [outcome.bound for outcome in outcomes if outcome.bound and not outcome.bound.is_lossy]:
        notes.append(f"not exact: {wording.counted(len(bounds), 'file')}, {Bound.loosest(bounds)}")
    if lossy := sum(outcome.bound.is_lossy for outcome in outcomes):
        notes.append(f"not exact: {wording.counted(lossy, 'file')}, lossy")
    return notes


def _other_options(outcomes: list[Outcome]) -> list[str]:
    """A note on skipped files that were made with other flags. It does not fail `--strict`."""
    differing = [outcome.other_options for outcome in outcomes if outcome.other_options]
    if not differing:
        return []
    flags = ", ".join(sorted(set().union(*differing)))
    files = wording.counted(len(differing), "skipped file")
    verb, pronoun = ("was", "it") if len(differing) == 1 else ("were", "them")
    limit = ", unless that loses precision" if _LOSS_FLAGS.intersection(flags.split(", ")) else ""
    return [f"{files} {verb} made with other options ({flags}); --force redoes {pronoun}{limit}"]


def _kind(outcome: Outcome) -> str:
    suffix = outcome.source.suffix.lower() or "without a suffix"
    return f"{suffix} with no master" if outcome.reason == PLAIN_JPEG else suffix


def _facts(outcomes: list[Outcome], seconds: float) -> dict[str, Any]:
    counts: Counter[str] = Counter(outcome.status for outcome in outcomes)
    return {
        **{status: counts[status] for status in _STATUSES},
        "carried": sum(outcome.carried for outcome in outcomes),
        "other_options": sum(bool(outcome.other_options) for outcome in outcomes),
        "source_bytes": sum(outcome.source_bytes for outcome in outcomes),
        "output_bytes": sum(outcome.output_bytes for outcome in outcomes),
        "seconds": round(seconds, 3),
        "files": [
            {key: value for key, value in outcome._asdict().items() if key not in _UNLISTED}
            | outcome.bound.facts()
            | ({"info": outcome.info} if outcome.info else {})
            | {"source": str(outcome.source), "output": outcome.output and str(outcome.output)}
            for outcome in sorted(outcomes, key=lambda outcome: outcome.source)
        ],
    }


def _line(job: Job, facts: dict[str, Any]) -> str:
    labels = _VERBS[job.options.command], "already done", "left alone", "failed"
    parts = [
        f"{facts[status]:,} {label}"
        for status, label in zip(_STATUSES, labels, strict=True)
        if facts[status] or status == "done"
    ]
    if facts.get("salvaged"):
        parts.append(f"{facts['salvaged']:,} salvaged")
    before, after = facts["source_bytes"], facts["output_bytes"]
    if after:
        parts.append(f"{wording.size(before)} -> {wording.size(after)} ({after / before:.1%})")
    if facts["carried"]:
        parts.append(f"{facts['carried']:,} carried whole")
    folders = f"{job.source} -> {job.output}" if job.output else job.source
    return f"{folders}: {', '.join(parts)}, {facts['seconds']:.2f} s"
