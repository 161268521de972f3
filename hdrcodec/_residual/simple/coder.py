"""Finds planes that are constant or copies, and deflates those that are tiny or repeat a pattern."""

import zlib
from collections.abc import Sequence

import numpy as np
from zlib_ng import zlib_ng

from hdrcodec._model.picture import Array
from hdrcodec._model.structs import CONSTANT, COPY, DEFLATED, Plane
from hdrcodec._residual.interface import Coded, WordPlane, Workplace

_SMALL_SAMPLES, _MANY_SAMPLES = 1 << 14, 1 << 16
_LARGE_STREAMS, _WORTH_A_REFERENCE = 1 << 16, 0.85  # In bytes, and as a share of the rival's size.
# The probe is short, so it overstates deflate's size: by up to this factor, or this share of the raw bytes.
_PROBE_FACTOR, _PROBE_SLACK = 1.15, 0.04
_STRIP_SLACK = 100  # Bytes that the first strip may lose, and the others still make up.


class TrivialCoder:
    """Takes a plane that is constant, or repeats an earlier one as in a grey render. It needs no streams."""

    def __init__(self, planes: Sequence[WordPlane], place: Workplace) -> None:
        self._rasters = [plane.words for plane in planes]
        self._probes = [raster[::17, ::17].tobytes() for raster in self._rasters]

    def encode(self, index: int, rival: Coded | None) -> Coded | None:
        plane, probe = self._rasters[index], self._probes[index]
        if probe[plane.itemsize :] == probe[: -plane.itemsize] and plane.min() == plane.max():
            return Coded([Plane(CONSTANT, constant=int(plane[0, 0]))], [], is_final=True)
        for source, other in enumerate(self._rasters[:index]):
            if self._probes[source] == probe and other.dtype == plane.dtype and (other == plane).all():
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
        # Later planes lose a reference, and large planes inflate more slowly than the fast coder decodes.
        is_reference = (
            index + 1 < len(self._planes) and rival.planes[0].fast_model and to_beat > _LARGE_STREAMS
        )
        share, strips = _WORTH_A_REFERENCE if is_reference else 1.0, self._place.strips
        sizes = [len(zlib.compress(_filtered(plane.probe, from_west), 4, wbits=-15)) for from_west in (0, 1)]
        estimate = min(sizes) * plane.words.size / plane.probe.size
        if min(estimate / _PROBE_FACTOR, estimate - _PROBE_SLACK * plane.words.nbytes) > share * to_beat:
            return None
        from_west = int(sizes[1] < sizes[0])
        library = zlib_ng if plane.words.size > _MANY_SAMPLES else zlib  # One is faster, the other tighter.

        def deflate(rows: slice) -> bytes:
            return bytes(library.compress(_filtered(plane.words[rows], from_west), 6, -15))

        # The rival's costliest strip goes first, and shows a lost cause early.
        size, costliest = max((len(stream), strip) for strip, stream in enumerate(rival.streams[0]))
        first = deflate(strips[costliest])
        if len(first) > share * size + to_beat - rival.stream_bytes + _STRIP_SLACK:
            return None
        streams = [first if strip == costliest else deflate(rows) for strip, rows in enumerate(strips)]
        coded = Coded([Plane(DEFLATED, from_west=from_west)], [streams])
        return coded if coded.stream_bytes < share * to_beat else None


def _filtered(raster: Array, from_west: int) -> bytes:
    if from_west:
        words, raster = raster, np.empty_like(raster)
        raster[:, 0] = words[:, 0]
        np.subtract(words[:, 1:], words[:, :-1], out=raster[:, 1:])
    return raster.astype(raster.dtype.newbyteorder("<"), copy=False).tobytes()
