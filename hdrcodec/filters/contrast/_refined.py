"""The default method: the paper's weighted histogram and added texture, limited by gamut and noise."""

from functools import reduce

import numpy as np

from hdrcodec._model.picture import Array
from hdrcodec._system.threads import Map
from hdrcodec.filters._image import Image
from hdrcodec.filters._spatial import convolve, gaussian_taps
from hdrcodec.filters._tiles import fill_bands
from hdrcodec.filters.contrast._curve import Curve
from hdrcodec.filters.contrast._decomposition import illumination, reflectance
from hdrcodec.filters.contrast._equalization import is_flat
from hdrcodec.filters.contrast._gradient import gradient
from hdrcodec.filters.contrast._grain import noise_level, without_grain
from hdrcodec.filters.contrast._lightness import BT601, lightness_of

_TEXTURE = 0.06  # the most that counts as texture
_EDGE = 0.018  # lighting that differs by this from its surroundings is beside an edge
_TEXTURE_WINDOW = gaussian_taps(2.0)
_END_MARGIN = 3 / 255
_CHROMA_POWER = 0.75  # of the gain in luma: a lifted shadow looks too colourful at its old saturation
_FAINT_TINT = 4 / 255
_TINT_WINDOW = gaussian_taps(1.5)
_TINY = 1e-12


def refine(
    picture: Image, source: Image, strength: float, detail: float, neutral: bool, threads: int, run: Map
) -> Array:
    """The colours of `source` enhanced, with the type and alpha of `picture`."""
    peak = max(float(lightness_of(source, run).max()), 1) if source.white == 1 else 1

    def colours(rows: slice) -> Array:
        """`(1 or 3, h, W)` from 0 to 1."""
        unit = np.moveaxis(Image(source.array[rows]).to_unit(), 2, 0).copy()
        if source.white == 1:
            unit = np.maximum(np.where(np.isfinite(unit), unit, 0), 0) / np.float32(peak)
        return unit

    luma = fill_bands(np.empty(picture.array.shape[:2], np.float32), lambda rows: _luma(colours(rows)), run)
    noise = noise_level(luma, run)
    # Rises from 0 through 1 towards 3, so that no strength is a threshold.
    amount = 0 if is_flat(luma) else 3 * strength / (2 + strength)
    change = _change_in_luma(without_grain(luma, noise, run), amount, detail, threads, run)

    def render(rows: slice) -> Array:
        channels = _recolour(colours(rows), luma[rows], change[rows], _FAINT_TINT + noise if neutral else 0)
        return Image(picture.array[rows]).from_unit(np.moveaxis(channels, 0, 2))

    return fill_bands(np.empty(picture.array.shape, picture.array.dtype), render, run, len(_TINT_WINDOW) // 2)


def _luma(channels: Array) -> Array:
    """Exact for grey, which so has no chroma at all."""
    if len(channels) == 1:
        return np.asarray(channels[0])
    red, green, blue = channels
    luma: Array = green + BT601[0] * (red - green) + BT601[2] * (blue - green)
    return luma


def _change_in_luma(clean: Array, amount: float, detail: float, threads: int, run: Map) -> Array:
    """It follows luma without its grain, which therefore keeps its size."""
    np.clip(clean, 0, 1, out=clean)
    lighting = illumination(clean, threads=threads)
    curve = Curve.fit(clean, gradient(reflectance(clean, lighting), threads=threads), amount)

    def change(rows: slice) -> Array:
        mapped = curve(clean[rows])
        texture = _texture(mapped, curve(lighting[rows]))
        total: Array = mapped - clean[rows] + amount * detail * texture
        return total

    return fill_bands(np.empty_like(clean), change, run, len(_TEXTURE_WINDOW) // 2)


def _texture(plane: Array, lighting: Array) -> Array:
    """What `plane` has beyond `lighting`, but for the flanks of edges, which would become halos."""
    texture = np.tanh((plane - lighting) / _TEXTURE)
    # Texture swings both ways, and a flank keeps its sign.
    up, down = (convolve(np.maximum(side, 0), _TEXTURE_WINDOW) for side in (texture, -texture))
    edge = (lighting - convolve(lighting, _TEXTURE_WINDOW)) / _EDGE
    kept: Array = texture * (2 * _TEXTURE) * np.minimum(up, down) / ((up + down + _TINY) * (1 + edge * edge))
    return kept


def _recolour(channels: Array, luma: Array, change: Array, faint: float) -> Array:
    """Move luma by nearly `change` and scale chroma, which keeps hue. No channel newly reaches 0 or 1.

    A tint that is not well above `faint` is noise or a cast, and is not strengthened.
    """
    least, most = reduce(np.minimum, channels), reduce(np.maximum, channels)
    floor, ceiling = _margin(least), 1 - _margin(1 - most)
    # A vivid colour rises only as far as its largest channel can, or it would turn pale.
    headroom = (ceiling - most) * (luma + _END_MARGIN) / (most + _END_MARGIN)
    lit = luma + _within(change, np.where(change > 0, headroom, luma - floor))
    if len(channels) == 1:
        return np.asarray(lit[None])
    chroma = channels - luma
    gain = (lit + _END_MARGIN) / (luma + _END_MARGIN)
    extra = np.maximum(gain, 1) ** _CHROMA_POWER - 1
    if faint:
        tint = sum(convolve(plane, _TINT_WINDOW) ** 2 for plane in chroma)
        extra *= tint / (tint + faint**2)
    fitting = np.minimum(
        (lit - floor) / np.maximum(luma - least, _TINY), (ceiling - lit) / np.maximum(most - luma, _TINY)
    )
    scale = np.minimum(np.minimum(gain, 1) ** _CHROMA_POWER + extra, fitting)
    result: Array = (lit + scale * chroma).clip(0, 1)
    return result


def _margin(distance: Array) -> Array:
    """How near to black or white a channel may come. One 8-bit level away still rounds to that."""
    margin: Array = distance * _END_MARGIN / (distance + _END_MARGIN)
    return margin


def _within(change: Array, room: Array) -> Array:
    """`change` while it is well inside `room`, which it never passes."""
    share = np.square(np.minimum(np.abs(change) / np.maximum(room, _TINY), 1e6))
    limited: Array = change / np.sqrt(np.sqrt(1 + share * share))
    return limited
