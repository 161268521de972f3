"""The default method: the paper's weighted histogram and added texture, limited by gamut and noise.

The tone curve is smooth, has a bounded slope and goes only part of the way to equalisation. It is applied
to luma without its grain, so that noise and rounding are not stretched.
"""

from dataclasses import dataclass
from functools import reduce

import numpy as np

from hdrcodec._model.picture import Array, bands
from hdrcodec._system.threads import Map
from hdrcodec.filters._image import Image
from hdrcodec.filters._spatial import convolve, gaussian_taps
from hdrcodec.filters._tiles import BAND_PIXELS, fill_bands
from hdrcodec.filters.contrast._steps import BT601, gradient, illumination, is_flat, lightness_of, reflectance

_TEXTURE = 0.06  # the largest amplitude that counts as texture
_EDGE = 0.018  # lighting that differs by this from its surroundings is beside an edge
_TEXTURE_WINDOW = gaussian_taps(2.0)
_END_MARGIN = 3 / 255
_CHROMA_POWER = 0.75  # of the gain in luma: a lifted shadow looks too colourful at its old saturation
_FAINT_TINT = 4 / 255
_TINT_WINDOW = gaussian_taps(1.5)
_SAMPLED_ROWS = 128
_BLACK_SHARE = 0.1  # the darkest share of a picture, whose colour may be a cast
_BLACK = 8 / 255  # half of that colour counts as a cast when its largest channel is this
_TINY = 1e-12

_BINS = 1024
_SMOOTHING = gaussian_taps(_BINS * 5 / 255)
_BY_AREA = 0.5  # the share in which pixels count equally, so that a plain sky keeps its tones
_EQUALISATION = 0.5  # the slope is this power of the histogram
_EMPTY = 0.03  # added to a histogram whose mean is 1
_STEEPEST = 4.0
_DARKEST = 0.02  # the slope fades in over this darkest share of the histogram

