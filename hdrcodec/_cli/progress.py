"""A progress bar that appears on a terminal once the work has proved long."""

from __future__ import annotations

import os
import sys
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from typing import TextIO

_DELAY_SECONDS = 0.5
_REDRAW_SECONDS = 0.1
_BAR = "{desc} {percentage:3.0f}%|{bar}| {elapsed}<{remaining}"
_CLOCK = "{desc} {elapsed}"


class _Stage:
    def __init__(self, label: str) -> None:
        self.label = label
        self.start = time.monotonic()
        self.fraction: float | None = None

    def advance(self, done: float, total: float) -> None:
        self.fraction = min(done / total, 1.0) if total else None

    def line(self, width: int, *, unicode: bool) -> str:
        from tqdm import tqdm

        return tqdm.format_meter(
            self.fraction or 0,
            1,
            time.monotonic() - self.start,
            ncols=width,
            prefix=self.label,
            ascii=not unicode,
            bar_format=_CLOCK if self.fraction is None else _BAR,
        )


class Progress:
    """Shows the current stage while its block runs, and then clears the line.

    A thread of its own draws, so the clock also runs through stages that cannot report how far they are.
    """

    def __init__(self, *, wanted: bool) -> None:
        self._wanted = wanted
        self._stage = _Stage("starting")
        self._cleanup = ExitStack()

    def stage(self, label: str) -> Callable[[float, float], None]:
        """Begin a stage. Any thread may call the result with the work done and its total."""
        self._stage = _Stage(label)
        return self._stage.advance

    def __enter__(self) -> None:
        if self._wanted and sys.stderr and sys.stderr.isatty():
            # A copy of the descriptor, since the OpenEXR reader diverts the original while it works.
            screen = os.fdopen(os.dup(sys.stderr.fileno()), "w", encoding=sys.stderr.encoding)
            finished = threading.Event()
            thread = threading.Thread(target=self._draw, args=(screen, finished), daemon=True)
            thread.start()
            self._cleanup.callback(thread.join)
            self._cleanup.callback(finished.set)

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    def _draw(self, screen: TextIO, finished: threading.Event) -> None:
        width = 0
        with suppress(OSError, MemoryError), screen:
            while not finished.wait(_REDRAW_SECONDS if width else _DELAY_SECONDS):
                width = max((os.get_terminal_size(screen.fileno()).columns or 80) - 1, 1)
                line = self._stage.line(width, unicode=screen.encoding.lower() == "utf-8")
                print(f"\r{line:{width}}", end="", file=screen, flush=True)
            if width:
                print(f"\r{'':{width}}\r", end="", file=screen)
