"""`tonemap`: the adaptive method, rendered tile by tile through a film-like curve, and the paper's method."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np

from hdrcodec._colour.alpha import coverage, straighten
from hdrcodec._model.errors import OptionError
from hdrcodec._model.options import choice, number
from hdrcodec._model.picture import Array
from hdrcodec._system.threads import Map, thread_count, thread_map
from hdrcodec.filters._image import Image
from hdrcodec.filters._tiles import Tile, for_tiles
from hdrcodec.filters.wavelet._exposure import Exposure
from hdrcodec.filters.wavelet._light import Light, colour_ratios, luminance
from hdrcodec.filters.wavelet._noise import MARGIN, Noise, NoiseLimits, filter_planes
from hdrcodec.filters.wavelet._steady import Fits, Values
from hdrcodec.filters.wavelet._steps import (
    Subbands,
    bayes_shrink,
    bilateral,
    compress,
    contrast_weight,
    decompose,
    reconstruct_edges,
    reproduce_colour,
    synthesise,
)

_TILE = 448  # a multiple of 4, so that all tiles share the Haar grids
_BETA = 0.1
_FULL_COLOUR_LEVEL = 0.9  # the paper's a

_DROPPED_BITS = 12  # of a float32, to index the table; steps are then under a twentieth of a level
_FIRST_INDEX, _LAST_INDEX = (int(np.float32(end).view(np.int32)) >> _DROPPED_BITS for end in (2**-20, 8))
_HUE_SHIFT = 0.3  # the share of the curve's own shift that is kept: with none, flames and suns look pink
_HUE_LEVELS = (170, 240)  # hue is restored as the brightest channel rises through these, deep in the shoulder
_MID_GREY = 0.18
_SHOULDER = 0.25
_ASYMPTOTE = 1.1
_BLACK = 0.005
_TOES = np.geomspace(0.006, 0.09, 64)
_TOE_SLOPE = 0.1
_WHITE_RANGE = (1.5, 8.0)

_MEDIAN_TO_DEVIATION = 1 / 0.6745
_GAMMA = 2.2
_KNEE_TO_MEAN = 0.25
_LEAST_WHITE = 24.0  # in knees, which shows a flat picture as mid-grey


def tonemap(
    hdr: Array,
    *,
    exposure: float = 0.0,
    compression: float | None = None,
    contrast: float = 1.0,
    saturation: float = 1.0,
    denoise: float = 1.0,
    method: Literal["adaptive", "paper"] = "adaptive",
    premultiplied: bool = False,
    threads: int | None = None,
) -> Array:
    """Show linear light as an 8-bit sRGB picture, with detail in its shadows and highlights.

    Args:
        hdr: `(H, W)` or `(H, W, 1 to 4)` linear light with sRGB primaries, of any type and scale.
            NaN and negative samples are black, and infinity is white. Alpha spans 0 to 1, or an
            integer type's range.
        exposure: Stops added to the automatic exposure, from -10 to 10.
        compression: The share of large brightness differences that is removed, from 0 to 0.9.
            By default it follows the scene's range.
        contrast: Strength of the added local contrast, from 0 to 4.
        saturation: From 0 (grey) to 2.
        denoise: Multiplies the measured noise, from 0 to 4. With 0 none is removed, and noisy shadows
            get as much gain and colour as clean ones.
        method: `paper` runs the published steps alone, on one thread. It takes no `compression`.
        premultiplied: The colours are multiplied by alpha, as in OpenEXR. The result's are not, as in PNG,
            and its alpha rises where it would hide light. Otherwise alpha is only rescaled to 8 bits.
        threads: By default, all cores. The result does not depend on it.

    Returns:
        A uint8 array of the same shape.

    Raises:
        OptionError: The array's shape or type is not supported, or an option is out of range.

    Example:
        >>> picture = tonemap(np.geomspace(1e-3, 1e3, 64 * 64).reshape(64, 64))
        >>> picture.shape, picture.dtype.name
        ((64, 64), 'uint8')
    """
    return tonemap_frame(
        Image.checked(hdr),
        Look.checked(exposure, compression, contrast, saturation, denoise, method),
        Fits(),
        premultiplied=premultiplied,
        threads=threads,
    )


@dataclass(frozen=True)
class Look:
    """The options of `tonemap` that shape the picture."""

    exposure: float = 0.0
    compression: float | None = None
    contrast: float = 1.0
    saturation: float = 1.0
    denoise: float = 1.0
    method: str = "adaptive"

    @classmethod
    def checked(
        cls,
        exposure: float,
        compression: float | None,
        contrast: float,
        saturation: float,
        denoise: float,
        method: str,
    ) -> "Look":
        choice("method", method, ("adaptive", "paper"))
        if compression is not None:
            compression = number("compression", compression, 0, 0.9)
            if method == "paper":
                raise OptionError("the paper's method has one global curve, and takes no compression")
        return cls(
            number("exposure", exposure, -10, 10),
            compression,
            number("contrast", contrast, 0, 4),
            number("saturation", saturation, 0, 2),
            number("denoise", denoise, 0, 4),
            method,
        )


def measure_frame(image: Image, look: Look, threads: int | None) -> Values:
    """What `tonemap` fits to a picture on its own, without rendering it. Nothing fits a black one."""
    fits = Fits()
    light = Light.measure(image.colour, fits)
    if not fits.own:
        return {}
    if look.method == "paper":
        _published_curve(luminance(light.channels(slice(None), slice(None))), fits)
    else:
        with thread_map(thread_count(threads)) as run:
            _Renderer.fit(light, look, fits, run)
    return fits.own


def tonemap_frame(
    image: Image, look: Look, fits: Fits, *, premultiplied: bool = False, threads: int | None = None
) -> Array:
    """`tonemap`, with any values that `fits` holds in place of the picture's own."""
    threads = thread_count(threads)
    colour, opacity, glows = _colour_and_opacity(image, premultiplied)
    light = Light.measure(colour, fits)
    result = Image(np.empty(image.array.shape, np.uint8))
    pixels = np.moveaxis(result.colour, 2, 0)
    if look.method == "paper":
        pixels[...] = render_as_published(light, look, fits)
    else:
        with thread_map(threads) as run:
            for_tiles(partial(_Renderer.fit(light, look, fits, run).render, pixels), light.shape, run, _TILE)
    if opacity is not None:
        result.array[..., -1] = np.rint(255 * opacity)
    if glows:
        return np.dstack(straighten(list(pixels), result.array[..., -1])[0])
    return result.array


