"""Restores a vault: folders, then files, then links, and last the folders' own metadata.

Nothing is written below a name that was not found to be a real folder, and no folder is ever replaced. So no
link, whether the manifest's or one that was there before, can lead a write outside the target.
"""

from __future__ import annotations

import os
import stat
from collections import Counter, defaultdict
from collections.abc import Sequence
from pathlib import Path

from hdrcodec._batch.running import locked
from hdrcodec._batch.task import Task
from hdrcodec._files import wording
from hdrcodec._files.failure import Failure, blame
from hdrcodec._files.vaults import JOURNAL, MANIFEST, SUMS, check_outside_vaults
from hdrcodec._system.atomic import remove_temporaries, sync_folder
from hdrcodec.vault._contents import UNFINISHED, Contents, hash_of, read_contents
from hdrcodec.vault._manifest import Entry
from hdrcodec.vault._names import ROOT, folded, name_of, parent_of
from hdrcodec.vault._report import Run
from hdrcodec.vault._selection import select
from hdrcodec.vault._tree import apply_metadata, describe, lies_within
from hdrcodec.vault._work import check_replaceable, restore_task


def restore(run: Run, vault: Path, target: Path, requests: Sequence[str]) -> None:
    run.events.stage("listing")
    held = read_contents(vault)
    if lies_within(target, vault):
        raise Failure(target, f"lies inside {vault}; restore to another folder")
    # If the original was itself a vault, an earlier run has made the target one.
    was_vault = not held.entries.keys().isdisjoint((MANIFEST, JOURNAL, SUMS))
    check_outside_vaults(target, allowed=target if was_vault else None)
    if held.is_unfinished:
        run.fail(vault, UNFINISHED)
    elif held.manifest.damage:
        lost = "links, owners and attributes may be lost, and missing files go unnoticed"
        run.fail(vault / MANIFEST, f"{held.manifest.damage}, so this restores what the files hold: {lost}")
    chosen = select(run, vault, held.entries, requests) if requests else set(held.entries)
    if held.manifest.damage and not requests:
        for path in held.extras():
            run.fail(vault / path, "cannot be read as a stored file")
    with blame(target):
        is_new = not target.is_dir()
        target.mkdir(0o700, parents=True, exist_ok=True)
    waiting = f"another run is writing to {target}; waiting for it to end"
    with locked(target, lambda: run.events.note(waiting)):
        _Restorer(run, vault, target, held, chosen).restore(is_new=is_new)


