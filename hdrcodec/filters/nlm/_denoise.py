"""`denoise`: checks the options, and runs one of the methods."""

import math
from typing import Literal

import numpy as np

from hdrcodec._model.options import choice, number, switch
from hdrcodec._model.picture import Array
from hdrcodec._system.threads import Map, thread_count, thread_map
from hdrcodec.filters import _renders
from hdrcodec.filters._image import Image, typical_magnitude
from hdrcodec.filters.nlm import _paper, _refined
from hdrcodec.filters.nlm._estimation import estimate_model
from hdrcodec.filters.nlm._noise import TINY, Noise
from hdrcodec.filters.nlm._planes import Space, to_image

_MAX_STRENGTH = 100
_PEAK_OF_ENCODED = 2  # noise can take a picture on 0..1 some way past 1


def denoise(
    image: Array,
    *,
    sigma: float | None = None,
    strength: float = 1.0,
    method: Literal["refined", "paper"] = "refined",
    linear: bool | None = None,
    noise: Literal["auto", "camera", "render"] = "auto",
    albedo: Array | None = None,
    normal: Array | None = None,
    depth: Array | None = None,
    threads: int | None = None,
) -> Array:
    """Remove noise from a grey or colour image. The result has the same shape, type and alpha.

    Args:
        image: `(H, W)` or `(H, W, 1 to 4)`. Integers span their type. Floats have any range and are
            never clipped; NaNs and infinities stay where they are and do not spread.
        sigma: The standard deviation of white noise in each channel, in the image's own units. By
            default the noise is measured, with its correlation and its dependence on brightness.
        strength: A factor on the noise's standard deviation, from 0 (no change) to 100.
        method: "refined", or "paper" for the method of Li et al. as published.
        linear: Whether the samples are linear light. By default, floats that pass 2 are.
        noise: "render" for a path tracer's noise and fireflies, or "camera" for any other. By default
            floats are examined, and a picture with a guide is a render.
        albedo: A render's surface colours, from 0 to 1, at the image's size. Guides keep texture and edges.
        normal: Its surface normals, in any frame.
        depth: Its distances, in any unit.
        threads: How many to use; by default one per core. The result does not depend on it.

    >>> noisy = np.random.default_rng(0).normal(0.5, 0.05, (64, 64, 3))
    >>> bool(denoise(noisy).std() < 0.01)
    True
    """
    source = Image.checked(image)
    sigma = None if sigma is None else number("sigma", sigma, 0, _paper.MAX_SIGMA)
    strength = number("strength", strength, 0, _MAX_STRENGTH)
    choice("method", method, ("refined", "paper"))
    linear = None if linear is None else switch("linear", linear)
    guides = _renders.Guides.checked(source.array.shape, albedo=albedo, normal=normal, depth=depth)
    is_blind = sigma is None and method != "paper"
    with thread_map(thread_count(threads)) as run:
        if _renders.is_render(source, noise, guides, linear=linear, is_blind=is_blind) and strength:
            return _renders.restore(source, guides, strength, run)
        samples = source.to_unit()
        deviation = None if sigma is None else sigma / source.white
        if not (strength and sigma != 0 and _filter(samples, deviation, strength, method, linear, run)):
            return source.array.copy(order="C")
    return to_image(source, samples)


def _filter(
    samples: Array, sigma: float | None, strength: float, method: str, linear: bool | None, run: Map
) -> bool:
    """Denoise float32 samples in place. False if there is nothing to remove."""
    if linear is None:
        linear = bool(samples.max(where=np.isfinite(samples), initial=0) > _PEAK_OF_ENCODED)
    unit = typical_magnitude(samples) if sigma is None else sigma
    if unit < np.finfo(np.float32).tiny:
        return False
    # Noise of a known sigma is already uniform, and compression would make it depend on brightness.
    space = Space(
        unit, compressed=linear and sigma is None, basis=_paper.YCBCR if method == "paper" else None
    )
    planes = space.to_planes(samples, run)
    unknown = None if np.isfinite(samples).all() else np.asarray(~np.isfinite(samples).all(axis=2))
    if method == "paper":
        deviation = strength * _luma_sigma(planes, unknown, is_given=sigma is not None)
        if deviation**2 < TINY:
            return False
        _paper.restore(planes, deviation, max(float(planes[0].max()), 1) if linear else 1 / unit, run)
    else:
        white = 0 if linear else 1 / unit
        noise = estimate_model(planes, unknown, white) if sigma is None else Noise.white(len(planes))
        if noise is None:
            return False
        planes = _refined.restore(planes, noise.scaled(strength), run)
    space.update(samples, planes, run)
    return True


def _luma_sigma(planes: Array, unknown: Array | None, *, is_given: bool) -> float:
    """The noise of the paper's Y. A given sigma is the planes' unit."""
    if is_given:
        return float(np.linalg.norm(_paper.YCBCR[0])) if len(planes) == 3 else 1.0
    return math.sqrt(
        _paper.white_noise_variance(planes[0] if unknown is None else np.where(unknown, np.nan, planes[0]))
    )
