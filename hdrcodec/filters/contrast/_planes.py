"""Float32 planes: checking them, filtering them, and working through them in bands of rows."""

import math
from collections.abc import Callable

import numpy as np

from hdrcodec._core import filters as core
from hdrcodec._model.errors import OptionError
from hdrcodec._model.picture import Array, bands
from hdrcodec._system.threads import Map

BAND_PIXELS = 1 << 16
# A band is at least this many times as tall as its margin, whose rows are computed twice.
_ROWS_PER_MARGIN = 8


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


def gaussian(sigma: float) -> Array:
    """Taps that reach three standard deviations and sum to 1."""
    reach = math.ceil(3 * sigma)
    taps = np.exp(-0.5 * (np.arange(-reach, reach + 1) / float(sigma)) ** 2)
    return np.asarray(taps / taps.sum(), np.float32)


def convolve(plane: Array, taps: Array, step: int = 1) -> Array:
    """Filter both ways with symmetric taps, repeating the edges. A step of 2 halves the size."""
    result = np.empty([-(-side // step) for side in plane.shape], np.float32)
    core.convolve(plane, taps, step, result)
    return result


def fill(target: Array, compute: Callable[[slice], Array], run: Map, margin: int = 0) -> Array:
    """Fill `target` with `compute(rows)`, band by band, and return it.

    `compute` is asked for `margin` more rows on each side, so it may treat its band as a whole picture.
    """
    height, width = target.shape[:2]

    def fill_band(rows: slice) -> None:
        top = max(rows.start - margin, 0)
        band = compute(slice(top, min(rows.stop + margin, height)))
        target[rows] = band[rows.start - top : rows.stop - top]

    list(run(fill_band, bands(height, width, max(BAND_PIXELS, _ROWS_PER_MARGIN * margin * width))))
    return target
