"""Compares a source with what its vault holds, and decides what to keep, store and drop."""

from __future__ import annotations

from collections import defaultdict
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from hdrcodec._batch import kinds
from hdrcodec._batch.task import Task
from hdrcodec._files import wording
from hdrcodec.vault._contents import Contents, inner_file
from hdrcodec.vault._manifest import Entry
from hdrcodec.vault._names import JPEG, ROOT, StoredNames, name_of, original_name, parent_of, tree_order
from hdrcodec.vault._report import Run, cause_of
from hdrcodec.vault._work import HOW_TO_REPLACE, check_task, hash_task

_HOW_TO_DROP = "--prune (prune=True)"
_MOST_NAMED = 20


class Store(NamedTuple):
    """A file to store.

    Attributes:
        names: An entry for each of its names in the source.
        plain: Its stored path as a copy.
        coded: Its stored path as a JPEG, if it may be a picture.
    """

    names: list[Entry]
    plain: str
    coded: str


class Planner:
    """Makes `entries`, which is the new manifest but for the results of `stores`.

    `unchanged` has the paths of the files whose bytes are as the vault recorded them.
    """

    def __init__(self, run: Run, source: Path, vault: Path, found: dict[str, Entry], held: Contents) -> None:
        self._run, self._source, self._vault, self._found, self._held = run, source, vault, found, held
        self._old = {path: entry for path, entry in held.entries.items() if entry.kind != "omitted"}
        on_disk = held.on_disk.keys() - held.leftovers
        self._names = StoredNames([*on_disk, *(entry.stored for entry in self._old.values())])
        self.unchanged: set[str] = set()
        self._broken: set[str] = set()
        self._unread: dict[str, str] = {}
        self.entries: dict[str, Entry] = {}
        self.stores: list[Store] = []

    def plan(self, *, prune: bool) -> None:
        self._compare_contents()
        files: dict[int | str, list[Entry]] = defaultdict(list)
        for path in sorted(self._found, key=tree_order):
            entry = self._found[path]
            if path != ROOT and not self._is_folder(parent_of(path)):
                continue  # Its folder was reported.
            if not self._is_taken(entry, prune=prune):
                continue
            if entry.kind == "file":
                files[entry.hard_link or path].append(entry)
            elif entry.kind == "folder":
                self.entries[path] = entry._replace(stored=self._stored_folder(path))
            else:
                self.entries[path] = entry
        self._keep_gone(prune=prune)
        self._plan_files(list(files.values()))

    def _is_folder(self, path: str) -> bool:
        return path in self.entries and self.entries[path].kind == "folder"

    def _compare_contents(self) -> None:
        """Find the files whose bytes the vault has. Only those whose times have moved are read."""
        sources, stored = [], {}
        for path, new in self._found.items():
            old = self._old.get(path)
            if not old or (old.kind, new.kind, old.size) != ("file", "file", new.size):
                continue
            if (old.mtime, old.ctime) == (new.mtime, new.ctime):
                self.unchanged.add(path)
            else:
                sources.append(Task(self._source / path, new.size, details=old))
            copy = self._held.on_disk.get(old.stored)
            if not copy or (copy.kind, copy.size) != ("file", old.stored_size):
                self._broken.add(old.stored)
            elif copy.mtime != old.mtime or not old.ctime:
                stored[old.stored] = Task(self._vault / old.stored, copy.size, details=old)
        with self._run.results(hash_task, sources, "compare") as results:
            for task, outcome in results:
                if not outcome.info:
                    self._unread[task.details.path] = cause_of(task, outcome)
                elif outcome.info["sha256"] == task.details.sha256:
                    self.unchanged.add(task.details.path)
        with self._run.results(check_task, list(stored.values()), "check") as results:
            for task, outcome in results:
                if not outcome.info or outcome.info["sha256"] != task.details.stored_sha256:
                    self._broken.add(task.details.stored)

    def _is_taken(self, new: Entry, *, prune: bool) -> bool:
        """False, with a failure, if the entry cannot go into the vault. What is there then stays."""
        path, old = new.path, self._old.get(new.path)
        cause = new.reason or self._unread.get(path, "")
        if old and not cause and self._has_changed(old, new):
            if old.kind == "folder" and not (prune and self._run.settings.force):
                cause = (
                    f"is no longer a folder, so the vault keeps that; with {_HOW_TO_DROP}, {HOW_TO_REPLACE}"
                )
            elif not self._run.settings.force:
                cause = f"has changed, and the vault keeps the earlier {old.kind}; {HOW_TO_REPLACE}"
            else:
                self._run.note(f"{self._source / path} has changed, and replaces the earlier {old.kind}")
        if cause:
            self._run.fail(self._source / path, cause)
            self.entries[path] = _apart(old) if old else new
        return not cause

    def _has_changed(self, old: Entry, new: Entry) -> bool:
        if old.kind != new.kind or old.target != new.target:
            return True
        return old.kind == "file" and old.path not in self.unchanged

    def _stored_folder(self, path: str) -> str:
        if (old := self._old.get(path)) and old.kind == "folder":
            return old.stored
        return ROOT if path == ROOT else self._names.take(self.entries[parent_of(path)].stored, name_of(path))

    def _keep_gone(self, *, prune: bool) -> None:
        """What lies in a folder that could not be listed is not known to be gone."""
        hidden = {path for path, entry in self._found.items() if entry.kind == "omitted"}
        gone = []
        for path, old in self._old.items():
            if path in self._found:
                continue
            if parent_of(path) in hidden:
                hidden.add(path)
            else:
                gone.append(path)
            if (path in hidden or not prune) and self._is_folder(parent_of(path)):
                self.entries[path] = _apart(old)
        fate = "is dropped from the vault" if prune else f"is kept in the vault; {_HOW_TO_DROP} drops it"
        for path in gone[:_MOST_NAMED]:
            self._run.note(f"{self._source / path} is gone from the source, and {fate}")
        if more := len(gone[_MOST_NAMED:]):
            self._run.note(f"the same goes for {wording.counted(more, 'more name')}")

    def _plan_files(self, files: list[list[Entry]]) -> None:
        """Each file keeps a stored file that one of its names had, or else gets a new one."""
        folders = {entry.stored for entry in self.entries.values() if entry.kind == "folder"}
        kept = {entry.stored for entry in self.entries.values()}
        owned: set[str] = set()

        def earlier(names: list[Entry]) -> list[Entry]:
            olds = (self._old.get(entry.path) for entry in names)
            return [
                old
                for old in olds
                if old and old.kind == "file" and old.stored not in owned and parent_of(old.stored) in folders
            ]

        reused = {}
        for names in files:
            if old := next((each for each in earlier(names) if each.path in self.unchanged), None):
                reused[names[0].path] = old
                owned.add(old.stored)
        for names in files:
            old = reused.get(names[0].path)
            if old and old.stored not in self._broken:
                self.entries |= {entry.path: with_contents(entry, old) for entry in names}
                if old.reason or old.storage != "plain":  # Its other name stays reserved, as at first.
                    self._take(names[0], coded=old.storage == "plain")
                continue
            if old:
                self._run.note(f"{self._vault / old.stored} is missing or altered, and is stored again")
            elif old := next((each for each in earlier(names) if each.stored not in kept), None):
                owned.add(old.stored)
            self.stores.append(self._store(names, old))

    def _store(self, names: list[Entry], old: Entry | None) -> Store:
        """`old` is an entry whose stored file this one may replace."""
        first, is_picture, is_misleading = names[0], False, False
        place = self._source / first.path
        with suppress(OSError):  # Storing it will meet the same error.
            is_picture = not kinds.why_no_master_file(place)
            inner = inner_file(place) if place.name.endswith(JPEG) else None
            is_misleading = bool(inner and inner.path + JPEG == place.name)
        plain = coded = ""
        if old and old.storage != "plain":
            coded = old.stored if is_picture else ""
        elif old and (not is_misleading or original_name(name_of(old.stored))[1]):
            plain = old.stored
        if is_picture and not coded:
            coded = self._take(first, coded=True)
        return Store(names, plain or self._take(first, tagged=is_misleading), coded)

    def _take(self, entry: Entry, *, coded: bool = False, tagged: bool = False) -> str:
        folder = self.entries[parent_of(entry.path)].stored
        return self._names.take(folder, name_of(entry.path), coded=coded, tagged=tagged)


def with_contents(entry: Entry, held: Entry) -> Entry:
    """`held`, under the name and metadata that the source has now."""
    return held._replace(
        path=entry.path,
        mode=entry.mode,
        uid=entry.uid,
        gid=entry.gid,
        mtime=entry.mtime,
        ctime=entry.ctime,
        xattrs=entry.xattrs,
    )


def _apart(old: Entry) -> Entry:
    """A kept entry, with a `hard_link` that cannot be taken for one of the source's."""
    return old._replace(hard_link=-old.hard_link) if old.hard_link else old
