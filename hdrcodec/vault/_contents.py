"""What a vault holds, by its manifest, its journal and, where those fail, its files."""

from __future__ import annotations

import hashlib
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from hdrcodec._files.failure import blame
from hdrcodec._files.inputs import outline
from hdrcodec._files.vaults import JOURNAL, MANIFEST, SUMS
from hdrcodec._model.errors import HdrCodecError
from hdrcodec._system.atomic import is_temporary
from hdrcodec.vault import _names as names
from hdrcodec.vault._manifest import Entry, Manifest, parse_journal, read_manifest
from hdrcodec.vault._names import JPEG, OWN_NAMES, ROOT, join, name_of, parent_of
from hdrcodec.vault._tree import scan

UNFINISHED = "is unfinished, as archiving was interrupted or is still running; archive again to finish it"
_SUM = re.compile(rb"([0-9a-f]{64})  (.+)\n")


class Contents(NamedTuple):
    """A vault as it was found.

    Attributes:
        entries: By their paths, each after its folder.
        on_disk: What is in the vault besides its own files, by stored path.
        leftovers: The stored paths of what an interrupted run had not finished, or had replaced.
    """

    manifest: Manifest
    is_unfinished: bool
    entries: dict[str, Entry]
    on_disk: dict[str, Entry]
    leftovers: set[str]

    def extras(self) -> list[str]:
        """What is on disk and belongs to no entry."""
        known = {entry.stored for entry in self.entries.values()} | self.leftovers
        return [path for path in self.on_disk if path not in known]

    def lack(self, entry: Entry) -> str:
        """Why an entry's stored file or folder is not there, or nothing if it is."""
        if not (found := self.on_disk.get(entry.stored)):
            return "is missing"
        return "" if found.kind == entry.kind else found.reason or f"is not a {entry.kind}"


def read_contents(vault: Path) -> Contents:
    """Files that a damaged manifest does not list get entries from what they hold."""
    listing = scan(vault, xattrs=False)
    with blame(vault / MANIFEST):
        try:
            manifest = read_manifest(vault)
        except OSError as error:
            manifest = Manifest({}, f"cannot be read ({error.strerror})")
    leftovers = {path for path in listing if is_temporary(name_of(path))}
    on_disk = {path: each for path, each in listing.items() if path.partition("/")[0] not in OWN_NAMES}
    entries = dict(manifest.entries)
    if JOURNAL in listing and listing[JOURNAL].kind == "file":
        with blame(vault / JOURNAL), suppress(OSError), (vault / JOURNAL).open("rb") as file:
            leftovers |= _replay(parse_journal(file), entries)
    contents = Contents(manifest, JOURNAL in listing, entries, on_disk, leftovers)
    if manifest.damage:
        _recover(vault, contents)
    if manifest.damage or contents.is_unfinished:
        contents = contents._replace(entries=_as_tree(entries))
    leftovers -= {entry.stored for entry in contents.entries.values()}
    leftovers &= listing.keys()
    return contents


def _replay(journal: Iterable[Entry], entries: dict[str, Entry]) -> set[str]:
    """Apply a journal. The result is every stored path that it or the manifest names."""
    named = {entry.stored for entry in entries.values()}
    for entry in journal:
        named.add(entry.stored)
        if entry.kind != "pending":
            entries[entry.path] = entry
    return named - {""}


def _as_tree(entries: dict[str, Entry]) -> dict[str, Entry]:
    """The entries in order, with a private folder for each that is lost, and none below a file or link."""
    tree = {ROOT: entries.get(ROOT) or Entry("folder", ROOT, ROOT, mode=0o700)}
    stored_names = names.StoredNames(entry.stored for entry in entries.values())
    for path in sorted(entries.keys() - {ROOT}, key=names.tree_order):
        folder = tree[ROOT]
        for name in path.split("/")[:-1]:
            below = join(folder.path, name)
            if below not in tree:
                stored = stored_names.take(folder.stored, name)
                tree[below] = folder._replace(path=below, stored=stored, mode=0o700, xattrs=())
            if (folder := tree[below]).kind != "folder":
                break
        else:
            tree[path] = entries[path]
    return tree


def _recover(vault: Path, contents: Contents) -> None:
    """Add an entry for each unlisted file and folder, as section 7 of vault.md says."""
    entries, sums = contents.entries, _read_sums(vault)
    folders = {entry.stored: entry.path for entry in entries.values() if entry.kind == "folder"}
    folders[ROOT] = ROOT
    entries.setdefault(ROOT, contents.on_disk[ROOT]._replace(stored=ROOT))
    for stored in contents.extras():
        entry = contents.on_disk[stored]._replace(stored=stored, ctime=0, hard_link=0)
        if entry.kind not in ("file", "folder") or parent_of(stored) not in folders:
            continue
        name, _ = names.original_name(name_of(stored))
        if entry.kind == "file":
            try:
                name, entry = _recovered_file(vault / stored, entry, sums.get(stored))
            except OSError:
                continue  # It stays among the extras, which are reported.
        path = join(folders[parent_of(stored)], name)
        while path in entries and entries[path].kind != "omitted":
            path += "~"
        entries[path] = entry._replace(path=path)
        if entry.kind == "folder":
            folders[stored] = path


def _recovered_file(place: Path, entry: Entry, listed_hash: str | None) -> tuple[str, Entry]:
    name, tag = names.original_name(place.name)
    digest = listed_hash or hash_of(place)
    entry = entry._replace(sha256=digest, stored_sha256=digest, stored_size=entry.size)
    inner = inner_file(place) if name.endswith(JPEG) and tag != "=" else None
    if not inner or not (tag or inner.path + JPEG == name):
        return name, entry
    return inner.path, entry._replace(storage=inner.storage, size=inner.size, sha256=inner.sha256)


def inner_file(jpeg: Path) -> Entry | None:
    """The exact original in a file, if that is one of our JPEGs, with its name as the path."""
    with suppress(HdrCodecError):
        facts = outline(jpeg)
        source = facts["source"]
        if source and source["exact"] and names.is_inside(source["name"]) and "/" not in source["name"]:
            return Entry("file", source["name"], "", facts["stored"], source["size"], source["sha256"])
    return None


def hash_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def sums_lines(manifest_hash: str, entries: Iterable[Entry]) -> Iterator[bytes]:
    """The file that `sha256sum -c` reads. Stored names hold nothing that it would need escaped."""
    hashes = {MANIFEST: manifest_hash}
    hashes |= {entry.stored: entry.stored_sha256 for entry in entries if entry.kind == "file"}
    return (os.fsencode(f"{digest}  {path}\n") for path, digest in hashes.items())


def _read_sums(vault: Path) -> dict[str, str]:
    with suppress(OSError):
        if (vault / SUMS).is_file():
            with (vault / SUMS).open("rb") as file:
                lines = filter(None, map(_SUM.fullmatch, file))
                return {os.fsdecode(line[2]): line[1].decode() for line in lines}
    return {}
