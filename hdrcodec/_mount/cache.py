"""Decoded blocks, within a fixed amount of memory."""

import threading
from collections import OrderedDict, deque
from collections.abc import Callable, Hashable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from typing import NamedTuple

_WORKING_BYTES = 128 << 20
"""For all decodes that are under way. One that needs more runs alone."""
_REMEMBERED_DROPS = 64


class Damage(NamedTuple):
    """Bytes of a block that could not be decoded."""

    start: int
    stop: int
    cause: str


class Block(NamedTuple):
    """A stretch of a file."""

    data: memoryview
    damage: tuple[Damage, ...] = ()


class Cache:
    """Drops the block that was used longest ago. Threads that want the same block share one decode."""

    def __init__(self, size: int) -> None:
        self.size, self.used = size, 0
        self._blocks: OrderedDict[Hashable, Block] = OrderedDict()
        self._pending: dict[Hashable, Future[Block]] = {}
        self._dropped: deque[Hashable] = deque(maxlen=_REMEMBERED_DROPS)
        self._working = 0
        self._lock = threading.Condition()

    def keeps(self, size: int) -> bool:
        """Whether a block of this size is kept. A larger one would push out all that others are reading."""
        return size <= self.size // 2

    def has(self, key: Hashable) -> bool:
        """Whether the block is here, is on its way, or has just been dropped."""
        with self._lock:
            return key in self._blocks or key in self._pending or key in self._dropped

    def drop(self, key: Hashable) -> None:
        """Forget a block that has served its purpose. A read-ahead that is late must not fetch it again."""
        with self._lock:
            self._dropped.append(key)
            if block := self._blocks.pop(key, None):
                self.used -= len(block.data)

    def get(self, key: Hashable, decode: Callable[[], Block], working: int) -> Block:
        """The block, from `decode` if need be, which takes about `working` bytes. Failures are not kept."""
        with self._lock:
            if key in self._blocks:
                self._blocks.move_to_end(key)
                return self._blocks[key]
            if not (theirs := self._pending.get(key)):
                ours = self._pending[key] = Future()
        if theirs:
            return theirs.result()
        try:
            with self._room(working):
                block = decode()
                self._keep(key, block)
        except BaseException as error:
            ours.set_exception(error)
            raise
        finally:
            with self._lock:
                del self._pending[key]
        ours.set_result(block)
        return block

    @contextmanager
    def _room(self, size: int) -> Iterator[None]:
        with self._lock:
            self._lock.wait_for(lambda: not self._working or self._working + size <= _WORKING_BYTES)
            self._working += size
        try:
            yield
        finally:
            with self._lock:
                self._working -= size
                self._lock.notify_all()

    def _keep(self, key: Hashable, block: Block) -> None:
        if not self.keeps(len(block.data)):
            return
        with self._lock:
            self._blocks[key] = block
            self.used += len(block.data)
            while self.used > self.size:
                self.used -= len(self._blocks.popitem(last=False)[1].data)
