"""Where the picture lies in any JPEG, whether its master is sound, damaged or absent."""

from bisect import bisect_left
from itertools import accumulate
from typing import NamedTuple

from hdrcodec._core import calls
from hdrcodec._core import codec as core
from hdrcodec._jpeg import markers
from hdrcodec._jpeg.markers import Segment
from hdrcodec._reader.access import Access

_FIRST_READ = 1 << 13
_EOI_SIZE = 2


class Places(NamedTuple):
    """Positions in the file.

    Attributes:
        picture: The start and size of each stretch before EOI that is not our own segments.
        end: The position after EOI, where a gain map or another trailer starts.
    """

    picture: list[tuple[int, int]]
    first_scan: int
    end: int
    has_our_segments: bool
    has_payload: bool

    @property
    def picture_size(self) -> int:
        return sum(size for _, size in self.picture) + _EOI_SIZE


def find_places(access: Access) -> Places:
    """A file without an index that fits it is read up to EOI."""
    return Places(*calls.call(core.find_picture, access.input, False)[0])


def read_picture(access: Access) -> tuple[list[Segment], Places]:
    """The segments that viewers read. Each one's `end` is its position in the file."""
    fields, data = calls.call(core.find_picture, access.input, True)
    places = Places(*fields)
    ends = list(accumulate(size for _, size in places.picture))
    *segments, last = markers.parse(data).segments
    for number, segment in enumerate(segments):
        index = bisect_left(ends, segment.end)
        segments[number] = segment._replace(end=sum(places.picture[index]) - (ends[index] - segment.end))
    return [*segments, last._replace(end=places.end)], places


def read_header(access: Access, last: bytes = b"") -> list[Segment]:
    """The segments before the first scan, or up to one whose body starts with `last`. Little more is read."""
    found: list[Segment] = []
    data = memoryview(access.read(0, _FIRST_READ))
    markers.check_start(data)
    start, data = len(markers.SOI), data[len(markers.SOI) :]
    while True:
        try:
            for segment in markers.segments_at(data, origin=start, to_scan=True):
                found.append(segment)
                if last and segment.body[: len(last)] == last:
                    break
            return found
        except markers.TruncatedError:
            end, reached = start + len(data), found[-1].end if found else start
            if end >= access.size:
                raise
            rest = bytes(data[reached - start :])
            start, data = reached, memoryview(rest + access.read(end, end + max(_FIRST_READ, len(rest))))
