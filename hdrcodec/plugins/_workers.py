"""Carries a plugin's registration into the processes that `multiprocessing` starts.

A forked process inherits it. One started by spawn or forkserver begins with fresh modules, and would read
the 8-bit picture where its parent reads the master.
"""

import multiprocessing
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any


def repeat_in_workers(register: Callable[[], None]) -> None:
    """Have each process that is started from here on, and each of theirs, call `register` first."""
    # Every new Process copies this dictionary and is pickled with it. There is no public equivalent.
    inherited = getattr(multiprocessing.current_process(), "_config", {})
    inherited[register.__module__] = _Registration(register)


@dataclass(frozen=True)
class _Registration:
    """Registers when it is unpickled."""

    register: Callable[[], None]

    def __reduce__(self) -> tuple[Any, ...]:
        return _arrive, (self.register,)


def _arrive(register: Callable[[], None]) -> _Registration:
    register()
    return _Registration(register)
