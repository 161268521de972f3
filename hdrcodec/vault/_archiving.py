"""Archives a tree. The journal is written first and removed last, so an interrupted run always shows."""

from __future__ import annotations

import hashlib
import os
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import BinaryIO

from hdrcodec._batch.encoding import with_exposures
from hdrcodec._batch.running import locked
from hdrcodec._batch.task import Task, Work
from hdrcodec._files import wording
from hdrcodec._files.encoding import Encoding
from hdrcodec._files.failure import Failure, blame
from hdrcodec._files.permissions import new_group
from hdrcodec._files.vaults import JOURNAL, MANIFEST, SUMS, check_outside_vaults, is_vault
from hdrcodec._model.encode_options import EncodeOptions
from hdrcodec._system.atomic import atomic_output, is_temporary, sync_folder
from hdrcodec.vault._access import manifest_mode, narrow, widest_mode
from hdrcodec.vault._contents import Contents, read_contents, sums_lines
from hdrcodec.vault._manifest import (
    Entry,
    entry_line,
    header_line,
    manifest_lines,
    parse_manifest,
    read_manifest,
)
from hdrcodec.vault._names import ROOT, tree_order
from hdrcodec.vault._planning import Planner, Store, with_contents
from hdrcodec.vault._report import Run, cause_of
from hdrcodec.vault._tree import HAS_XATTRS, describe, lies_within, scan
from hdrcodec.vault._work import code_task, copy_task


def archive(run: Run, source: Path, vault: Path, *, prune: bool, effort: int) -> None:
    options = EncodeOptions(effort=effort, frame="display")
    _make_vault(run, source, vault, prune=prune)
    waiting = f"another run is writing to {vault}; waiting for it to end"
    with locked(vault, lambda: run.events.note(waiting)), _journal(vault) as (journal, was_unfinished):
        run.events.stage("listing")
        held = read_contents(vault)
        damage = held.manifest.damage
        is_first_run = not os.path.lexists(vault / MANIFEST) and not os.path.lexists(vault / SUMS)
        if damage and not (is_first_run and (was_unfinished or len(held.entries) == 1)):
            run.note(f"{vault / MANIFEST} {damage}, and is rebuilt from the stored files and the source")
        if not HAS_XATTRS:
            run.note("extended attributes cannot be read on this system, and are not archived")
        _remove(vault, held.leftovers)
        planner = Planner(run, source, vault, scan(source), held)
        planner.plan(prune=prune)
        writer = _Writer(run, source, vault, held, planner, journal)
        writer.prepare(planner.stores)
        writer.store(planner.stores, options)
        writer.finish()


def _make_vault(run: Run, source: Path, vault: Path, *, prune: bool) -> None:
    with blame(source):
        top = describe(os.path.realpath(source), ROOT, {})
        if top.kind != "folder":
            raise Failure(source, "is not a folder")
        os.scandir(source).close()
    if lies_within(vault, source) or lies_within(source, vault):
        raise Failure(vault, f"overlaps {source}; a vault and its source must lie apart")
    check_outside_vaults(vault, allowed=vault)
    with blame(vault):
        if not vault.exists():
            vault.mkdir(widest_mode(top, new_group(vault)), parents=True, exist_ok=True)
        names = (path.name for path in vault.iterdir())
        is_used = any(name != "lost+found" and not is_temporary(name) for name in names)
        if is_used and not is_vault(vault) and (advice := _why_not_adopted(run, source, prune=prune)):
            raise Failure(vault, f"is not empty, and not a vault; {advice}")
        if prune and is_used and not any(source.iterdir()):  # As a disk that is not mounted is.
            raise Failure(source, f"is empty, so --prune (prune=True) would delete all that {vault} holds")
    with blame(vault / MANIFEST):
        if (vault / MANIFEST).is_file():
            with (vault / MANIFEST).open("rb") as file:
                parse_manifest([file.readline()])  # A later release's vault must not even get a journal.


def _why_not_adopted(run: Run, source: Path, *, prune: bool) -> str:
    """Why a folder with files in it may not become a vault. Swapped or mistyped names must not empty it."""
    with blame(source / MANIFEST):
        if not read_manifest(source).damage:
            return f"{source} is one, and the source's name comes first"
    if prune:
        return "--prune (prune=True) would delete what it holds"
    return "" if run.settings.force else "--force (overwrite=True) makes it one, with what it holds"


