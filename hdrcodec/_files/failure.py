"""Turns whatever goes wrong into one line that names the file and the cause."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from hdrcodec._model.errors import HdrCodecError

blamed: ContextVar[Path | str] = ContextVar("blamed")
"""The file of the innermost `blame` block."""


class Failure(Exception):
    """A job cannot be done. The message is ready to print."""

    def __init__(self, subject: Path | str, cause: str) -> None:
        super().__init__(f"{subject}: {cause}" if subject else cause)
        self.subject = subject
        self.cause = cause


class UsageError(Failure):
    """The command line is wrong."""


@contextmanager
def blame(subject: Path | str) -> Iterator[None]:
    """Raise any error in the block as a `Failure` of this file. The innermost block decides."""
    token = blamed.set(subject)
    try:
        yield
    except Failure:
        raise
    except Exception as error:
        if os.environ.get("HDRCODEC_TRACEBACK"):
            raise
        raise Failure(subject, _cause(error)) from error
    finally:
        blamed.reset(token)


def _cause(error: Exception) -> str:
    if isinstance(error, HdrCodecError):
        return str(error)
    if isinstance(error, MemoryError):
        return "not enough memory"
    if isinstance(error, OSError) and error.strerror:
        return error.strerror[0].lower() + error.strerror[1:]
    detail = " ".join(str(error).split())
    return f"unexpected {type(error).__name__}: {detail} (HDRCODEC_TRACEBACK=1 shows where)"
