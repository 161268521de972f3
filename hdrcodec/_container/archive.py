"""Finds the picture and the payload in a file, and reads of them only what is asked for."""

import threading
from bisect import bisect_left, bisect_right
from contextlib import suppress
from itertools import accumulate
from typing import NamedTuple

from hdrcodec._container import carrier, segments
from hdrcodec._container.access import Access, Buffer
from hdrcodec._container.carrier import Carrier
from hdrcodec._container.layout import SEGMENT_HEADER
from hdrcodec._jpeg import markers
from hdrcodec._jpeg.markers import EOI, SOI, Segment
from hdrcodec._model.errors import DamagedError, NoMasterError

_READ_WHOLE = 1 << 17  # A smaller file is not worth several reads.
_FIRST_READ = 1 << 13
_END = bytes([0xFF, EOI])


class _Places(NamedTuple):
    """Piece `k` of the payload is its bytes `offsets[k]` to `offsets[k + 1]`, and lies at `starts[k]`."""

    access: Access
    starts: list[int]
    offsets: list[int]
    unconfirmed: set[int]


class Archive:
    """A JPEG that may hold a payload. Its index is trusted for as long as the segments bear it out.

    Attributes:
        header: The viewer's segments before the first scan.
        base_size: The bytes of all the viewer's segments.
        trailer_start: The position after EOI.
        is_walked: The whole file was read, since it is small or has no index that fits it.
    """

    header: list[Segment]
    base_size: int
    trailer_start: int

    def __init__(self, access: Access) -> None:
        self.access, self.is_walked, self._lock = access, False, threading.RLock()
        self._carrier: Carrier | None = None
        self._picture: list[Segment] | None = None
        self._places = self._follow_index() if access.size > _READ_WHOLE else None
        if not self._places:
            self._walk()

    @property
    def payload_size(self) -> int:
        return self._found().offsets[-1]

    def read(self, start: int, stop: int) -> memoryview:
        """A span of the payload, which must lie within it."""
        access, starts, offsets, unconfirmed = self._found()
        if start >= stop:
            return memoryview(b"")
        numbers = range(bisect_right(offsets, start) - 1, bisect_left(offsets, stop))
        spans = [
            (starts[k] + max(start - offsets[k], 0), starts[k] + min(stop, offsets[k + 1]) - offsets[k])
            for k in numbers
        ]
        origin = min(spans)[0]
        data = access.read(origin, max(spans)[1])
        for k in unconfirmed.intersection(numbers):
            at = starts[k] - SEGMENT_HEADER.size
            found = data[at - origin : starts[k] - origin] if at >= origin else access.read(at, starts[k])
            if found != carrier.opening(offsets[k + 1] - offsets[k], k, len(starts)):
                self._walk()
                return self.read(start, min(stop, self.payload_size))
            unconfirmed.discard(k)
        pieces = [data[first - origin : end - origin] for first, end in spans]
        return pieces[0] if len(pieces) == 1 else memoryview(b"".join(pieces))

    def picture(self) -> list[Segment]:
        """All the segments that viewers read."""
        with self._lock:
            if self._picture is None:
                self._picture = self._read_picture() or self._walk().picture
            return self._picture

    def plain(self) -> Carrier:
        """The JPEG without our segments.

        Raises:
            NoMasterError: It has none of them.
        """
        picture = self.picture()
        if self._carrier and not self._carrier.ours:
            raise NoMasterError("a plain JPEG with no HDR master to remove")
        return Carrier(picture, [], self.trailer(self.access.size))

    def trailer(self, most: int) -> memoryview:
        """The first bytes after EOI."""
        return self.access.read(self.trailer_start, self.trailer_start + most)

    def _found(self) -> _Places:
        if not self._places:
            self._places = _places_in(self._walk(), self.access)
        return self._places

    def _walk(self) -> Carrier:
        with self._lock:
            if not self._carrier:
                self.access = Buffer(self.access.read(0, self.access.size))
                found = carrier.take_apart(self.access.view)
                self.header = found.picture[: markers.first_scan(found.picture)]
                self.base_size = len(SOI) + sum(len(segment.whole) for segment in found.picture)
                self.trailer_start = found.picture[-1].end
                self._carrier, self._picture, self._places, self.is_walked = found, found.picture, None, True
            return self._carrier

    def _follow_index(self) -> _Places | None:
        found = read_header(self.access)
        index = segments.read_index(found)
        if not index or any(map(carrier.is_payload, found)):
            return None
        scans_length, sizes = index
        first = found[-1].end + scans_length
        starts = list(
            accumulate((size + SEGMENT_HEADER.size for size in sizes), initial=first + SEGMENT_HEADER.size)
        )
        self.trailer_start = starts.pop() - SEGMENT_HEADER.size + len(_END)
        if (
            self.trailer_start > self.access.size
            or self.access.read(first, starts[0]) != carrier.opening(sizes[0], 0, len(sizes))
            or self.access.read(self.trailer_start - len(_END), self.trailer_start) != _END
        ):
            return None
        self.header = [segment for segment in found if not carrier.is_ours(segment)]
        self.base_size = (
            len(SOI) + sum(len(segment.whole) for segment in self.header) + scans_length + len(_END)
        )
        self._scans = range(found[-1].end, first)
        return _Places(self.access, starts, list(accumulate(sizes, initial=0)), set(range(1, len(sizes))))

    def _read_picture(self) -> list[Segment] | None:
        """None unless the viewer's segments alone fill what the index takes for the scans."""
        start, stop = self._scans.start, self._scans.stop
        picture = list(self.header)
        with suppress(markers.TruncatedError):
            for segment in markers.segments_at(
                self.access.read(start, stop + SEGMENT_HEADER.size), origin=start
            ):
                if segment.marker == EOI or carrier.is_ours(segment) or segment.end > stop:
                    break
                picture.append(segment)
                if segment.end == stop:
                    end = memoryview(_END)
                    return [*picture, Segment(EOI, end[:0], end, self.trailer_start)]
        return None


