"""Lets one run at a time write to an output folder.

The system holds the lock for the process, so it ends with a killed one, and puts no file in the folder.
"""

from __future__ import annotations

import hashlib
import os
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

_RETRY_SECONDS = 0.1


@contextmanager
def locked(folder: Path, on_wait: Callable[[], None]) -> Iterator[None]:
    """Wait for any other run. A file system without locks goes unguarded: each output is atomic anyway."""
    with ExitStack() as held:
        with suppress(OSError):
            if not _try_lock(folder, held):
                on_wait()
                while not _try_lock(folder, held):
                    time.sleep(_RETRY_SECONDS)
        yield


def _try_lock(folder: Path, held: ExitStack) -> bool:
    with ExitStack() as attempt, suppress(BlockingIOError, FileExistsError):
        if sys.platform == "win32":  # It cannot lock a folder, but deletes such a file when its process ends.
            name = hashlib.sha256(os.fsencode(os.path.normcase(folder.resolve()))).hexdigest()
            path = Path(tempfile.gettempdir(), f"hdrcodec-{name}.lock")
            attempt.callback(os.close, os.open(path, os.O_CREAT | os.O_EXCL | os.O_TEMPORARY))
        else:
            import fcntl

            descriptor = os.open(folder, os.O_RDONLY)
            attempt.callback(os.close, descriptor)
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        held.push(attempt.pop_all())
        return True
    return False
