"""Sets a mount up: its folder, its cache and its log."""

import errno
import os
import threading
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from hdrcodec._files.failure import Failure, blame
from hdrcodec._model.limits import DEFAULT_MAX_BYTES
from hdrcodec._mount import fuse
from hdrcodec._mount.cache import Cache
from hdrcodec._mount.contents import Resources
from hdrcodec._mount.filesystem import FileSystem
from hdrcodec._mount.tree import Tree
from hdrcodec._system.threads import thread_count


def file_system(
    vault: Path,
    log: Callable[[str], None],
    *,
    cache: int,
    exact: bool = False,
    threads: int | None = None,
    max_bytes: int = DEFAULT_MAX_BYTES,
) -> FileSystem:
    """All of a mount but FUSE. `log` is given each problem once, however often readers meet it."""
    with blame(vault):
        os.scandir(vault).close()
    resources, log = Resources(Cache(cache), thread_count(threads), max_bytes), _without_repeats(log)
    return FileSystem(Tree(vault.absolute(), resources, log, exact=exact), resources, log)


def mount(files: FileSystem, folder: Path, on_ready: Callable[[], None]) -> None:
    """Serve until the folder is unmounted. A folder that is made for this is removed again."""
    with closing(files), blame(folder), _mount_point(folder, files.tree.top):
        fuse.serve(files, folder, on_ready)


@contextmanager
def _mount_point(folder: Path, vault: Path) -> Iterator[None]:
    if folder.resolve().is_relative_to(vault.resolve()):
        raise Failure(folder, "is inside the vault, so the mount would contain itself; choose another folder")
    if os.path.ismount(folder) or _is_stale(folder):
        raise Failure(folder, "something is mounted here already; fusermount3 -u unmounts it")
    if is_new := not os.path.lexists(folder):
        folder.mkdir()
    elif any(folder.iterdir()):
        raise Failure(folder, "is not empty, and the mount would hide its files")
    elif not os.access(folder, os.W_OK):
        raise Failure(folder, "FUSE mounts only on a folder that you may write to")
    absolute = folder.absolute()
    try:
        yield
    finally:
        if is_new:
            with suppress(OSError):
                absolute.rmdir()


def _is_stale(folder: Path) -> bool:
    """Whether it is the mount of a process that was killed."""
    try:
        folder.lstat()
    except OSError as error:
        return error.errno == errno.ENOTCONN
    return False


def _without_repeats(log: Callable[[str], None]) -> Callable[[str], None]:
    said, lock = set[str](), threading.Lock()

    def log_once(line: str) -> None:
        with lock:
            if line not in said:
                said.add(line)
                log(line)

    return log_once
