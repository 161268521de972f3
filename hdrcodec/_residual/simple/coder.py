"""Finds planes that are constant or copies, and deflates those that are tiny or repeat a pattern."""

import zlib
from collections.abc import Sequence

import numpy as np

from hdrcodec._model.picture import Array
from hdrcodec._model.structs import CONSTANT, COPY, DEFLATED, Plane
from hdrcodec._residual.interface import Coded, WordPlane, Workplace

_PROBE_SAMPLES = 3000
_SMALL_SAMPLES = 1 << 14
_SMALL_STREAMS = 1 << 14  # Bytes. Beside more, a plane's fields hardly count.
_RECURRING_SHARE = 0.2


class TrivialCoder:
    """Takes a plane that is constant, or repeats an earlier one as in a grey render. It needs no streams."""

    def __init__(self, planes: Sequence[WordPlane], place: Workplace) -> None:
        self._rasters = [plane.words for plane in planes]

    def encode(self, index: int, rival: Coded | None) -> Coded | None:
        plane, probe = self._rasters[index], np.s_[::17, ::17]
        if (plane[probe] == plane[0, 0]).all() and (plane == plane[0, 0]).all():
            return Coded([Plane(CONSTANT, constant=int(plane[0, 0]))], [])
        for source, other in enumerate(self._rasters[:index]):
            if other.dtype == plane.dtype and (other[probe] == plane[probe]).all() and (other == plane).all():
                return Coded([Plane(COPY, source=source)], [])
        return None


class DeflateCoder:
    """Takes a plane if deflate makes it smaller than its rival does."""

    def __init__(self, planes: Sequence[WordPlane], place: Workplace) -> None:
        self._planes, self._place = planes, place

    def encode(self, index: int, rival: Coded | None) -> Coded | None:
        raster = self._planes[index].words
        if not rival or len(rival.planes) > 1 or not _may_deflate(raster):
            return None
        size = rival.stream_bytes
        if size < _SMALL_STREAMS:  # Measuring the fields means serializing them, so it is done only here.
            size += self._place.fields_size(rival.planes[0])
        if not (deflated := try_deflate(raster, self._place.strips, size)):
            return None
        from_west, streams = deflated
        return Coded([Plane(DEFLATED, from_west=from_west)], [streams])


def _filtered(raster: Array, from_west: int) -> bytes:
    if from_west:
        raster = np.diff(raster, axis=1, prepend=raster.dtype.type(0))
    return raster.astype(raster.dtype.newbyteorder("<"), copy=False).tobytes()


def _probe(raster: Array) -> Array:
    height, width = raster.shape
    rows = max(1, _PROBE_SAMPLES // 3 // width)
    return np.concatenate([raster[height * third // 4 :][:rows] for third in (1, 2, 3)])


def _may_deflate(raster: Array) -> bool:
    """Whether the plane is small or repeats sequences of differences. Otherwise deflate cannot win."""
    if raster.size < _SMALL_SAMPLES:
        return True
    probe = _probe(raster).ravel()
    steps = (probe[1:] - probe[:-1]).astype(np.uint32)
    runs = np.sort(steps[:-2] * np.uint32(0x9E3779B1) + steps[1:-1] * np.uint32(0x85EBCA6B) + steps[2:])
    return bool(np.count_nonzero(runs[1:] == runs[:-1]) > _RECURRING_SHARE * len(runs))


def try_deflate(raster: Array, strips: list[slice], to_beat: int) -> tuple[int, list[bytes]] | None:
    """The `from_west` field and each strip's stream, if they take fewer than `to_beat` bytes."""
    probe = _probe(raster)
    sizes = [len(zlib.compress(_filtered(probe, from_west), 1, wbits=-15)) for from_west in (0, 1)]
    if min(sizes) * raster.size / probe.size > 1.15 * to_beat + 0.04 * raster.nbytes:
        return None
    from_west = int(sizes[1] < sizes[0])
    streams = []
    for strip in strips:
        streams.append(zlib.compress(_filtered(raster[strip], from_west), 6, wbits=-15))
        to_beat -= len(streams[-1])
        if to_beat <= 0:
            return None
    return from_west, streams
