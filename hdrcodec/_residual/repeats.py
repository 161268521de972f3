"""Deflate, for the planes that repeat themselves in ways no linear predictor sees, and for tiny ones."""

import zlib

import numpy as np

from hdrcodec._model.picture import Array

_PROBE_SAMPLES = 3000


def _filtered(raster: Array, from_west: int) -> bytes:
    if from_west:
        raster = np.diff(raster, axis=1, prepend=raster.dtype.type(0))
    return raster.astype(raster.dtype.newbyteorder("<"), copy=False).tobytes()


def try_deflate(raster: Array, strips: list[slice], to_beat: int) -> tuple[int, list[bytes]] | None:
    """The `from_west` field and each strip's stream, if they take fewer than `to_beat` bytes."""
    height, width = raster.shape
    rows = max(1, _PROBE_SAMPLES // 3 // width)
    probe = np.concatenate([raster[height * third // 4 :][:rows] for third in (1, 2, 3)])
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