@contextmanager
def _journal(vault: Path) -> Iterator[tuple[BinaryIO, bool]]:
    """The open journal, and whether there was one already. It is removed only if the block succeeds."""
    path = vault / JOURNAL
    existed = os.path.lexists(path)
    flags = getattr(os, "O_NOFOLLOW", 0)
    with blame(path):
        file = open(path, "ab", opener=lambda name, mode: os.open(name, mode | flags, 0o600))  # noqa: SIM115
    try:
        with blame(path):
            sync_folder(vault)
            file.write(b"\n" * existed + header_line())  # A kill may have left part of a line.
            file.flush()
        yield file, existed
    finally:
        with suppress(OSError):  # A write that failed has been reported.
            file.close()
    with blame(path):
        path.unlink()
        sync_folder(vault)


def _remove(vault: Path, stored: Iterable[str]) -> None:
    """Remove stored files, and folders that are then empty."""
    for path in sorted(stored, key=tree_order, reverse=True):
        place = vault / path
        with blame(place):
            if place.is_dir() and not place.is_symlink():
                with suppress(OSError):  # What it holds is reported as extra.
                    place.rmdir()
            else:
                place.unlink(missing_ok=True)


class _Writer:
    """Carries out a plan, and completes its entries."""

    def __init__(
        self, run: Run, source: Path, vault: Path, held: Contents, plan: Planner, journal: BinaryIO
    ) -> None:
        self._run, self._source, self._vault = run, source, vault
        self._held, self._entries, self._journal = held, plan.entries, journal
        self._unchanged = plan.unchanged
        self._withheld = 0
        self._misdated: dict[str, Entry] = {}

    def prepare(self, stores: list[Store]) -> None:
        """Announce what will be written, make the folders, and narrow what the source has narrowed."""
        held = self._held
        self._record(each for each in self._entries.values() if each.kind == "folder" and held.lack(each))
        self._record(
            Entry("pending", store.names[0].path, stored)
            for store in stores
            for stored in filter(None, (store.plain, store.coded))
        )
        with blame(self._vault / JOURNAL):
            os.fsync(self._journal.fileno())
        for entry in self._entries.values():
            found = held.on_disk.get(entry.stored) if entry.stored not in held.leftovers else None
            if found and found.kind == entry.kind:
                self._refresh(entry, found)
            elif entry.kind == "folder":
                with blame(place := self._vault / entry.stored):
                    place.mkdir(widest_mode(entry, new_group(place)) & ~self._withheld)
                    sync_folder(place.parent)

    def _refresh(self, entry: Entry, found: Entry) -> None:
        widest = widest_mode(entry, found.gid)
        if found.mode & 0o077 & ~widest and not narrow(self._vault / entry.stored, found, widest):
            if not self._withheld:
                self._run.note(f"{self._vault / entry.stored} is more open than its source, and stays so")
            self._withheld = 0o077
        # A wrong date is the sign to check a stored file, so it is put right only for one just checked.
        if entry.kind == "file" and found.mtime != entry.mtime and entry.path in self._unchanged:
            self._misdated[entry.stored] = entry

    def _record(self, entries: Iterable[Entry]) -> None:
        with blame(self._vault / JOURNAL):
            self._journal.writelines(map(entry_line, entries))
            self._journal.flush()

    def store(self, stores: list[Store], options: EncodeOptions) -> None:
        """Code the pictures. Then copy the other files, and the pictures that failed for any reason."""
        run, by_path = self._run, {store.names[0].path: store for store in stores}
        tasks = [self._task(store, store.coded) for store in stores if store.coded]
        tasks, _ = with_exposures(Encoding(options), run.settings, run.events, tasks)
        reasons = dict(self._do(partial(code_task, options), tasks, by_path, "encode"))
        tasks = [
            self._task(store, store.plain, reasons.get(path, ""))
            for path, store in by_path.items()
            if not store.coded or path in reasons
        ]
        for path, cause in self._do(copy_task, tasks, by_path, "copy"):
            for entry in by_path[path].names:
                run.fail(self._source / entry.path, cause)
                old = self._held.entries.get(entry.path)
                is_kept = old and old.kind in ("file", "symlink")
                omitted = Entry("omitted", entry.path, reason=cause)
                self._entries[entry.path] = old._replace(hard_link=0) if old and is_kept else omitted

    def _task(self, store: Store, stored: str, reason: str = "") -> Task:
        entry = store.names[0]._replace(stored=stored, reason=reason)
        source, output = self._source / entry.path, self._vault / stored
        return Task(source, entry.size, output, exposed_bits=self._withheld, details=entry)

    def _do(
        self, work: Work, tasks: list[Task], stores: dict[str, Store], label: str
    ) -> list[tuple[str, str]]:
        """The path and cause of each task that failed."""
        failures = []
        with self._run.results(work, tasks, label) as results:
            for task, outcome in results:
                if not outcome.info:
                    failures.append((task.details.path, cause_of(task, outcome)))
                    continue
                if cause := outcome.info.get("full"):
                    raise Failure(self._vault, f"{cause}; make room and archive again to finish it")
                stored = outcome.info["entry"]
                names = [with_contents(entry, stored) for entry in stores[stored.path].names]
                self._record(names)
                self._entries |= {entry.path: entry for entry in names}
                self._misdated.pop(stored.stored, None)
                self._run.report.written += 1
                for note in outcome.notes:
                    self._run.note(note)
                if stored.reason:
                    self._run.note(f"{task.source} is stored as it is, not coded: {stored.reason}")
        return failures

    def finish(self) -> None:
        """Remove what no entry needs any more, and write the manifest and the sums."""
        run, vault, held = self._run, self._vault, self._held
        run.events.stage("writing the manifest")
        entries = _with_hard_links(self._entries, held.entries)
        needed = {entry.stored for entry in entries}
        dropped = {entry.stored for entry in held.entries.values()} - needed
        _remove(vault, dropped & held.on_disk.keys())
        for stored, entry in self._misdated.items():
            with suppress(OSError):
                os.utime(vault / stored, ns=(entry.mtime, entry.mtime))
        for entry in entries:
            if entry.kind == "file" and not os.path.lexists(f"{vault}/{entry.stored}"):
                run.fail(vault / entry.stored, "is missing, and the source no longer has the same file")
        mode = manifest_mode(entries, new_group(vault / MANIFEST))
        digest = _write(vault / MANIFEST, manifest_lines(entries), mode)
        _write(vault / SUMS, sums_lines(digest, entries), mode)
        if extras := [path for path in held.extras() if path not in needed]:
            names = wording.counted(len(extras), "name")
            run.note(f"{vault} holds {names} that the manifest does not list, such as {extras[0]}")
        run.count(entries)


