"""Takes the lightness out of a picture, and puts a new one back."""

from functools import reduce

import numpy as np

from hdrcodec._model.picture import Array
from hdrcodec._system.threads import Map
from hdrcodec.filters._image import Image
from hdrcodec.filters._tiles import fill_bands

BT601 = np.array([0.299, 0.587, 0.114], np.float32)
# Below eight 8-bit levels, the ratios between channels are mostly rounding and noise.
_NEAR_BLACK = 8 / 255
_TINY = float(np.finfo(np.float32).tiny)


def lightness_of(picture: Image, run: Map) -> Array:
    """The largest finite channel of each pixel, from 0. Pixels with none count as the darkest."""

    def largest(rows: slice) -> Array:
        unit = Image(picture.array[rows]).to_unit()
        if picture.white == 1:
            unit = np.where(np.isfinite(unit), np.maximum(unit, 0), np.float32(np.nan))
        with np.errstate(invalid="ignore"):
            plane: Array = reduce(np.fmax, np.moveaxis(unit, 2, 0))
        return plane

    plane = fill_bands(np.empty(picture.array.shape[:2], np.float32), largest, run)
    if picture.white == 1 and (missing := np.isnan(plane)).any():
        plane[missing] = 0 if missing.all() else np.nanmin(plane)
    return plane


def relight(picture: Image, source: Image, before: Array, after: Array, neutral: bool, run: Map) -> Array:
    """Equation 1: the colours of `source`, whose lightness is `before`, at the lightness `after`.

    The result has the type and alpha of `picture`. With `neutral`, saturation falls to 0 towards black.
    """
    # In a picture that is dark throughout, the colours of the subject are themselves near black.
    floor = max(min(_NEAR_BLACK, float(before.mean(dtype=np.float64)) / 2) if neutral else 0, _TINY)

    def relight_band(rows: slice) -> Array:
        unit, old, new = Image(source.array[rows]).to_unit(), before[rows], after[rows]
        gain = new / np.maximum(old, floor)
        for channel in np.moveaxis(unit, 2, 0):
            with np.errstate(invalid="ignore"):
                shortfall = old - np.minimum(np.fmax(channel, 0), old)
            np.maximum(new - gain * shortfall, 0, out=channel)
        return Image(picture.array[rows]).from_unit(unit)

    return fill_bands(np.empty(picture.array.shape, picture.array.dtype), relight_band, run)