def _colour_and_opacity(image: Image, premultiplied: bool) -> tuple[Array, Array | None, bool]:
    """The colours to map, alpha from 0 to 1, and whether the colours glow and so are still premultiplied."""
    if image.alpha is None:
        return image.colour, None, False
    with np.errstate(all="ignore"):
        opacity = np.nan_to_num(image.alpha.astype(np.float32) / image.white).clip(0, 1)
        divisor = coverage(list(np.moveaxis(image.colour, 2, 0)), opacity) if premultiplied else None
        if divisor is None:
            return image.colour, opacity, premultiplied
        return image.colour / divisor[..., None], opacity, False


@dataclass(frozen=True, eq=False)
class Display:
    """The film-like curve from exposed light to sRGB levels, as a table indexed by float32 bits."""

    table: Array

    @classmethod
    def spanning(cls, darkest: float, brightest: float) -> "Display":
        """A toe that shows `darkest` as nearly black, and a shoulder that ends past `brightest`."""
        toe = float(_TOES[np.abs(_toe(darkest, _TOES) - _BLACK).argmin()])
        patterns = np.arange(_FIRST_INDEX, _LAST_INDEX + 1, dtype=np.uint32) << _DROPPED_BITS
        light = np.minimum(patterns.view(np.float32), float(np.clip(1.5 * brightest, *_WHITE_RANGE)))
        shown = _shoulder(_toe(light, toe))
        shown /= shown[-1]
        signal = np.where(shown < 0.0031308, 12.92 * shown, 1.055 * shown ** (1 / 2.4) - 0.055)
        return cls((255 * signal).astype(np.float32))

    def levels(self, light: Array) -> Array:
        """The unrounded levels of float32 light, from 0 to 255."""
        return self.table.take((light.view(np.int32) >> _DROPPED_BITS) - _FIRST_INDEX, mode="clip")

    def colours(self, light: Array) -> Array:
        """The levels of `(3, h, w)` positive light, in nearly its own hue.

        The curve on each channel sets the brightness, and takes bright colours towards white. Alone it
        would also turn bright orange yellow, and bright blue cyan.
        """
        levels = self.levels(light)
        bright = np.flatnonzero(levels.max(axis=0) > _HUE_LEVELS[0])
        pixels = levels.reshape(3, -1)
        restored = _restore_hue(pixels.take(bright, 1), light.reshape(3, -1).take(bright, 1))
        for channel, values in zip(pixels, restored, strict=True):
            channel[bright] = values
        return pixels.reshape(light.shape)


