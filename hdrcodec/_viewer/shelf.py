"""The files that one run of the viewer may give out. A request names a key, and never a path."""

import functools
import hashlib
import os
import stat
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import takewhile
from pathlib import Path
from typing import BinaryIO

from hdrcodec._files.vaults import JOURNAL, is_vault
from hdrcodec._model.errors import HdrCodecError
from hdrcodec.vault._manifest import Entry, parse_journal, read_manifest

_SUFFIXES = (".jpg", ".jpeg")
_FLAGS = os.O_RDONLY | sum(getattr(os, name, 0) for name in ("O_NOFOLLOW", "O_NONBLOCK", "O_BINARY"))


class Source:
    """One file, or the JPEGs under a folder, but for hidden ones and links that lead out of it."""

    def __init__(self, path: Path) -> None:
        self._root = path.resolve(strict=True)
        self.path = Path(os.path.normpath(path.absolute()))
        self.is_folder = self._root.is_dir()
        if not self.is_folder:
            if not self._root.is_file():
                raise HdrCodecError("is neither a file nor a folder")
            self._root.open("rb").close()
        if not any(self.files()):
            raise HdrCodecError("holds no JPEG files")

    def files(self) -> Iterator[Path]:
        """The files that are there now, by their paths from the source."""
        if not self.is_folder:
            yield Path()
        for folder, folders, names in os.walk(self._root):
            folders[:] = [name for name in folders if not name.startswith(".")]
            below = Path(folder).relative_to(self._root)
            paths = (below / name for name in names if not name.startswith("."))
            yield from (path for path in paths if path.suffix.lower() in _SUFFIXES and self._inside(path))

    def open(self, path: Path) -> BinaryIO | None:
        """One of the files, unless its path has come to lead elsewhere."""
        if not (real := self._inside(path)):
            return None
        try:
            file = os.fdopen(os.open(real, _FLAGS), "rb")
        except OSError:
            return None
        # A folder on the way may have become a link between the test and the opening.
        if stat.S_ISREG(os.fstat(file.fileno()).st_mode) and self._inside(path) == real:
            return file
        file.close()
        return None

    def stamp(self, path: Path) -> str:
        """Text that changes when one of the files does."""
        with suppress(OSError):
            status = (self._root / path).stat()
            return f"{status.st_size} {status.st_mtime_ns}"
        return ""

    def _inside(self, path: Path) -> Path | None:
        try:
            real = Path(os.path.realpath(self._root / path, strict=True))
            return real if real.is_relative_to(self._root) and real.is_file() else None
        except OSError:
            return None


class Shelf:
    """The files of some sources, named from the folder that holds them all."""

    def __init__(self, *sources: Source) -> None:
        self._sources = sources
        self._files: dict[str, tuple[Source, Path]] = {}

    def scan(self) -> list[tuple[str, str, str]]:
        """The key, name and stamp of each file that is there now. In a vault, the name is the original's."""
        originals = functools.cache(_originals)
        files, paths, tops = {}, {}, []
        for source in self._sources:
            original = _naming(source.path, originals)
            tops.append(original(source.path).parts[: None if source.is_folder else -1])
            for path in source.files():
                key = hashlib.sha256(bytes(source.path / path)).hexdigest()[:24]
                files[key], paths[key] = (source, path), original(source.path / path)
        self._files = files
        shared = len(list(takewhile(lambda names: len(set(names)) == 1, zip(*tops, strict=False))))
        names = {key: os.fsencode("/".join(path.parts[shared:])) for key, path in paths.items()}
        return [
            (key, names[key].decode(errors="backslashreplace"), source.stamp(path))
            for key, (source, path) in files.items()
        ]

    def open(self, key: str) -> BinaryIO | None:
        """A file of the last scan, or None."""
        found = self._files.get(key)
        return found[0].open(found[1]) if found else None


def _naming(top: Path, originals: Callable[[Path], dict[str, str]]) -> Callable[[Path], Path]:
    """Gives each path at or below `top` as it was before it was archived, if it is in a vault."""
    vault = next(filter(is_vault, (top, *top.parents)), None)
    if vault is None:
        return lambda path: path
    names = originals(vault)

    def original(path: Path) -> Path:
        if name := names.get(path.relative_to(vault).as_posix()):
            return vault / name
        return path if path == vault else original(path.parent) / path.name

    return original


def _originals(vault: Path) -> dict[str, str]:
    """The original path of each stored one, as far as the manifest and any journal can be read."""
    entries: list[Entry] = []
    with suppress(OSError, HdrCodecError):
        entries += read_manifest(vault).entries.values()
        if (vault / JOURNAL).is_file():
            with (vault / JOURNAL).open("rb") as journal:
                entries += parse_journal(journal)
    # Of several names of one hard-linked file, the first is the one that it was stored under.
    return {entry.stored: entry.path for entry in reversed(entries) if entry.stored}
