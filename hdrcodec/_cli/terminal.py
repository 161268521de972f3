"""All printing of text. Names come from files and users, so no control character gets through."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import TextIO

from hdrcodec._files.failure import blame
from hdrcodec._files.job import Result
from hdrcodec._files.streams import STANDARD_OUTPUT


def report(result: Result, *, quiet: bool) -> None:
    """Print a job's result, and raise its failure if it has one."""
    if result.summary and not quiet:
        if result.written and _is_standard_output(result.written):
            remark(result.summary)
        else:
            show([result.summary])
    show(result.lines)
    for note in result.notes:
        remark(f"note: {note}")
    for note in () if quiet else filter(None, (result.growth, result.hint)):
        remark(f"note: {note}")
    if result.failure:
        raise result.failure


def show(lines: Iterable[str]) -> None:
    """Print on standard output."""
    with blame("standard output"):
        _write(sys.stdout, lines)


def remark(line: str) -> None:
    """Print on standard error. If that fails there is nowhere left to say so."""
    with suppress(OSError):
        _write(sys.stderr, [f"hdrcodec: {line}"])


def _write(stream: TextIO | None, lines: Iterable[str]) -> None:
    text = "".join(f"{_printable(line)}\n" for line in lines)
    if stream is None or stream.closed or not text:
        return
    encoding = stream.encoding or "utf-8"
    try:
        stream.write(text.encode(encoding, "backslashreplace").decode(encoding))
        stream.flush()
    except OSError:
        with suppress(OSError):  # Python would try again at exit, and complain.
            stream.close()
        raise


def _printable(text: str) -> str:
    if text.isprintable():
        return text
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)


def _is_standard_output(path: Path) -> bool:
    try:
        return path is STANDARD_OUTPUT or os.path.samestat(path.stat(), os.fstat(1))
    except OSError:
        return False
