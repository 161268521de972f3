"""Checks a vault against its manifest, and against its source if there is one."""

from __future__ import annotations

from collections import defaultdict
from pathlib import Path

from hdrcodec._batch.task import Task
from hdrcodec._files.failure import Failure
from hdrcodec._files.vaults import MANIFEST, SUMS, is_vault
from hdrcodec.vault._contents import UNFINISHED, Contents, read_contents, sums_lines
from hdrcodec.vault._manifest import Entry
from hdrcodec.vault._report import Run, cause_of
from hdrcodec.vault._tree import lies_within, metadata_differences, scan
from hdrcodec.vault._work import check_task, hash_task


def verify(run: Run, vault: Path, source: Path | None) -> None:
    if source and (lies_within(vault, source) or lies_within(source, vault)):
        raise Failure(vault, f"overlaps {source}, so deleting that would delete the copies too")
    run.events.stage("listing")
    if not is_vault(vault):
        vault.stat()  # A missing folder is the first thing to report.
        raise Failure(vault, f"is not a vault: it has no {MANIFEST}")
    held = read_contents(vault)
    found = scan(source) if source else {}
    if held.is_unfinished:
        run.fail(vault, UNFINISHED)
    elif held.manifest.damage:
        run.fail(vault / MANIFEST, f"{held.manifest.damage}; archiving again rebuilds it")
    else:
        _check_sums(run, vault, held)
    _check_stored(run, vault, held)
    if source:
        _compare(run, source, found, held.entries)
        now = scan(source)
        for path in found | now:
            if _without_links(found.get(path)) != _without_links(now.get(path)):
                run.fail(source / path, "changed during the run; verify again")
    run.count(held.entries.values())


def _without_links(entry: Entry | None) -> Entry | None:
    return entry._replace(hard_link=0) if entry and entry.hard_link else entry


def _check_sums(run: Run, vault: Path, held: Contents) -> None:
    with run.attempt(vault / SUMS):
        if not (vault / SUMS).is_file():
            raise Failure(vault / SUMS, "is missing; archiving again writes it")
        if (vault / SUMS).read_bytes() != b"".join(sums_lines(held.manifest.sha256, held.entries.values())):
            raise Failure(vault / SUMS, "does not agree with the manifest, so one of them was altered")


def _check_stored(run: Run, vault: Path, held: Contents) -> None:
    tasks = []
    stored = {entry.stored: entry for entry in reversed(held.entries.values()) if entry.stored}
    for entry in held.entries.values():
        if entry.kind == "omitted":
            run.fail(vault, f"lacks {entry.path}, which could not be archived: {entry.reason}")
        elif stored.get(entry.stored) is not entry:
            continue
        elif lack := held.lack(entry):
            run.fail(vault / entry.stored, lack)
        elif entry.kind == "file":
            tasks.append(Task(vault / entry.stored, entry.stored_size, details=entry))
    for path in held.extras():
        run.fail(vault / path, "is extra: the manifest does not list it")
    by_hash = {entry.stored_sha256: path for path, entry in stored.items() if entry.stored_size}
    with run.results(check_task, tasks, "verify") as results:
        for task, outcome in results:
            if not outcome.info:
                run.fail(task.source, cause_of(task, outcome))
            elif (digest := outcome.info["sha256"]) != task.details.stored_sha256:
                swapped = digest in by_hash and f"was swapped: it holds what belongs in {by_hash[digest]}"
                run.fail(task.source, swapped or "was altered: its SHA-256 is not the one recorded")


def _compare(run: Run, source: Path, found: dict[str, Entry], entries: dict[str, Entry]) -> None:
    """Every file of the source is read in full, whatever its dates say."""
    tasks = []
    first_names = _first_names(found, entries), _first_names(entries, found)
    for path, new in found.items():
        old = entries.get(path)
        if new.kind == "omitted":
            run.fail(source / path, new.reason)
        elif not old or old.kind == "omitted":
            run.fail(source / path, "is not in the vault")
        elif new.kind != old.kind:
            run.fail(source / path, f"is a {new.kind}, but the vault has a {old.kind}")
        else:
            differences = ["size"] * (new.size != old.size) + ["target"] * (new.target != old.target)
            differences += metadata_differences(new, old)
            if first_names[0].get(path, path) != first_names[1].get(path, path):
                differences.append("hard links")
            if differences:
                run.fail(source / path, f"differs from the vault in its {', '.join(differences)}")
            if new.kind == "file" and new.size == old.size:
                tasks.append(Task(source / path, new.size, details=old))
    for path, old in entries.items():
        if path not in found and old.kind != "omitted":
            run.fail(source / path, "is in the vault, but not in the source")
    with run.results(hash_task, tasks, "compare") as results:
        for task, outcome in results:
            if not outcome.info:
                run.fail(task.source, cause_of(task, outcome))
            elif outcome.info["sha256"] != task.details.sha256:
                run.fail(task.source, "differs from the vault in its bytes")


def _first_names(entries: dict[str, Entry], others: dict[str, Entry]) -> dict[str, str]:
    """For each hard-linked name that both trees have, the first such name of its file."""
    groups = defaultdict(list)
    for path, entry in entries.items():
        if entry.hard_link and path in others:
            groups[entry.hard_link].append(path)
    return {path: first for paths in groups.values() for first in [min(paths)] for path in paths}
