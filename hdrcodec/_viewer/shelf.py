"""The files that one run of the viewer may give out. A request names a key, and never a path."""

import hashlib
import os
import stat
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from hdrcodec._model.errors import HdrCodecError

_SUFFIXES = (".jpg", ".jpeg")
_FLAGS = os.O_RDONLY | sum(getattr(os, name, 0) for name in ("O_NOFOLLOW", "O_NONBLOCK", "O_BINARY"))


class Shelf:
    """One file, or the JPEGs under a folder, but for hidden ones and links that lead out of it."""

    def __init__(self, source: Path) -> None:
        self._name = source.name
        self._root = source.resolve(strict=True)
        self._is_folder = self._root.is_dir()
        self._paths: dict[str, Path] = {}
        if not self._is_folder:
            if not self._root.is_file():
                raise HdrCodecError("is neither a file nor a folder")
            self._root.open("rb").close()
        if not self.scan():
            raise HdrCodecError("holds no JPEG files")

    def scan(self) -> dict[str, str]:
        """The files that are there now: their names by key."""
        paths = self._walk() if self._is_folder else [self._root]
        self._paths = found = {hashlib.sha256(bytes(path)).hexdigest()[:24]: path for path in paths}
        return {key: self._label(path) for key, path in found.items()}

    def open(self, key: str) -> BinaryIO | None:
        """The file, unless the key is unknown or its path has come to lead elsewhere."""
        if not (path := self._paths.get(key)) or not (real := self._inside(path)):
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

    def _walk(self) -> Iterator[Path]:
        for folder, folders, names in os.walk(self._root):
            folders[:] = [name for name in folders if not name.startswith(".")]
            paths = (Path(folder, name) for name in names if not name.startswith("."))
            yield from (path for path in paths if path.suffix.lower() in _SUFFIXES and self._inside(path))

    def _inside(self, path: Path) -> Path | None:
        try:
            real = Path(os.path.realpath(path, strict=True))
            return real if real.is_relative_to(self._root) and real.is_file() else None
        except OSError:
            return None

    def _label(self, path: Path) -> str:
        name = path.relative_to(self._root).as_posix() if self._is_folder else self._name
        return os.fsencode(name).decode(errors="replace")
