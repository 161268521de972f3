"""The one file that knows FUSE."""

import os
import shutil
import signal
import sys
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from hdrcodec._formats.exr.uncompressed import GAP
from hdrcodec._model.errors import UnsupportedError
from hdrcodec._mount.filesystem import FileSystem
from hdrcodec._system.memory import share_one_heap

_DEVICE = Path("/dev/fuse")
_INSTALL = "mounting needs FUSE 3: install the fuse3 package, as with apt install fuse3"
_LINUX_OPTIONS = {"max_idle_threads": 16}  # libfuse 3.14 complains of its own default.
_STATVFS = ("f_bsize", "f_frsize", "f_blocks", "f_files", "f_namemax")


def _load_binding() -> Any:
    """The `mfusepy` module, or an `UnsupportedError` that says what this machine lacks."""
    if sys.platform == "win32":
        raise UnsupportedError("mounting needs FUSE, which Windows lacks; use WSL 2")
    if sys.platform == "linux":
        os.environ.setdefault("FUSE_LIBRARY_NAME", "fuse3")  # It would prefer version 2.
    try:
        import mfusepy
    except ImportError:
        raise UnsupportedError("mounting needs mfusepy: pip install 'hdrcodec[mount]'") from None
    except OSError:
        raise UnsupportedError(_INSTALL) from None
    if sys.platform == "linux":
        if not shutil.which("fusermount3"):
            raise UnsupportedError(_INSTALL)
        if not _DEVICE.exists():
            raise UnsupportedError(
                f"mounting needs {_DEVICE}: run modprobe fuse, or start the container with --device {_DEVICE}"
            )
        if not os.access(_DEVICE, os.R_OK | os.W_OK):
            raise UnsupportedError(f"mounting needs {_DEVICE}, which this user may not open")
    return mfusepy


class _Operations:
    """What mfusepy calls. Its paths start with a slash."""

    use_ns = True

    def __init__(self, files: FileSystem, on_ready: Callable[[], None]) -> None:
        self._files, self._on_ready, self.is_mounted = files, on_ready, False

    def init_with_config(self, connection: Any, _: object) -> None:
        # The kernel runs up to two windows ahead, and must not get from a header or a part to the next part.
        connection.max_readahead = min(connection.max_readahead, GAP // 2)
        self.is_mounted = True
        self._on_ready()

    def getattr(self, path: str, _: object = None) -> dict[str, int]:
        node = self._files.stat(path[1:])
        return {
            "st_mode": node.mode,
            "st_ino": node.inode,
            "st_nlink": node.links,
            "st_uid": node.owner,
            "st_gid": node.group,
            "st_size": node.size,
            "st_blocks": -(-node.size // 512),
            "st_atime": node.modified,
            "st_mtime": node.modified,
            "st_ctime": node.modified,
        }

    def access(self, path: str, mask: int) -> None:
        self._files.check_access(path[1:], mask)

    def readdir(self, path: str, _: object) -> list[Any]:
        entries = self._files.tree.names(path[1:]).items()
        return [
            *((name, {"st_mode": 0, "st_ino": 1}, 0) for name in (".", "..")),
            *((name, {"st_mode": mode, "st_ino": inode}, 0) for name, (mode, inode) in entries),
        ]

    def readlink(self, path: str) -> str:
        return self._files.stat(path[1:]).target

    def open(self, path: str, info: Any) -> None:
        info.fh, info.keep_cache = self._files.open(path[1:])

    def read(self, _: str, size: int, offset: int, info: Any) -> bytes:
        return self._files.read(info.fh, offset, size)

    def release(self, _: str, info: Any) -> None:
        self._files.release(info.fh)

    def statfs(self, _: str) -> dict[str, int]:
        status = os.statvfs(self._files.tree.top)
        return {name: getattr(status, name) for name in _STATVFS}


def _allow_more_files() -> None:
    """This process holds a stored file open for each one that any program has open in the mount."""
    import resource

    with suppress(OSError, ValueError):
        most = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
        resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))


def serve(files: FileSystem, folder: Path, on_ready: Callable[[], None]) -> None:
    """Mount on a folder, and return once it is unmounted, as SIGINT, SIGTERM and SIGHUP also bring about.

    There is no `allow_other`, so only this user gets in, and the vault's own permissions hold for all reads.
    libfuse changes the working directory, so paths that are used later must be absolute.
    """
    binding, operations = _load_binding(), _Operations(files, on_ready)
    _allow_more_files()
    share_one_heap()
    with ExitStack() as handlers:
        # Python's handlers cannot run while libfuse has the main thread, and it replaces only default ones.
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            if signal.getsignal(number) != signal.SIG_IGN:
                handlers.callback(signal.signal, number, signal.signal(number, signal.SIG_DFL))
        try:
            binding.FUSE(
                operations,
                str(folder.absolute()),
                raw_fi=True,
                encoding=sys.getfilesystemencoding(),
                foreground=True,
                ro=True,
                use_ino=True,
                fsname="hdrcodec",
                **(_LINUX_OPTIONS if sys.platform == "linux" else {}),
            )
        except RuntimeError:  # This is also how libfuse reports a signal.
            if not operations.is_mounted:
                raise UnsupportedError("FUSE refused to mount here") from None
