"""Tiles of a picture as `(C, H, W)` planes, and small operations on them."""

import numpy as np

from hdrcodec._model.picture import Array
from hdrcodec.filters._spatial import trim
from hdrcodec.filters._tiles import Tile


def cut(picture: Array, tile: Tile, margin: int) -> Array:
    """Float32 planes of a tile of an `(H, W, C)` picture, with a margin that is mirrored past its edges."""

    def planes(rows: slice, columns: slice) -> Array:
        with np.errstate(over="ignore", invalid="ignore"):
            return np.ascontiguousarray(np.moveaxis(picture[rows, columns], 2, 0), np.float32)

    return tile.read(planes, picture.shape[:2], margin, "reflect")


def trim_like(planes: Array, other: Array) -> Array:
    """The middle of the planes, as large as the other's."""
    return trim(planes, (planes.shape[-1] - other.shape[-1]) // 2)


def compress(light: Array) -> Array:
    """Linear up to about 1, and logarithmic beyond."""
    return np.asarray(np.copysign(np.log1p(np.abs(light)), light))


def expand(compressed: Array) -> Array:
    """The inverse of `compress`."""
    return np.asarray(np.copysign(np.expm1(np.abs(compressed)), compressed))


def opponent(planes: Array) -> Array:
    """Brightness and two colour differences, on orthonormal axes. Grey stays as it is."""
    if len(planes) != 3:
        return planes
    red, green, blue = planes
    return np.stack([(red + green + blue) / 3**0.5, (red - blue) / 2**0.5, (red + blue - 2 * green) / 6**0.5])


def roughness(planes: Array, step: int) -> Array:
    """Second differences down and across, which use up a margin of `step`.

    Ramps and upright or level edges give 0, and white noise keeps its variance.
    """
    rows = planes[..., 2 * step :, :] + planes[..., : -2 * step, :] - 2 * planes[..., step:-step, :]
    return np.asarray((rows[..., 2 * step :] + rows[..., : -2 * step] - 2 * rows[..., step:-step]) / 6)
