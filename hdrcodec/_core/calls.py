"""What every call of the kernels needs: an instruction set, scratch memory, and errors for failures."""

import math
import os
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

import numpy as np
from numpy.typing import DTypeLike

from hdrcodec._model.errors import DamagedError, LimitError, NoMasterError, OptionError, UnsupportedError
from hdrcodec._model.picture import Array

_T = TypeVar("_T")

# By `enum outcome`, from 1.
_ERRORS = (DamagedError, UnsupportedError, LimitError, MemoryError, NoMasterError, OptionError)
_READ_FAILED = 7
_LINE = 64
# Past this a thread of the decoder takes from the heap. Pages cost nothing until they are used.
_DECODING_BYTES = 24 << 20
_LEAST_ROOM = 4 << 20  # From this size NumPy asks for huge pages, which are much cheaper to fill.


def use_vector() -> bool:
    """Whether to run the vector kernels. They give the same bytes as the portable ones."""
    return os.environ.get("HDRCODEC_PORTABLE", "") in ("", "0")


def call(
    function: Callable[..., tuple[int, str, _T]],
    *arguments: Any,
    threads: int = 0,
    room: int = 0,
    progress: Callable[[int, int], None] | None = None,
) -> _T:
    """Call a function of the reader, and raise its failure if it has one.

    Args:
        threads: How many it may use, each with its own scratch memory. 0 suits a call that decodes nothing.
        room: The bytes that it will probably need beside those.
        progress: Called on this thread with the tiles that are done and their number.
    """
    scratches = [_popped(_KEPT) or Scratch() for _ in range(threads)]
    lent = [scratch.take("decoding", _DECODING_BYTES, dtype=np.uint8) for scratch in scratches]
    try:
        resources = use_vector(), np.empty(room, np.uint8) if room >= _LEAST_ROOM else None, lent, progress
        outcome, message, value = function(resources, *arguments)
    finally:
        _KEPT.extend(scratches)
    if outcome == _READ_FAILED:  # Any other failure to read has raised its own exception.
        raise DamagedError("the file was truncated while it was being read")
    if outcome:
        raise _ERRORS[outcome - 1](message)
    return value


class Scratch:
    """Memory that is reused from tile to tile, since fresh pages cost as much as coding them."""

    def __init__(self) -> None:
        self._arrays: dict[object, Array] = {}

    def take(self, purpose: object, *shape: int, dtype: DTypeLike = np.uint32) -> Array:
        """An aligned array of arbitrary contents, valid until the next one for the same purpose."""
        size = math.prod(shape) * np.dtype(dtype).itemsize
        if purpose not in self._arrays or len(self._arrays[purpose]) < size:
            room = np.empty(size + _LINE, np.uint8)
            self._arrays[purpose] = room[-room.ctypes.data % _LINE :]
        return np.ndarray(shape, dtype, self._arrays[purpose])


_KEPT: deque[Scratch] = deque(maxlen=2)


class Scratches:
    """Lends scratch memory to one piece of work at a time. Two, of up to 150 MB each, outlast the call."""

    def __init__(self) -> None:
        self._free: list[Scratch] = []

    @contextmanager
    def borrowed(self) -> Iterator[Scratch]:
        scratch = _popped(self._free) or _popped(_KEPT) or Scratch()
        try:
            yield scratch
        finally:
            self._free.append(scratch)

    def __enter__(self) -> "Scratches":
        return self

    def __exit__(self, *_: object) -> None:
        _KEPT.extend(self._free)


def _popped(spare: list[Scratch] | deque[Scratch]) -> Scratch | None:
    try:
        return spare.pop()
    except IndexError:
        return None
