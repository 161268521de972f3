"""From premultiplied alpha to straight.

Premultiplied colours are light added to what alpha lets through. In a cut-out all of it comes from the
covered share of a pixel, and dividing by alpha gives the surface's colour. Flames, flares and reflections in
glass add light and cover nothing: dividing would turn them white, and an alpha of 0 would hide them.
"""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from hdrcodec._model.picture import Array

_BRIGHTEST_SURFACE = 4.0  # times the 99th percentile of the solid pixels
_FAINT_GLOW = 0.01  # of their median
_CLEAR = 1 / 255
_VISIBLE = 0.5 / 255


def coverage(planes: Sequence[Array], alpha: Array) -> Array | None:
    """What to divide a cut-out's colours by, or None if they hold light that alpha does not account for.

    The planes may have any scale, and alpha is 1 for opaque.
    """
    with np.errstate(all="ignore"):
        alpha = np.nan_to_num(alpha.astype(np.float32), posinf=1).clip(0)
        most = min(float(alpha.max()), 1)
        is_thin = alpha <= most / 4
        if not is_thin.any():
            return alpha
        peak = np.nan_to_num(reduce(np.fmax, planes).astype(np.float32), copy=False, posinf=0).clip(0)
        solid = (alpha > most / 2) & (peak > 0)
        usual, bright = np.quantile(peak[solid] / alpha[solid], (0.5, 0.99)) if solid.any() else (0, 0)
        excess = peak - np.float32(_BRIGHTEST_SURFACE * bright) * alpha
    if excess.max(where=is_thin, initial=0) > _FAINT_GLOW * usual:
        return None
    alpha[is_thin & (excess >= 0)] = 1
    return alpha


def straighten(planes: Sequence[Array], alpha: Array) -> tuple[list[Array], str | None]:
    """Premultiplied integers of one type as straight ones, alpha last, and a note if alpha had to change.

    Over black they look the same. Alpha rises just enough to carry each pixel's light. If light fills most of
    the clear area, that is a backdrop and no glow, and the picture becomes opaque.
    """
    white = np.iinfo(alpha.dtype).max
    peak = reduce(np.maximum, planes)
    clear = alpha <= _CLEAR * white
    if 2 * np.count_nonzero(clear & (peak >= _VISIBLE * white)) > np.count_nonzero(clear):
        note = "alpha would hide the lit background, so the picture is opaque; .tif and .exr keep alpha"
        return [*planes, np.full_like(alpha, white)], note
    raised = np.maximum(alpha, peak)
    gain = white / np.maximum(raised, 1)
    straight = [*(np.rint(plane * gain).astype(alpha.dtype) for plane in planes), raised]
    if np.array_equal(raised, alpha):
        return straight, None
    return straight, "alpha is raised where straight alpha would hide light; .tif and .exr keep it as it is"
