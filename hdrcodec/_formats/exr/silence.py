"""Keeps the binding's complaints about bad data off the terminal.

It has no switch for them. It prints to `sys.stdout` and, from C, to descriptor 2; its JPEG 2000 decoder
also prints to descriptor 1. All belong to the whole process, so what other threads write is passed on.
"""

from __future__ import annotations

import re
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stdout
from typing import Any, TextIO, cast

from hdrcodec._formats.shared_context import SharedContext
from hdrcodec._system.descriptors import filtered_descriptor

_COMPLAINT = re.compile(rb"(?:<python_buffer>:|ojph (?:error|warning|info)) .*\n*")
_WARNING = "Warning: Exception raised reading"


class _FilteredOutput:
    """A `sys.stdout` that drops the binding's warnings, whose newlines come in a call of their own."""

    def __init__(self) -> None:
        self.stream = sys.stdout
        self._warning_threads: set[int] = set()

    def write(self, text: str) -> int:
        thread = threading.get_ident()
        if not text.startswith(_WARNING) and thread not in self._warning_threads:
            return self.stream.write(text)
        if text.endswith("\n"):
            self._warning_threads.discard(thread)
        else:
            self._warning_threads.add(thread)
        return len(text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self.stream, name)


_output = _FilteredOutput()
"""Never freed, as `print` in another thread may be using it without holding a reference."""


@contextmanager
def _divert_binding() -> Iterator[None]:
    with ExitStack() as stack:
        if sys.stdout and not isinstance(sys.stdout, _FilteredOutput):
            _output.stream = sys.stdout
            stack.enter_context(redirect_stdout(cast(TextIO, _output)))
        stack.enter_context(filtered_descriptor(2, sys.__stderr__, _COMPLAINT))
        yield


@contextmanager
def _divert_jpeg_2000() -> Iterator[None]:
    import ctypes

    runtime = ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None)
    with filtered_descriptor(1, sys.__stdout__, _COMPLAINT):
        try:
            yield
        finally:
            runtime.fflush(None)


silence = SharedContext(_divert_binding)
jpeg_2000_silence = SharedContext(_divert_jpeg_2000)
