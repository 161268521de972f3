"""A progress bar that appears on a terminal once the work has proved long."""

from __future__ import annotations

import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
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
        self._drawing = threading.Lock()
        self._width = 0

    def stage(self, label: str) -> Callable[[float, float], None]:
        """Begin a stage. Any thread may call the result with the work done and its total."""
        self._stage = _Stage(label)
        return self._stage.advance

    @contextmanager
    def hidden(self) -> Iterator[None]:
        """Keep the line clear while the block prints on standard error."""
        with self._drawing:
            with suppress(OSError):
                self._clear(sys.stderr)
            yield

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
        with suppress(OSError, MemoryError), screen:
            while not finished.wait(_REDRAW_SECONDS if self._width else _DELAY_SECONDS):
                with self._drawing:
                    self._width = max((os.get_terminal_size(screen.fileno()).columns or 80) - 1, 1)
                    line = self._stage.line(self._width, unicode=screen.encoding.lower() == "utf-8")
                    print(f"\r{line:{self._width}}", end="", file=screen, flush=True)
            self._clear(screen)

    def _clear(self, screen: TextIO) -> None:
        if self._width:
            print(f"\r{'':{self._width}}\r", end="", file=screen, flush=True)
