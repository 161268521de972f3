"""SIGINT, SIGTERM and SIGHUP unwind the stack, so that unfinished output is removed."""

from __future__ import annotations

import signal
import threading
from contextlib import ExitStack

from hdrcodec._cli import terminal

_CAUSES = {"SIGINT": "interrupted", "SIGTERM": "terminated", "SIGHUP": "the terminal hung up"}


class Interruption:
    """A block that a signal ends with one line, after which the process dies of that signal.

    An exit status would not do: a shell leaves its loop only when the command died of the Ctrl-C.

    Attributes:
        subject: The file being worked on.
        received: The signal. It is kept because extensions turn the exception into errors of their own.
    """

    def __init__(self) -> None:
        self.subject = ""
        self.received: signal.Signals | None = None
        self._handlers = ExitStack()
        self._is_ending = False

    def __enter__(self) -> Interruption:
        if threading.current_thread() is threading.main_thread():
            for number in signal.Signals:
                if number.name in _CAUSES and signal.getsignal(number) != signal.SIG_IGN:  # As under nohup.
                    self._handlers.callback(signal.signal, number, signal.signal(number, self._unwind))
        return self

    def __exit__(self, *_: object) -> None:
        if self.received:
            self._is_ending = True
            cause = _CAUSES[self.received.name]
            terminal.remark(f"{self.subject}: {cause}" if self.subject else cause)
            signal.signal(self.received, signal.SIG_DFL)
            signal.raise_signal(self.received)
            raise SystemExit(128 + self.received)  # A container's first process survives its own signal.
        self._handlers.close()

    def _unwind(self, number: int, _: object) -> None:
        # A closed terminal sends its signal twice, and the second must not break off the tidying up.
        if self._is_ending or (self.received and self.received.name == "SIGHUP"):
            return
        self.received = signal.Signals(number)
        raise KeyboardInterrupt
