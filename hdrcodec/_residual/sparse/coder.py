"""Decides which planes the sparse coder takes. The core models and codes their strips."""

from collections.abc import Sequence

import numpy as np

from hdrcodec._core import codec as core
from hdrcodec._core.calls import use_vector
from hdrcodec._model.picture import Array
from hdrcodec._model.structs import SPARSE, Plane
from hdrcodec._residual.interface import Coded, WordPlane, Workplace

# By word size, the share of samples outside runs at which the fast or the general coder decodes as quickly.
_BUSY_SHARES = {1: 0.2, 2: 0.2, 4: 0.35}
_SETUP_SAMPLES = 12_000  # Their fitting and tables take as long as this many more.
_MOST_BUSY = 0.75  # Past this a plane is no longer sparse, however small it is.
# From this many bytes and samples, it is worth the time to let deflate look for a pattern.
_CONTESTED_BYTES, _CONTESTED_SAMPLES = 1 << 12, 1 << 15
# A busier plane may have noisy strips, which are quicker and up to a bit larger for each sample outside a
# run. Up to this many samples, that is about what the fields of a fitted coder would take.
_NOISY_SAMPLES = 16_000
_WORTH_SLOWER = 0.9  # Of the rival's size.


class SparseCoder:
    """Takes a plane if so much of it is flat that this is the fastest way to code it."""

    def __init__(self, planes: Sequence[WordPlane], place: Workplace) -> None:
        self._planes, self._place = planes, place

    def encode(self, index: int, rival: Coded | None) -> Coded | None:
        plane = self._planes[index]
        if not self._place.effort.prefers_speed or plane.kind.meaning in ("peak", "difference"):
            return None
        limit = _BUSY_SHARES[plane.words.itemsize] + _SETUP_SAMPLES / plane.words.size
        if plane.busy_share > min(limit, _MOST_BUSY):
            return None
        streams = _encode(self._planes, index, self._place)
        is_small = plane.words.size < _CONTESTED_SAMPLES or sum(map(len, streams)) < _CONTESTED_BYTES
        return Coded([Plane(SPARSE)], [streams], is_final=is_small)


class SparseChallenger:
    """Takes a plane from its rival if it is clearly smaller, at the efforts that put size first."""

    def __init__(self, planes: Sequence[WordPlane], place: Workplace) -> None:
        self._planes, self._place = planes, place

    def encode(self, index: int, rival: Coded | None) -> Coded | None:
        plane, place = self._planes[index], self._place
        if place.effort.prefers_speed or not rival or len(rival.planes) > 1:
            return None
        is_wide = plane.words.itemsize == 4 and plane.kind.meaning != "difference"
        if not is_wide and plane.busy_share > _MOST_BUSY:
            return None
        coded = Coded([Plane(SPARSE)], [_encode(self._planes, index, place)])
        # Later planes lose a reference, so a narrow win is none.
        return coded if coded.stream_bytes < _WORTH_SLOWER * place.size_of(rival) else None


def _encode(planes: Sequence[WordPlane], index: int, place: Workplace) -> list[bytes]:
    """Each strip's stream."""
    words, vector = planes[index].words, use_vector()
    earlier = [plane.words for plane in planes[:index][::-1]]
    busy = planes[index].busy_share
    may_be_noisy = (
        place.effort.prefers_speed and _BUSY_SHARES[words.itemsize] < busy < _NOISY_SAMPLES / words.size
    )
    size = core.sparse_room(place.strip_rows, words.shape[1])
    rooms = {
        share: place.scratch.take(("sparse", at), size, dtype=np.uint8)
        for at, share in enumerate(place.shares)
    }

    def write(rows: slice, room: Array) -> bytes:
        references = tuple(other[rows] if other.itemsize == words.itemsize else None for other in earlier)
        return core.sparse_write(
            vector, words[rows].shape, words.itemsize, words[rows], references, room, may_be_noisy
        )

    shares = place.map(
        lambda share: [write(rows, rooms[share]) for rows in place.strips[slice(*share)]], rooms
    )
    return [stream for share in shares for stream in share]