def read_header(access: Access) -> list[Segment]:
    """The segments before the first scan, or up to a piece of the payload. Few further bytes are read."""
    found: list[Segment] = []
    data = access.read(0, _FIRST_READ)
    markers.check_start(data)
    start, data = len(SOI), data[len(SOI) :]
    while True:
        try:
            for segment in markers.segments_at(data, origin=start, to_scan=True):
                found.append(segment)
                if carrier.is_payload(segment):
                    break
            return found
        except markers.TruncatedError:
            end, reached = start + len(data), found[-1].end if found else start
            if end >= access.size:
                raise
            rest = bytes(data[reached - start :])
            more = access.read(end, end + max(_FIRST_READ, len(rest)))
            start, data = reached, memoryview(rest + more)


def _places_in(whole: Carrier, access: Access) -> _Places:
    """From segments in any order."""
    if not whole.ours:
        raise NoMasterError("a plain JPEG with no HDR master; if it ever had one, an editor removed it")
    found = list(filter(carrier.is_payload, whole.ours))
    if not found:
        raise NoMasterError("a program re-saved this JPEG and stripped its HDR master; use the unedited file")
    if min(len(segment.whole) for segment in found) < SEGMENT_HEADER.size:
        raise DamagedError("a segment of the HDR master is damaged")
    numbers = [SEGMENT_HEADER.unpack_from(segment.whole)[-2:] for segment in found]
    numbered = {index: segment for (index, _), segment in zip(numbers, found, strict=True)}
    count, *others = {count for _, count in numbers}
    if others or max(numbered) >= count or len(numbered) < len(found):
        raise DamagedError("the segments of the HDR master are misnumbered or repeated")
    if len(numbered) < count:
        raise DamagedError(f"segments of the HDR master are missing: {len(numbered):,} of {count:,} remain")
    sizes = [len(numbered[index].whole) - SEGMENT_HEADER.size for index in range(count)]
    starts = [numbered[index].end - size for index, size in enumerate(sizes)]
    return _Places(access, starts, list(accumulate(sizes, initial=0)), set())
