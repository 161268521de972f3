"""A folder of our JPEGs without a manifest. Each JPEG's own header gives its name and size."""

import errno
import os
import stat
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from hdrcodec._api.info import describe
from hdrcodec._files.facts import original_format, returned_suffix
from hdrcodec._files.failure import Failure, blame
from hdrcodec._formats.exr.uncompressed import uncompressed_size
from hdrcodec._model.errors import NoMasterError, OptionError
from hdrcodec._mount.contents import (
    Form,
    NoOriginal,
    Resources,
    Source,
    StoredFile,
    Version,
    open_content,
    version_of,
)
from hdrcodec._mount.node import Listing, Node, refuse
from hdrcodec._reader.master import Master
from hdrcodec._system.atomic import is_temporary

_SUFFIXES = (".jpg", ".jpeg", ".JPG", ".JPEG")
_MOST_REMEMBERED = 100_000


class _Coded(NamedTuple):
    """What one of our JPEGs stands for. `size` is None if only decoding can tell."""

    name: str
    form: Form
    size: int | None


class Folder:
    """`a.exr.jpg` and `a.jpg` appear as `a.exr`, or gain an `.exr` if that is taken. Other files stay."""

    def __init__(self, top: Path, resources: Resources, log: Callable[[str], None], *, exact: bool) -> None:
        self._top, self._resources, self._log, self._exact = str(top), resources, log, exact
        self._describe = lru_cache(_MOST_REMEMBERED)(self._read_header)
        self._size = lru_cache(_MOST_REMEMBERED)(self._measure)

    def node(self, path: str) -> Node:
        stored = self._find(f"{self._top}/{path}") or refuse(errno.ENOENT)
        coded = self._coded(stored)
        status = os.stat(stored, follow_symlinks=bool(coded) or not path)  # noqa: PTH116
        source, size = Source(stored, version_of(status), Form.AS_STORED), status.st_size
        if coded := coded and self._describe(stored, source.version):
            source = source._replace(form=coded.form)
            size = (self._size(source) or size) if coded.size is None else coded.size
        target = os.readlink(stored) if stat.S_ISLNK(status.st_mode) else ""  # noqa: PTH115
        owner = status.st_uid, status.st_gid
        return Node(
            status.st_mode, status.st_ino, status.st_nlink, *owner, size, status.st_mtime_ns, source, target
        )

    def names(self, path: str) -> Listing:
        found = {}
        with os.scandir(f"{self._top}/{path}".rstrip("/") or "/") as entries:
            for entry in entries:
                if self._coded(entry.path):
                    if shown := self._shown_as(entry.path):
                        found[shown.rpartition("/")[2]] = stat.S_IFREG, entry.stat().st_ino
                    else:
                        self._log(f"{entry.path}: not shown, as other files have both its names; rename it")
                elif not is_temporary(entry.name):
                    kind = stat.S_IFDIR if entry.is_dir(follow_symlinks=False) else 0
                    found[entry.name] = kind, entry.inode()
        return found

    def _find(self, shown: str) -> str | None:
        """The stored file behind a path. It takes no listing, which would open every JPEG in the folder."""
        stem = shown.rpartition(".")[0]
        return self._first_claim(shown) or (
            stem if self._coded(stem) and self._shown_as(stem) == shown else None
        )

    def _first_claim(self, shown: str) -> str | None:
        folder, _, name = shown.rpartition("/")
        with suppress(FileNotFoundError):
            os.lstat(shown)
            if not self._coded(shown):
                return shown
        for stem in filter(None, (name, name.rpartition(".")[0])):
            for stored in (f"{folder}/{stem}{suffix}" for suffix in _SUFFIXES):
                if (coded := self._coded(stored)) and coded.name == name:
                    return stored
        return None

    def _shown_as(self, stored: str) -> str | None:
        if not (coded := self._coded(stored)):
            return None
        first = f"{stored.rpartition('/')[0]}/{coded.name}"
        if self._first_claim(first) == stored:
            return first
        second = stored + Path(coded.name).suffix
        return None if second == stored or self._first_claim(second) else second

    def _coded(self, stored: str) -> _Coded | None:
        """None for any other file. A link to one of our JPEGs is followed, since its target changes name."""
        if stored.endswith(_SUFFIXES) and stored.rpartition("/")[2] not in _SUFFIXES:
            with suppress(OSError):
                if stat.S_ISREG((status := os.stat(stored)).st_mode):  # noqa: PTH116
                    return self._describe(stored, version_of(status))
        return None

    def _read_header(self, stored: str, version: Version) -> _Coded | None:
        file = StoredFile(stored, version)
        try:
            with blame(stored), suppress(NoMasterError):
                if file.read(0, 2) == b"\xff\xd8":
                    return self._stands_for(stored, Master(file, self._resources.max_bytes))
        except Failure as failure:
            self._log(f"{failure}; it is shown as it is stored")
        return None

    def _stands_for(self, stored: str, master: Master) -> _Coded:
        facts, stem = describe(master), Path(Path(stored).stem)
        format_name = master.head.source_format if master.source else original_format(facts)
        name = f"{stem}{returned_suffix(stem, format_name, facts)}"
        if not self._exact and format_name == "exr" and not master.is_carried:
            with suppress(OptionError):  # A picture that came from a program may need converting.
                return _Coded(name, Form.UNCOMPRESSED, uncompressed_size(master.head, master.metadata()))
        if master.source:
            return _Coded(name, Form.ORIGINAL, master.source.size)
        if self._exact:
            self._log(f"{stored}: {NoOriginal()}")
            return _Coded(
                name, Form.ORIGINAL, master.access.size
            )  # A copy would not even open an empty file.
        return _Coded(name, Form.REWRITTEN, None)

    def _measure(self, source: Source) -> int:
        """0 if the file cannot be made, which opening it will report."""
        with suppress(Failure), blame(source.path):
            return open_content(source, self._resources).size
        return 0
