"""`-` on the command line: standard input or output in the place of a file."""

from __future__ import annotations

import io
import os
import stat
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from hdrcodec._files.failure import Failure
from hdrcodec._system.changes import Watch

# Sentinels: compare them with `is`, as a real file may have the same name. Messages print them as they are.
STANDARD_INPUT = Path("standard input")
STANDARD_OUTPUT = Path("standard output")


def input_path(text: str | Path) -> Path:
    """The path of an input as the user typed it."""
    return STANDARD_INPUT if text == "-" else Path(text)


def open_input(path: Path) -> io.BufferedReader:
    """The file, or standard input, which closing the result leaves open."""
    if path is not STANDARD_INPUT:
        return path.open("rb")
    if sys.stdin is None or sys.stdin.isatty():
        raise Failure(path, "nothing is piped in")
    return open(sys.stdin.fileno(), "rb", closefd=False)


def status_of(path: Path) -> os.stat_result:
    """`stat` of a file or of standard input."""
    return os.fstat(0) if path is STANDARD_INPUT else path.stat()


def watch_input(path: Path) -> Watch:
    """Start watching an input for changes. Standard input can be a regular file too."""
    return Watch(sys.stdin if path is STANDARD_INPUT else path)


def check_standard_output(source: Path) -> None:
    """Refuse to send an image to a screen, or over its source."""
    if sys.stdout is None or sys.stdout.isatty():
        raise Failure(STANDARD_OUTPUT, "is not redirected; name an output file, or add > FILE")
    status = os.fstat(sys.stdout.fileno())
    if stat.S_ISREG(status.st_mode) and os.path.samestat(status, status_of(source)):
        raise Failure(STANDARD_OUTPUT, "the output would replace the source")


@contextmanager
def whole_standard_output() -> Iterator[io.BytesIO]:
    """A file whose bytes are sent once the block has ended well, since a pipe cannot take them back."""
    buffer = io.BytesIO()
    yield buffer
    with open(sys.stdout.fileno(), "wb", closefd=False) as stream:
        stream.write(buffer.getbuffer())
