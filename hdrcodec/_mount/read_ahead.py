"""Decodes what a reader is about to want: the next bands of its file, and the next frames of its sequence."""

import re
import threading
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import suppress
from functools import partial
from typing import NamedTuple

from hdrcodec._mount.contents import Content, Resources

_NUMBERED = re.compile(r"(.*?)([0-9]+)(\.[A-Za-z]+)", re.DOTALL)
_MOST_WAITING = 256
_MOST_SEQUENCES = 64


class _Frame(NamedTuple):
    """The latest frame of a sequence to be read, how far it is from the one before, and its parts so far."""

    number: int
    step: int
    parts: set[int]


class ReadAhead:
    """Its threads work within half the cache. They ignore failures, which a reader will meet for itself."""

    def __init__(self, resources: Resources, open_path: Callable[[str], Content]) -> None:
        self._open_path, self._threads, self._room = open_path, resources.threads, resources.cache.size // 2
        # One core is left for the reader and for serving it, which nothing else can speed up.
        self._pool = ThreadPoolExecutor(max(1, resources.threads - 1), "read-ahead")
        self._waiting: deque[Callable[[], None]] = deque(maxlen=_MOST_WAITING)
        self._unfinished: set[Future[None]] = set()
        self._sequences: dict[tuple[str, str], _Frame] = {}
        self._lock = threading.Lock()

    def notice(self, path: str, content: Content, index: int, seen: set[int], files: int) -> None:
        """A reader has reached a span for the first time, after those in `seen`.

        The open `files` share the room, or else guesses would push out what the others are reading.
        """
        room, span = self._room // max(files, 1), content.spans[index]
        self._follow_file(content, index, seen, room)
        if span.stop - span.start <= room:
            self._follow_sequence(path, content, span.part)

    def wait(self) -> None:
        """Return once nothing is left to decode."""
        while unfinished := self._unfinished.copy():
            wait(unfinished)

    def close(self) -> None:
        """Drop what has not begun, and wait for the rest."""
        self._waiting.clear()
        self.wait()
        self._pool.shutdown()

    def _follow_file(self, content: Content, index: int, seen: set[int], room: int) -> None:
        """Only a reader that has already passed from one part to the next is taken to want further parts."""
        spans, part = content.spans, content.spans[index].part
        if index and index - 1 not in seen and spans[index - 1].part == part:
            return
        crosses = index - 1 in seen and any(spans[earlier].part != part for earlier in seen)
        for later in range(index + 1, min(index + 1 + self._threads, len(spans))):
            if (spans[later].part == part or crosses) and spans[later].stop - spans[index].start <= room:
                self._add(partial(content.prefetch, later))

    def _follow_sequence(self, path: str, content: Content, part: int) -> None:
        """Two frames in a row, either way, or three at equal steps, are taken for playback."""
        if not (match := _NUMBERED.fullmatch(path)):
            return
        before, digits, after = match.groups()
        number = int(digits)
        with self._lock:
            last = self._sequences.pop((before, after), _Frame(number, 0, set()))
            step = number - last.number
            frame = self._sequences[before, after] = _Frame(number, step, set()) if step else last
            frame.parts.add(part)
            parts = last.parts | {part}
            if len(self._sequences) > _MOST_SEQUENCES:
                del self._sequences[next(iter(self._sequences))]
        if step and step in (1, -1, last.step):
            size = sum(span.stop - span.start for span in content.spans if span.part in parts)
            count = min(max(2, self._threads // 2), max(1, self._room // size - 1))
            for later in range(number + step, number + step * (count + 1), step):
                self._add(partial(self._fetch_frame, f"{before}{later:0{len(digits)}}{after}", parts))

    def _fetch_frame(self, path: str, parts: set[int]) -> None:
        content, room = self._open_path(path), self._room // 2
        for index, span in enumerate(content.spans):
            if span.part in parts and (room := room - (span.stop - span.start)) >= 0:
                self._add(partial(content.prefetch, index))

    def _add(self, work: Callable[[], None]) -> None:
        """When guesses come faster than they are decoded, the oldest are dropped."""
        self._waiting.append(work)
        self._unfinished.add(future := self._pool.submit(self._do_next))
        future.add_done_callback(self._unfinished.discard)

    def _do_next(self) -> None:
        with suppress(Exception):
            self._waiting.popleft()()
