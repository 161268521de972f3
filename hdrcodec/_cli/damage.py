"""Tells the errors that `decode --salvage` may get past."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from hdrcodec._cli.inputs import Coded
from hdrcodec._model.errors import DamagedError, HdrCodecError, UnsupportedError

SALVAGEABLE = (DamagedError, UnsupportedError)
"""Damage can also make a file look like a plain JPEG, a later release's, or no JPEG."""
_DELIBERATE = ("was rotated", "was resized")


@contextmanager
def suggesting_salvage(data: Coded) -> Iterator[None]:
    """Damage in the block mentions the flag, if the file still lists its channels."""
    try:
        yield
    except DamagedError as error:
        if any(edit in str(error) for edit in _DELIBERATE) or not _has_head(data):
            raise
        raise DamagedError(f"{error}; decode --salvage saves what is left") from error


def _has_head(data: Coded) -> bool:
    from hdrcodec._container import chunks
    from hdrcodec._container.recovery import recover

    with suppress(HdrCodecError, OSError, MemoryError):
        file = data.read_bytes() if isinstance(data, Path) else data
        return recover(memoryview(file)).sound(chunks.HEAD) is not None
    return False
