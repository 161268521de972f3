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
_QUICK_LOSS, _QUICK_SLACK = 1.08, 1000  # The quick trial may be this much larger: a factor, and bytes.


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
        sizes = [len(zlib.compress(_filtered(plane.probe, from_west), 4, wbits=-15)) for from_west in (0, 1)]
        if min(sizes) * plane.words.size / plane.probe.size > 1.15 * to_beat + 0.04 * plane.words.nbytes:
            return None
        from_west = int(sizes[1] < sizes[0])
        # Later planes lose a reference, and large planes inflate more slowly than the fast coder decodes.
        is_reference = (
            index + 1 < len(self._planes) and rival.planes[0].fast_model and to_beat > _LARGE_STREAMS
        )
        share, strips = _WORTH_A_REFERENCE if is_reference else 1.0, self._place.strips
        if len(strips) > 1:  # A quick trial on the rival's costliest strip shows a lost cause early.
            size, costliest = max((len(stream), strip) for strip, stream in enumerate(rival.streams[0]))
            quick = zlib_ng.compress(_filtered(plane.words[strips[costliest]], from_west), 5, -15)
            if len(quick) > _QUICK_LOSS * share * size + to_beat - rival.stream_bytes + _QUICK_SLACK:
                return None
        library = zlib_ng if plane.words.size > _MANY_SAMPLES else zlib  # One is faster, the other tighter.
        streams = [library.compress(_filtered(plane.words[rows], from_west), 6, -15) for rows in strips]
        coded = Coded([Plane(DEFLATED, from_west=from_west)], [streams])
        return coded if coded.stream_bytes < share * to_beat else None


def _filtered(raster: Array, from_west: int) -> bytes:
    if from_west:
        raster = np.diff(raster, axis=1, prepend=raster.dtype.type(0))
    return raster.astype(raster.dtype.newbyteorder("<"), copy=False).tobytes()
