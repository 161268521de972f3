"""Decides whether a picture is a render, and denoises it: remove fireflies, fit twice, restore energy."""

import numpy as np

from hdrcodec._model.errors import OptionError
from hdrcodec._model.options import choice
from hdrcodec._model.picture import Array
from hdrcodec._system.threads import Map
from hdrcodec.filters._image import Image
from hdrcodec.filters._renders import fireflies
from hdrcodec.filters._renders.planes import Guides, compress, cut, expand, opponent, trim_like
from hdrcodec.filters._renders.regression import VARIANCE_MARGIN, Window, fit, noise_variance
from hdrcodec.filters._renders.survey import BRIGHTEST, Survey
from hdrcodec.filters._spatial import blur_inside, trim
from hdrcodec.filters._tiles import Tile, for_tiles

_TILE_SIDE = 288
_UNGUIDED = Window(radius=6, patch=2, allowance=1, decay=1.5), Window(radius=8, patch=1, allowance=0, decay=9)
_GUIDED = Window(radius=5, patch=2, allowance=1, decay=0.9), Window(radius=7, patch=1, allowance=0, decay=4)
"""A first fit, and a second that is weighted by the first. Guides keep detail, so weights can be laxer."""
_GUIDE_WINDOW = Window(radius=2, patch=1, allowance=0.3, decay=3)
_MAX_DEPARTURE = 3
"""How far the second fit may stray from the first, in deviations. Beside a lamp it can overshoot."""
_FIRST_SHARE = 0.3
"""The weight of the first fit in the result."""


def is_render(source: Image, noise: str, guides: Guides, *, linear: bool | None, is_blind: bool) -> bool:
    """`is_blind` says that no sigma is given and the method is the default."""
    choice("noise", noise, ("auto", "camera", "render"))
    if not is_blind and (noise == "render" or guides.images):
        raise OptionError('sigma and method="paper" take no guides, and do not go with noise="render"')
    if noise == "camera" and guides.images:
        raise OptionError('guides are for renders, and do not go with noise="camera"')
    if noise != "auto" or not is_blind:
        return noise == "render"
    return bool(guides.images) or (linear is not False and looks_path_traced(source.array))


def looks_path_traced(image: Array) -> bool:
    """Whether a picture of linear light holds floats with the noise of a path tracer."""
    return image.dtype.kind == "f" and Survey.of(Image(image).colour).is_path_traced


def restore(source: Image, guides: Guides, strength: float, run: Map) -> Array:
    """The denoised picture, with the source's shape, type and alpha."""
    samples = source.to_unit()
    is_known = np.isfinite(samples) & ((samples != 0) | (source.colour == 0))
    _restore(samples, guides, strength, run)
    result = source.from_unit(samples)
    np.copyto(Image(result).colour, source.colour, where=~is_known)  # Also doubles beyond float32.
    return result


def _restore(samples: Array, guides: Guides, strength: float, run: Map) -> None:
    survey = Survey.of(samples)
    with np.errstate(over="ignore", invalid="ignore"):
        samples /= survey.unit
    np.clip(samples, -BRIGHTEST, BRIGHTEST, out=samples, where=np.isfinite(samples))
    despeckled, lights = np.empty_like(samples), np.empty(samples.shape[:2], bool)

    def despeckle(tile: Tile) -> None:
        planes = _filled(cut(samples, tile, fireflies.MARGIN + 2))
        found = fireflies.remove_spots(
            planes, guides.planes(tile, fireflies.MARGIN), is_wide=survey.is_wide, strength=strength
        )
        despeckled[tile], lights[tile] = (
            np.moveaxis(trim(planes, fireflies.MARGIN), 0, 2),
            trim(found, fireflies.MARGIN),
        )

    def smooth(tile: Tile) -> None:
        result = np.moveaxis(
            lost_energy.added_to(_smoothed(despeckled, tile, guides, survey, strength), tile), 0, 2
        )
        with np.errstate(over="ignore"):
            samples[tile] = np.where(lights[tile][..., None], samples[tile], result) * survey.unit

    for_tiles(despeckle, samples.shape, run, _TILE_SIDE, even=True)
    lost_energy = fireflies.LostEnergy.of(samples, despeckled, lights)
    for_tiles(smooth, samples.shape, run, _TILE_SIDE, even=True)


def _filled(planes: Array) -> Array:
    """The planes less a margin of 2, with the mean of their neighbours for NaNs and infinities."""
    is_known = np.isfinite(planes)
    if is_known.all():
        return trim(planes, 2)
    sums, counts = (
        blur_inside(np.where(is_known, planes, 0), 1, 2),
        blur_inside(is_known.astype(np.float32), 1, 2),
    )
    return np.where(trim(is_known, 2), trim(planes, 2), sums / np.maximum(counts, 1e-6))


def _denoised_guides(guides: Array, survey: Survey) -> Array:
    """The guides that are not constant, with their own sampling noise reduced. Two margins are used up."""
    guides = guides[np.ptp(guides, axis=(1, 2)) > 0]
    if not len(guides):
        return trim(guides, _GUIDE_WINDOW.margin + VARIANCE_MARGIN)
    noise = noise_variance(guides, survey.fineness)
    guides = trim_like(guides, noise)
    return _GUIDE_WINDOW.means(guides, noise, np.concatenate([np.ones_like(guides[:1]), guides]))


def _smoothed(light: Array, tile: Tile, guides: Guides, survey: Survey, strength: float) -> Array:
    first, second = _GUIDED if "albedo" in guides.images else _UNGUIDED
    margin = first.margin + second.margin
    noisy = cut(light, tile, margin + VARIANCE_MARGIN)
    features = _denoised_guides(guides.planes(tile, margin + _GUIDE_WINDOW.margin + VARIANCE_MARGIN), survey)
    compressed = compress(noisy)
    picture = opponent(compressed)
    noise = noise_variance(picture, survey.fineness) * max(strength, 1e-6) ** 2
    pilot = fit(compressed, features, trim_like(picture, noise), noise, first)
    # The second fit is of light itself, as a mean on a compressed scale is too dark.
    result = compress(fit(noisy, features, opponent(pilot), noise, second))
    pilot, limit = trim_like(pilot, result), _MAX_DEPARTURE * np.sqrt(trim_like(noise, result).mean(axis=0))
    result = expand(pilot + (1 - _FIRST_SHARE) * (result - pilot).clip(-limit, limit))
    return result.clip(min(noisy.min(), 0), noisy.max())