def _with_hard_links(entries: dict[str, Entry], before: dict[str, Entry]) -> list[Entry]:
    """The entries in the manifest's order. Names that share a stored file are one file, as last seen."""

    def group(entry: Entry) -> str | int:
        return entry.stored if entry.kind == "file" else entry.hard_link

    sizes = Counter(map(group, entries.values()))
    latest: dict[str | int, Entry] = {}
    for entry in entries.values():
        if (key := group(entry)) and sizes[key] > 1:
            old = before.get(entry.path)
            if key not in latest or not old or old._replace(hard_link=entry.hard_link) != entry:
                latest[key] = entry
    numbers: dict[str | int, int] = {}
    ordered = []
    for path in sorted(entries, key=tree_order):
        entry = entries[path]
        if (key := group(entry)) in latest:
            entry = latest[key]._replace(path=path, hard_link=numbers.setdefault(key, len(numbers) + 1))
        elif entry.hard_link:
            entry = entry._replace(hard_link=0)
        ordered.append(entry)
    return ordered


def _write(path: Path, lines: Iterable[bytes], mode: int) -> str:
    """Write one of the vault's own files, and give its hash."""
    digest = hashlib.sha256()
    with blame(path):
        if path.is_symlink():
            path.unlink()
        with atomic_output(path, overwrite=True, widest_mode=mode) as file:
            for line in lines:
                digest.update(line)
                file.write(line)
    return digest.hexdigest()