class _Restorer:
    def __init__(self, run: Run, vault: Path, target: Path, held: Contents, chosen: set[str]) -> None:
        self._run, self._vault, self._held, self._chosen = run, vault, held, chosen
        self._target = Path(os.path.realpath(target)) if target.is_symlink() else target
        self._spellings = Counter(map(folded, held.entries))
        self._folders: dict[str, Entry | None] = {}
        """Those that can be written to, with the metadata that they must get."""
        self._restored: list[Entry] = []
        self._unowned = 0

    def restore(self, *, is_new: bool) -> None:
        needed = set(self._chosen)
        for path in reversed(self._held.entries):
            if path in needed:
                needed.add(parent_of(path))
        groups: dict[tuple[str, str, str, int | str], list[Entry]] = defaultdict(list)
        names = defaultdict(list)
        for path, entry in self._held.entries.items():
            if path not in needed or (path != ROOT and parent_of(path) not in self._folders):
                continue
            if entry.kind == "folder":
                with self._run.attempt(self._target / path):
                    self._make_folder(entry, is_new=is_new and path == ROOT)
            elif entry.kind == "omitted":
                self._run.fail(self._vault, f"lacks {path}, which could not be archived: {entry.reason}")
            else:
                groups[entry.kind, entry.stored, entry.target, entry.hard_link or path].append(entry)
                names[parent_of(path)].append(name_of(path))
        for folder in names:
            remove_temporaries(self._target / folder, names[folder])
        self._restore_files([group for group in groups.values() if group[0].kind == "file"])
        for first, *others in (group for group in groups.values() if group[0].kind == "symlink"):
            with self._run.attempt(self._target / first.path):
                self._make_symlink(first)
                self._make_hard_links(first, others)
        self._finish_folders()
        if self._unowned:
            count = wording.counted(self._unowned, "name")
            self._run.note(
                f"the owner or privileged attributes of {count} could not be set; root can set them"
            )
        self._run.count(self._restored)

    def _found(self, entry: Entry) -> Entry | None:
        """What has the entry's name in the target."""
        place = self._target / entry.path
        if not os.path.lexists(place):
            return None
        has_twin = self._spellings[folded(entry.path)] > 1
        if has_twin and place.name not in (each.name for each in place.parent.iterdir()):
            raise Failure(place, "this disk cannot tell the name from another; restore it to another folder")
        return describe(str(place), entry.path, {}, xattrs=False)

    def _make_folder(self, entry: Entry, *, is_new: bool) -> None:
        """It is private until it is complete. One that was there and is not asked for stays as it is."""
        place, found = self._target / entry.path, self._found(entry)
        if found and found.kind != "folder":
            check_replaceable(place, found, allowed=self._run.settings.force)
            place.unlink()
            found = None
        if not found:
            place.mkdir(0o700)
        elif place.samefile(self._vault):
            raise Failure(place, "is the vault itself, so nothing is restored into it")
        is_ours = is_new or not found or entry.path in self._chosen
        if found and is_ours and not os.access(place, os.R_OK | os.W_OK | os.X_OK):
            place.chmod(found.mode | stat.S_IRWXU)
        self._folders[entry.path] = entry if is_ours else None

    def _restore_files(self, groups: list[list[Entry]]) -> None:
        """One name of each file is written and the others are linked to it. On failure the next is tried."""
        while groups:
            tasks, others, failed = [], {}, []
            for first, *rest in groups:
                others[first.path] = rest
                if task := self._task(first):
                    tasks.append(task)
                else:
                    failed.append(rest)
            with self._run.results(restore_task, tasks, "restore") as results:
                for task, outcome in results:
                    entry = task.details
                    if not outcome.info:
                        self._run.fail("", outcome.reason)
                        failed.append(others[entry.path])
                        continue
                    self._run.report.written += outcome.info["is_written"]
                    self._unowned += not outcome.info["has_owner"]
                    self._restored.append(entry)
                    self._make_hard_links(entry, others[entry.path])
            groups = list(filter(None, failed))

    def _task(self, entry: Entry) -> Task | None:
        place = self._target / entry.path
        with self._run.attempt(place):
            if lack := self._held.lack(entry):
                raise Failure(self._vault / entry.stored, f"{lack}, so {entry.path} is not restored")
            # What appears later under this name may be a twin that differs only in case.
            replaces = bool(self._found(entry)) and self._run.settings.force
            return Task(
                self._vault / entry.stored, entry.stored_size, place, is_output=replaces, details=entry
            )
        return None

    def _make_symlink(self, entry: Entry) -> None:
        place, found = self._target / entry.path, self._found(entry)
        if found:
            check_replaceable(place, found, allowed=found.target == entry.target or self._run.settings.force)
            place.unlink()
        place.symlink_to(entry.target)
        self._unowned += not apply_metadata(place, entry)
        self._restored.append(entry)

    def _make_hard_links(self, first: Entry, others: list[Entry]) -> None:
        original = self._target / first.path
        for entry in others:
            with self._run.attempt(place := self._target / entry.path):
                found = self._found(entry)
                if found and not os.path.samestat(place.lstat(), original.lstat()):
                    is_same = (found.kind, found.size, found.target) == (entry.kind, entry.size, entry.target)
                    is_same = is_same and (entry.kind != "file" or hash_of(place) == entry.sha256)
                    check_replaceable(place, found, allowed=is_same or self._run.settings.force)
                    place.unlink()
                    found = None
                if not found:
                    os.link(original, place, follow_symlinks=os.link not in os.supports_follow_symlinks)
                self._restored.append(entry)

    def _finish_folders(self) -> None:
        for entry in filter(None, reversed(self._folders.values())):
            with self._run.attempt(place := self._target / entry.path):
                sync_folder(place)
                self._unowned += not apply_metadata(place, entry)
                self._restored.append(entry)
