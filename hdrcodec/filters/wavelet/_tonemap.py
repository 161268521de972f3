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

_DROPPED_BITS = 15  # of a float32, to index the table; steps are then under half a level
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
        patterns = np.arange(0x7F800000 >> _DROPPED_BITS, dtype=np.uint32) << _DROPPED_BITS
        light = np.minimum(patterns.view(np.float32), float(np.clip(1.5 * brightest, *_WHITE_RANGE)))
        shown = _shoulder(_toe(light, toe))
        shown /= shown[-1]
        signal = np.where(shown < 0.0031308, 12.92 * shown, 1.055 * shown ** (1 / 2.4) - 0.055)
        return cls(np.rint(255 * signal).astype(np.uint8))

    def levels(self, light: Array) -> Array:
        """The uint8 levels of float32 light."""
        return self.table.take(light.view(np.int32) >> _DROPPED_BITS, mode="clip")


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
        gains = Exposure.fit(light, look.compression, look.contrast, look.exposure, fits, run)
        noise, display = Noise.measure(light, look.denoise), Display.spanning(*gains.extremes)
        limits = NoiseLimits.of(noise, look.exposure, fits)
        return cls(light, noise, limits, gains, display, _BETA * look.contrast, look.saturation)

    def render(self, pixels: Array, tile: Tile) -> None:
        planes = filter_planes(tile.read(self.light.planes, self.light.shape, MARGIN), self.noise, self.beta)
        compressed = np.maximum(planes[0], 0)
        y = np.exp(compressed) - 1
        exposed = y * self.limits.gain(self.exposure.gain(compressed, tile), y)
        if len(planes) == 3:
            level = self.display.levels(exposed) * np.float32(1 / 255)
            ratios = colour_ratios(self.limits.chroma(planes[1:], compressed, y), y)
            factors = reproduce_colour(ratios, level, _FULL_COLOUR_LEVEL * self.saturation, self.saturation)
            exposed = factors * (exposed / luminance(factors))
        for target, levels in zip(pixels, self.display.levels(exposed).reshape(planes.shape), strict=True):
            target[tile] = levels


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
