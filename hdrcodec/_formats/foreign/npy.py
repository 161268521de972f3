"""NumPy images of booleans, 64-bit integers or complex numbers."""

from __future__ import annotations

import math
from typing import BinaryIO

import numpy as np

from hdrcodec._formats import raster
from hdrcodec._formats.foreign.colours import ordinary
from hdrcodec._formats.foreign.result import Foreign
from hdrcodec._formats.npy import _MAX_CHANNELS, _read_header
from hdrcodec._model.picture import Picture


def read(file: BinaryIO, max_bytes: int, _threads: int) -> Foreign | None:
    """Show the numbers as floats."""
    shape, column_major, dtype = _read_header(file)
    if dtype.kind not in "buifc" or len(shape) not in (2, 3) or math.prod(shape[2:]) > _MAX_CHANNELS:
        return None
    raster.check_shape(shape, dtype.itemsize, max_bytes)
    size = math.prod(shape) * dtype.itemsize
    raster.require(file, size, "samples")
    image = np.frombuffer(file.read(size), dtype).reshape(shape, order="F" if column_major else "C")
    with np.errstate(over="ignore"):
        return Foreign(f"{dtype.name} NumPy array", "npy", Picture.from_array(ordinary(image)), None)
