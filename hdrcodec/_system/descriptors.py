"""Keeps what a C library prints off the terminal."""

import os
import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import TextIO


@contextmanager
def filtered_descriptor(
    descriptor: int, stream: TextIO | None, complaint: re.Pattern[bytes]
) -> Iterator[None]:
    """Hold back what is written to a descriptor, then pass on all but the complaints."""
    import tempfile

    with ExitStack() as stack:
        # Without its stream the descriptor may be any file. Without a temporary folder, work goes on.
        with suppress(OSError):
            if stream:
                held = stack.enter_context(tempfile.TemporaryFile(buffering=0))
                original = stack.enter_context(os.fdopen(os.dup(descriptor), "wb"))

                @stack.callback
                def restore() -> None:
                    os.dup2(original.fileno(), descriptor)
                    held.seek(0)
                    original.write(complaint.sub(b"", held.read()))

                os.dup2(held.fileno(), descriptor)
        yield
