"""Float32 planes: checking them, filtering them, and working through them in bands of rows."""

import math

import numpy as np

from hdrcodec._model.errors import OptionError
from hdrcodec._model.picture import Array


def checked_plane(values: Array, name: str, *, like: Array | None = None, signed: bool = False) -> Array:
    """A step's argument as contiguous float32, or OptionError."""
    array = np.asarray(values)
    if array.dtype.kind != "f" or array.ndim != 2 or not array.size:
        raise OptionError(f"{name} must be an (H, W) array of floats, not {array.shape} of {array.dtype}")
    if like is not None and array.shape != like.shape:
        raise OptionError(f"{name} must have the shape {like.shape}, not {array.shape}")
    with np.errstate(over="ignore", invalid="ignore"):
        plane = np.require(array, np.float32, ["C", "A"])
    low, high = float(plane.min()), float(plane.max())
    if not (math.isfinite(low) and math.isfinite(high) and (signed or low >= 0)):
        raise OptionError(f"{name} must be finite{'' if signed else ' and not negative'}")
    return plane