_GRAIN_WINDOW = gaussian_taps(2.0)
_BLOCK = 8
_FLAT_QUANTILE = 0.08
# Deep samples have often been 8-bit ones, so every type is taken to have steps of that size.
_LEAST_NOISE = 0.6 / 255
_MOST_NOISE = 12 / 255
_SIGNAL_TO_NOISE = 3.0  # variation of this many noise deviations is half kept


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
    clean = without_grain(luma, noise, run)
    rows = slice(None, None, len(luma) // _SAMPLED_ROWS + 1)
    cast = _black_cast(colours(rows), clean[rows]) if neutral else np.zeros(1, np.float32)
    change = _change_in_luma(clean, amount, detail, threads, run)
    del clean
    faint = _FAINT_TINT + noise if neutral else 0

    def render(rows: slice) -> Array:
        channels = _recolour(colours(rows), luma[rows], change[rows], faint, cast)
        return Image(picture.array[rows]).from_unit(np.moveaxis(channels, 0, 2))

    return fill_bands(np.empty(picture.array.shape, picture.array.dtype), render, run, len(_TINT_WINDOW) // 2)


def _luma(channels: Array) -> Array:
    """BT.601 luma, in a form that is exact for grey pixels, so that their chroma is exactly 0."""
    if len(channels) == 1:
        return np.asarray(channels[0])
    red, green, blue = channels
    luma: Array = green + BT601[0] * (red - green) + BT601[2] * (blue - green)
    return luma


def _change_in_luma(clean: Array, amount: float, detail: float, threads: int, run: Map) -> Array:
    """The change is computed from luma without its grain, so adding it does not amplify the grain."""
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
    # Texture has both signs within a window, but the side of an edge has only one.
    up, down = (convolve(np.maximum(side, 0), _TEXTURE_WINDOW) for side in (texture, -texture))
    edge = (lighting - convolve(lighting, _TEXTURE_WINDOW)) / _EDGE
    kept: Array = texture * (2 * _TEXTURE) * np.minimum(up, down) / ((up + down + _TINY) * (1 + edge * edge))
    return kept


def _black_cast(channels: Array, clean: Array) -> Array:
    """The chroma of the darkest areas if they are nearly black, which uneven black levels add to every pixel.

    They are chosen by `clean`, the luma without grain. Pure black is a border, or is clipped.
    """
    lit = channels.any(axis=0)
    if not lit.any():
        return np.zeros(1, np.float32)
    black = channels[:, lit & (clean <= np.quantile(clean[lit], _BLACK_SHARE))]
    cast: Array = (black - _luma(black)).mean(axis=1) / (1 + (black.mean(axis=1).max() / _BLACK) ** 6)
    return cast[:, None, None]


def _recolour(channels: Array, luma: Array, change: Array, faint: float, cast: Array) -> Array:
    """Move luma by nearly `change` and scale chroma, which keeps hue. No channel newly reaches 0 or 1.

    A tint that is not well above `faint` is not strengthened, and what is lifted loses black's `cast`.
    """
    least, most = reduce(np.minimum, channels), reduce(np.maximum, channels)
    floor, ceiling = _margin(least), 1 - _margin(1 - most)
    # A vivid colour rises only as far as its largest channel can, or it would turn pale.
    headroom = (ceiling - most) * (luma + _END_MARGIN) / (most + _END_MARGIN)
    lit = luma + _soft_limit(change, np.where(change > 0, headroom, luma - floor))
    if len(channels) == 1:
        return np.asarray(lit[None])
    chroma = channels - luma
    gain = (lit + _END_MARGIN) / (luma + _END_MARGIN)
    if cast.any():
        # No more is taken than the pixel has, so grey does not get the opposite tint.
        has = np.minimum(np.sqrt(np.square(chroma).sum(axis=0) / (np.square(cast).sum() + _TINY)), 1)
        chroma -= cast * (has * (1 - np.maximum(gain, 1) ** -3))
        least, most = luma + reduce(np.minimum, chroma), luma + reduce(np.maximum, chroma)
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


def _soft_limit(change: Array, room: Array) -> Array:
    """A soft limit: `change` where it is small, and never more than `room`."""
    share = np.square(np.minimum(np.abs(change) / np.maximum(room, _TINY), 1e6))
    limited: Array = change / np.sqrt(np.sqrt(1 + share * share))
    return limited


@dataclass(frozen=True, eq=False)
class Curve:
    """Rises from 0 to 1 through evenly spaced `levels`."""

    levels: Array

    @classmethod
    def fit(cls, lightness: Array, weights: Array, amount: float) -> "Curve":
        """An `amount` of 0 is the identity, and 1 the usual curve."""
        histogram = _histogram(lightness, weights)
        density = np.convolve(np.pad(histogram, len(_SMOOTHING) // 2, "symmetric"), _SMOOTHING, "valid")
        # Smoothing spreads below the darkest tones, and a slope there would lift them to a haze.
        density *= np.minimum(np.cumsum(histogram) / (_DARKEST * _BINS), 1)
        slopes = _bounded((density + _EMPTY) ** _EQUALISATION) ** amount
        return cls(np.append(0, np.cumsum(slopes) / slopes.sum()).astype(np.float32))

    def __call__(self, lightness: Array) -> Array:
        position = lightness * np.float32(_BINS)
        whole = np.minimum(np.floor(position), _BINS - 1)
        index = whole.astype(np.intp)
        mapped: Array = self.levels.take(index) + (position - whole) * np.diff(self.levels).take(index)
        return mapped


def _histogram(lightness: Array, weights: Array) -> Array:
    """With a mean of 1. Black and white carry no weight: they are borders, or have nothing left to show."""
    sums = np.zeros((2, _BINS))
    for rows in bands(len(lightness), lightness.shape[1], BAND_PIXELS):
        bins = np.minimum(lightness[rows] * _BINS, _BINS - 1).astype(np.intp).ravel()
        sums += np.bincount(bins, minlength=_BINS), np.bincount(bins, weights[rows].ravel(), _BINS)
    sums[:, [0, -1]] = 0
    by_area, by_weight = sums / np.maximum(sums.mean(axis=1, keepdims=True), 1e-30)
    mixed: Array = _BY_AREA * by_area + (1 - _BY_AREA) * by_weight
    return mixed


def _bounded(slopes: Array) -> Array:
    """Scaled to a mean of 1, with the steep ones bent under the bound."""
    scale = 1.0
    for _ in range(32):
        bent: Array = _STEEPEST * np.tanh(scale * slopes / _STEEPEST)
        scale /= bent.mean()
    return bent


def noise_level(plane: Array, run: Map) -> float:
    """The deviation of the flattest blocks from their surroundings. Constant ones are clipped or drawn."""
    height, width = (side // _BLOCK for side in plane.shape)
    errors = fill_bands(
        np.empty_like(plane),
        lambda rows: (plane[rows] - convolve(plane[rows], _GRAIN_WINDOW)) ** 2,
        run,
        len(_GRAIN_WINDOW),
    )
    blocks = errors[: height * _BLOCK, : width * _BLOCK].reshape(height, _BLOCK, width, _BLOCK)
    deviations = np.sqrt(blocks.mean(axis=1).mean(axis=2))
    is_constant = deviations < _LEAST_NOISE / 100
    if 2 * is_constant.sum() >= deviations.size:  # A drawing, whose other blocks hold edges and not noise.
        return _LEAST_NOISE
    return float(np.clip(np.quantile(deviations[~is_constant], _FLAT_QUANTILE), _LEAST_NOISE, _MOST_NOISE))


def without_grain(plane: Array, noise: float, run: Map) -> Array:
    """The local mean where the plane varies like noise, and the plane itself where it varies by more."""

    def smooth(rows: slice) -> Array:
        band = plane[rows]
        mean = convolve(band, _GRAIN_WINDOW)
        variance = np.maximum(convolve(band * band, _GRAIN_WINDOW) - mean * mean, 0)
        variance *= variance
        kept = variance / (variance + np.float32((_SIGNAL_TO_NOISE * noise) ** 4))
        smoothed: Array = mean + kept * (band - mean)
        return smoothed

    return fill_bands(np.empty_like(plane), smooth, run, len(_GRAIN_WINDOW))
