"""Tiles of a picture as `(C, H, W)` planes, and small operations on them."""

from collections.abc import Callable, Sequence

import numpy as np

from hdrcodec._model.picture import Array, Region
from hdrcodec._system.threads import Map

_LONGEST_SIDE = 288


def for_tiles(function: Callable[[Region], None], shape: Sequence[int], run: Map) -> None:
    """Call `function` on tiles of about equal size that cover the picture."""
    spans = []
    for size in shape[:2]:
        count = -(-size // _LONGEST_SIDE)
        spans.append([slice(size * i // count, size * (i + 1) // count) for i in range(count)])
    list(run(function, [(rows, columns) for rows in spans[0] for columns in spans[1]]))


def cut(picture: Array, tile: Region, margin: int) -> Array:
    """Float32 planes of a tile of an `(H, W, C)` picture, with a margin that is mirrored past its edges."""
    spans, lacking = [], [(0, 0)]
    for span, size in zip(tile, picture.shape, strict=False):
        start, stop = span.start - margin, span.stop + margin
        spans.append(slice(max(start, 0), stop))
        lacking.append((max(-start, 0), max(stop - size, 0)))
    with np.errstate(over="ignore", invalid="ignore"):
        planes = np.ascontiguousarray(np.moveaxis(picture[spans[0], spans[1]], 2, 0), np.float32)
    return np.pad(planes, lacking, "reflect")


def inner(planes: Array, margin: int, down: int = 0, across: int = 0) -> Array:
    """A view without a margin, moved by an offset within it."""
    height, width = planes.shape[-2:]
    return planes[..., margin + down : height - margin + down, margin + across : width - margin + across]


def like(planes: Array, other: Array) -> Array:
    """The middle of the planes, as large as the other's."""
    return inner(planes, (planes.shape[-1] - other.shape[-1]) // 2)


def blur(planes: Array, sigma: float, margin: int) -> Array:
    """A Gaussian blur that uses up the margin."""
    taps = np.exp(-0.5 * (np.arange(margin + 1) / sigma) ** 2)
    taps = (taps / (2 * taps.sum() - 1)).astype(np.float32)
    for _ in range(2):
        count = planes.shape[-2] - 2 * margin
        rows = [planes[..., start : start + count, :] for start in range(2 * margin + 1)]
        total = rows[margin] * taps[0]
        for step in range(1, margin + 1):
            total += (rows[margin - step] + rows[margin + step]) * taps[step]
        planes = total.swapaxes(-1, -2)
    return planes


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
