"""Keeps the binding's complaints about bad data off the terminal.

It has no switch for them, and prints both to `sys.stdout` and, from C, to descriptor 2. Both belong to the
whole process, so what other threads write meanwhile is passed on.
"""

from __future__ import annotations

import os
import re
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stdout, suppress
from typing import Any, TextIO, cast

_STDERR = 2
_COMPLAINT = re.compile(rb"<python_buffer>: .*\n?|ojph (?:error|warning|info) .*\n?")
_WARNING = "Warning: Exception raised reading"


class _FilteredOutput:
    """A `sys.stdout` that drops the binding's warnings, whose newlines come in a call of their own."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream
        self._warning_threads: set[int] = set()

    def write(self, text: str) -> int:
        thread = threading.get_ident()
        if not text.startswith(_WARNING) and thread not in self._warning_threads:
            return self._stream.write(text)
        if text.endswith("\n"):
            self._warning_threads.discard(thread)
        else:
            self._warning_threads.add(thread)
        return len(text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


@contextmanager
def _filtered_stderr() -> Iterator[None]:
    import tempfile

    with tempfile.TemporaryFile(buffering=0) as held, os.fdopen(os.dup(_STDERR), "wb") as original:
        try:
            os.dup2(held.fileno(), _STDERR)
            yield
        finally:
            os.dup2(original.fileno(), _STDERR)
            held.seek(0)
            original.write(_COMPLAINT.sub(b"", held.read()))


class _Silence:
    """A context that threads share: the first to enter diverts the streams, and the last restores them."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._users = 0
        self._diversions = ExitStack()

    def __enter__(self) -> None:
        with self._lock:
            if not self._users:
                if sys.stdout:
                    self._diversions.enter_context(redirect_stdout(cast(TextIO, _FilteredOutput(sys.stdout))))
                # With no stderr, descriptor 2 may be any file. With no temporary folder, reading goes on.
                if sys.__stderr__:
                    with suppress(OSError):
                        self._diversions.enter_context(_filtered_stderr())
            self._users += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._diversions.close()


silence = _Silence()
