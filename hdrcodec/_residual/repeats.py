"""Deflate, for the planes that repeat themselves in ways no linear predictor sees, and for tiny ones."""

import zlib

import numpy as np

from hdrcodec._model.picture import Array

_PROBE_SAMPLES = 3000
_SMALL_SAMPLES = 1 << 14
_RECURRING_SHARE = 0.2


def _filtered(raster: Array, from_west: int) -> bytes:
    if from_west:
        raster = np.diff(raster, axis=1, prepend=raster.dtype.type(0))
    return raster.astype(raster.dtype.newbyteorder("<"), copy=False).tobytes()


def _probe(raster: Array) -> Array:
    height, width = raster.shape
    rows = max(1, _PROBE_SAMPLES // 3 // width)
    return np.concatenate([raster[height * third // 4 :][:rows] for third in (1, 2, 3)])


def may_deflate(raster: Array) -> bool:
    """Whether the plane is small or has runs of steps that recur, without which deflate cannot win."""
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