def _restore_hue(levels: Array, light: Array) -> Array:
    """Moves `(3, n)` bright levels towards the hue of their light, and keeps their luma."""
    luma, top = luminance(levels), levels.max(axis=0)
    own = (light / light.max(axis=0)) ** np.float32(1 / _GAMMA)
    own_luma = luminance(own)
    # The brightest channel keeps its level, unless the darkest would then fall below 0.
    scale = np.minimum(
        (top - luma) / np.maximum(1 - own_luma, 1e-4), luma / np.maximum(own_luma - own.min(axis=0), 1e-4)
    )
    low, high = _HUE_LEVELS
    share = (1 - _HUE_SHIFT) * np.minimum((top - low) / (high - low), 1)
    restored: Array = levels + share * (luma + scale * (own - own_luma) - levels)
    return restored


def _toe(light: float | Array, length: float | Array) -> Array:
    """Darkens light below `length`, and leaves mid-grey in place."""
    at_grey = (_MID_GREY + _TOE_SLOPE * length) / (_MID_GREY + length)
    return np.asarray(light * (light + _TOE_SLOPE * length) / (light + length) / at_grey)


def _shoulder(light: Array) -> Array:
    excess = np.maximum(light - _SHOULDER, 0)
    shown: Array = light - excess + excess / (1 + excess / (_ASYMPTOTE - _SHOULDER))
    return shown


@dataclass(frozen=True, eq=False)
class _Renderer:
    light: Light
    noise: Noise
    limits: NoiseLimits
    exposure: Exposure
    display: Display
    beta: float
    saturation: float

    @classmethod
    def fit(cls, light: Light, look: Look, fits: Fits, run: Map) -> "_Renderer":
        noise = Noise.measure(light, look.denoise)
        limits = NoiseLimits.of(light, noise, look.exposure, fits)
        gains = Exposure.fit(light, limits.drowned, look.compression, look.contrast, look.exposure, fits, run)
        display = Display.spanning(*gains.extremes)
        return cls(light, noise, limits, gains, display, _BETA * look.contrast, look.saturation)

    def render(self, pixels: Array, tile: Tile) -> None:
        planes = filter_planes(tile.read(self.light.planes, self.light.shape, MARGIN), self.noise, self.beta)
        compressed = np.maximum(planes[0], 0)
        y = np.exp(compressed) - 1
        exposed = y * self.limits.gain(self.exposure.gain(compressed, tile), y)
        levels = self.display.levels(exposed)
        if len(planes) == 3:
            ratios = colour_ratios(self.limits.chroma(planes[1:], compressed, y), y)
            factors = reproduce_colour(
                ratios, levels / 255, _FULL_COLOUR_LEVEL * self.saturation, self.saturation
            )
            levels = self.display.colours(factors * (exposed / luminance(factors)))
        for target, plane in zip(pixels, np.rint(levels).reshape(planes.shape), strict=True):
            target[tile] = plane


def _published_curve(y: Array, fits: Fits) -> tuple[float, float]:
    """The knee, and the compressed luminance that is shown as white."""
    lit = y[y > 0] if y.any() else np.ones(1)
    knee = fits.positive("middle", float(np.exp(np.log(lit).mean()))) * _KNEE_TO_MEAN
    return knee, fits.linear("white", math.log1p(max(float(np.quantile(lit, 0.995)) / knee, _LEAST_WHITE)))


def render_as_published(light: Light, look: Look, fits: Fits) -> Array:
    """`(1 or 3, H, W)` uint8 levels."""
    channels = light.channels(slice(None), slice(None))
    y = luminance(channels)
    knee, white = _published_curve(y, fits)
    compressed = compress(y * 2**look.exposure, knee)

    low, details, shape = decompose(compressed)
    noise = look.denoise * _MEDIAN_TO_DEVIATION * float(np.median(np.abs(details[0][2])))
    details = [
        np.stack([bayes_shrink(band, noise / 2**level) for band in bands])
        for level, bands in enumerate(details)
    ]
    low = bilateral(low, noise)
    filtered = synthesise(Subbands(low * contrast_weight(low, _BETA * look.contrast), details, shape))
    level = (reconstruct_edges(filtered, compressed, 2 * noise) / white).clip(0, 1)

    ratios = (channels / np.maximum(y, 1e-12)) ** (1 / _GAMMA)
    shown = level * reproduce_colour(ratios, level, 0.8 * look.saturation, look.saturation)
    levels: Array = np.rint(255 * shown.clip(0, 1)).astype(np.uint8)
    return levels
