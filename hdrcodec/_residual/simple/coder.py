"""Finds planes that are constant or copies, and deflates those that are tiny or repeat a pattern."""

import zlib
from collections.abc import Sequence

import numpy as np
from zlib_ng import zlib_ng

from hdrcodec._model.picture import Array
from hdrcodec._model.structs import CONSTANT, COPY, DEFLATED, Plane
from hdrcodec._residual.interface import Coded, WordPlane, Workplace

_SMALL_SAMPLES = 1 << 14
_MOST_BEHIND = 0.02  # Of the rival's size.


class TrivialCoder:
    """Takes a plane that is constant, or repeats an earlier one as in a grey render. It needs no streams."""

    def __init__(self, planes: Sequence[WordPlane], place: Workplace) -> None:
        self._rasters = [plane.words for plane in planes]

    def encode(self, index: int, rival: Coded | None) -> Coded | None:
        plane, probe = self._rasters[index], np.s_[::17, ::17]
        if (plane[probe] == plane[0, 0]).all() and (plane == plane[0, 0]).all():
            return Coded([Plane(CONSTANT, constant=int(plane[0, 0]))], [], is_final=True)
        for source, other in enumerate(self._rasters[:index]):
            if other.dtype == plane.dtype and (other[probe] == plane[probe]).all() and (other == plane).all():
                return Coded([Plane(COPY, source=source)], [], is_final=True)
        return None


class DeflateCoder:
    """Takes a plane if deflate makes it smaller than its rival does."""

    def __init__(self, planes: Sequence[WordPlane], place: Workplace) -> None:
        self._planes, self._place = planes, place

    def encode(self, index: int, rival: Coded | None) -> Coded | None:
        plane = self._planes[index]
        if (
            not rival
            or len(rival.planes) > 1
            or not (plane.words.size < _SMALL_SAMPLES or plane.repeats_itself)
        ):
            return None
        to_beat = self._place.size_of(rival)
        sizes = [len(zlib.compress(_filtered(plane.probe, from_west), 1, wbits=-15)) for from_west in (0, 1)]
        if min(sizes) * plane.words.size / plane.probe.size > 1.15 * to_beat + 0.04 * plane.words.nbytes:
            return None
        from_west = int(sizes[1] < sizes[0])
        streams = self._deflate(plane.words, from_west, rival, to_beat)
        return Coded([Plane(DEFLATED, from_west=from_west)], [streams]) if streams else None

    def _deflate(self, raster: Array, from_west: int, rival: Coded, to_beat: int) -> list[bytes] | None:
        """Each strip's stream. The rival's costliest strips go first, so that a lost cause shows early."""
        (rivals,) = rival.streams
        streams, lead = [b""] * len(rivals), to_beat - rival.stream_bytes
        for strip in sorted(range(len(rivals)), key=lambda strip: -len(rivals[strip])):
            streams[strip] = zlib_ng.compress(_filtered(raster[self._place.strips[strip]], from_west), 6, -15)
            lead += len(rivals[strip]) - len(streams[strip])
            if lead < -_MOST_BEHIND * to_beat:
                return None
        return streams if lead > 0 else None


def _filtered(raster: Array, from_west: int) -> bytes:
    if from_west:
        raster = np.diff(raster, axis=1, prepend=raster.dtype.type(0))
    return raster.astype(raster.dtype.newbyteorder("<"), copy=False).tobytes()
