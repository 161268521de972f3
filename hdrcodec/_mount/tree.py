"""The original tree: from a vault's manifest, without opening any JPEG, or else from the folder."""

import errno
import os
import stat
import threading
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from hdrcodec._files.failure import Failure, blame
from hdrcodec._files.vaults import JOURNAL, MANIFEST
from hdrcodec._mount.contents import Form, Resources, Source, Version, version_of
from hdrcodec._mount.folder import Folder
from hdrcodec._mount.node import Listing, Node, refuse
from hdrcodec.vault._manifest import Entry, read_manifest
from hdrcodec.vault._names import ROOT, name_of, parent_of

_TYPES = {"folder": stat.S_IFDIR, "file": stat.S_IFREG, "symlink": stat.S_IFLNK}


class Vault:
    """One version of a manifest. Whoever may not look into a stored folder learns nothing of its entries."""

    def __init__(self, top: Path, entries: dict[str, Entry], *, exact: bool) -> None:
        self._top, self._exact = str(top), exact
        self._entries = {path: entry for path, entry in entries.items() if entry.kind in _TYPES}
        self._inodes: dict[str, int] = {}
        self._children: dict[str, list[str]] = {}
        self._subfolders = Counter[str]()
        linked: dict[int, int] = {}
        for number, (path, entry) in enumerate(self._entries.items(), 1):
            self._inodes[path] = linked.setdefault(entry.hard_link, number) if entry.hard_link else number
            if path != ROOT:
                self._children.setdefault(parent_of(path), []).append(path)
                self._subfolders[parent_of(path)] += entry.kind == "folder"
        self._links = Counter(entry.hard_link for entry in self._entries.values() if entry.hard_link)

    def node(self, path: str) -> Node:
        entry = self._entries.get(path or ROOT)
        if not entry or entry.kind == "symlink" or entry.hard_link:
            self._check(parent_of(path), os.X_OK)  # For others, the stored file's own path sees to that.
        if not entry:
            refuse(errno.ENOENT)
        stored, version = f"{self._top}/{entry.stored}", Version()
        with suppress(FileNotFoundError, NotADirectoryError):  # Opening it will say that it is missing.
            version = version_of(os.stat(stored))  # noqa: PTH116
        form, size = self._form(entry)
        links = 2 + self._subfolders[entry.path] if entry.kind == "folder" else self._links[entry.hard_link]
        source = Source(stored, version, form, bytes.fromhex(entry.sha256))
        mode, inode = _TYPES[entry.kind] | entry.mode, self._inodes[entry.path]
        return Node(mode, inode, links or 1, entry.uid, entry.gid, size, entry.mtime, source, entry.target)

    def names(self, path: str) -> Listing:
        self._check(path or ROOT, os.R_OK)
        paths = self._children.get(path or ROOT, ())
        return {name_of(each): (_TYPES[self._entries[each].kind], self._inodes[each]) for each in paths}

    def _form(self, entry: Entry) -> tuple[Form, int]:
        if entry.storage == "plain":
            return Form.AS_STORED, entry.size or len(os.fsencode(entry.target))
        if entry.storage == "coded" and entry.uncompressed_size and not self._exact:
            return Form.UNCOMPRESSED, entry.uncompressed_size
        return Form.ORIGINAL, entry.size

    def _check(self, folder: str, mask: int) -> None:
        stored = f"{self._top}/{(self._entries.get(folder) or refuse(errno.ENOENT)).stored}"
        if not os.access(stored, mask, effective_ids=True):
            try:
                os.lstat(stored)
            except FileNotFoundError:
                return
            refuse(errno.EACCES)


class Tree:
    """Follows the manifest as later runs of `archive` replace it.

    Raises:
        Failure: There is a manifest, but it may not be read or needs a newer release.
    """

    def __init__(self, top: Path, resources: Resources, log: Callable[[str], None], *, exact: bool) -> None:
        self.top, self._log, self._exact = top, log, exact
        self._manifest, self._folder = str(top / MANIFEST), Folder(top, resources, log, exact=exact)
        self._lock = threading.Lock()
        self._version = self._manifest_version()
        self._view = self._load()
        if (top / JOURNAL).exists():
            log(f"{top}: the vault is unfinished, so files may be missing; run hdrcodec archive again")

    def node(self, path: str) -> Node:
        """What a path is. The top's path is empty."""
        return self._current().node(path)

    def names(self, path: str) -> Listing:
        """What a folder holds."""
        return self._current().names(path)

    def _current(self) -> Vault | Folder:
        with self._lock:
            if (version := self._manifest_version()) != self._version:
                self._version = version
                try:
                    self._view = self._load()
                except Failure as failure:
                    self._log(f"{failure}; the tree is shown as it was before")
            return self._view

    def _manifest_version(self) -> Version:
        try:
            return version_of(os.stat(self._manifest))  # noqa: PTH116
        except OSError:
            return ()

    def _load(self) -> Vault | Folder:
        if not self._version:
            return self._folder
        with blame(self._manifest):
            manifest = read_manifest(self.top)
        has_top = ROOT in manifest.entries
        if manifest.damage:
            shown = "files may be missing" if has_top else "the vault is shown as a plain folder"
            self._log(f"{self._manifest}: {manifest.damage}, so {shown}; hdrcodec restore saves what it can")
        return Vault(self.top, manifest.entries, exact=self._exact) if has_top else self._folder
