"""What every call of the kernels needs: an instruction set, scratch memory, and errors for failures."""

import math
import os
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from numpy.typing import DTypeLike

from hdrcodec._model.errors import DamagedError, LimitError, UnsupportedError
from hdrcodec._model.picture import Array

NEEDS_BASE = 7
_ERRORS = (DamagedError, UnsupportedError, LimitError, MemoryError)  # By `enum outcome`, from 1.
_LINE = 64
_DECODING_BYTES = (
    24 << 20
)  # Past this the decoder takes from the heap. Pages cost nothing until they are used.


def use_vector() -> bool:
    """Whether to run the vector kernels. They give the same bytes as the portable ones."""
    return os.environ.get("HDRCODEC_PORTABLE", "") in ("", "0")


def check(outcome: int, message: str) -> None:
    """Raise a call's failure, if it had one."""
    if outcome:
        raise _ERRORS[outcome - 1](message)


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
        return self._arrays[purpose][:size].view(dtype).reshape(shape)

    def for_decoding(self) -> Array:
        return self.take("decoding", _DECODING_BYTES, dtype=np.uint8)


class Scratches:
    """Lends scratch memory to one piece of work at a time. Two, of up to 150 MB each, outlast the call."""

    _kept: deque[Scratch] = deque(maxlen=2)  # noqa: RUF012

    def __init__(self) -> None:
        self._free: list[Scratch] = []

    @contextmanager
    def borrowed(self) -> Iterator[Scratch]:
        scratch = _popped(self._free) or _popped(self._kept) or Scratch()
        try:
            yield scratch
        finally:
            self._free.append(scratch)

    def __enter__(self) -> "Scratches":
        return self

    def __exit__(self, *_: object) -> None:
        self._kept.extend(self._free)


def _popped(spare: list[Scratch] | deque[Scratch]) -> Scratch | None:
    try:
        return spare.pop()
    except IndexError:
        return None
