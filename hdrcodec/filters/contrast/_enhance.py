"""Checks the options, and runs the default method or the paper's block diagram."""

from typing import Literal, TypeAlias, get_args

import numpy as np

from hdrcodec._model.errors import OptionError
from hdrcodec._model.options import choice, number
from hdrcodec._model.picture import Array
from hdrcodec._system.threads import thread_count, thread_map
from hdrcodec.filters._image import Image
from hdrcodec.filters.contrast._refined import refine
from hdrcodec.filters.contrast._steps import (
    equalize,
    gradient,
    illumination,
    lightness_of,
    reflectance,
    relight,
)

Method: TypeAlias = Literal["refined", "paper", "rg-cache", "cache", "he"]


def enhance(
    image: Array,
    *,
    strength: float = 1.0,
    method: Method = "refined",
    denoise: bool = False,
    detail: float = 0.5,
    neutral_shadows: bool = True,
    threads: int | None = None,
) -> Array:
    """Raise global and local contrast, and bring out what is hidden in the dark.

    Args:
        image: `(H, W)`, or `(H, W, C)` as grey, grey and alpha, RGB or RGBA, encoded for display.
            Integers span their type. Floats span 0 to 1, or 0 to their largest value if that is more;
            negative ones count as 0.
        strength: From 0, which changes nothing, to 10. Only `refined` takes it.
        method: `refined` keeps hue, clips nothing and leaves grain its size. The others equalise fully, as
            published, and weigh each pixel by the gradient of its reflectance (`paper`, or `rg-cache`), by
            that of its lightness (`cache`), or like any other (`he`).
        denoise: Remove noise first.
        detail: The paper's e, from 0 to 10: how much texture `refined` and `paper` add after their curve.
        neutral_shadows: Hold back colour that is mostly noise: faint tints and the cast of black in
            `refined`, and that of near-black pixels in the others, where False is the paper's equation 1.
        threads: By default one per core. The result does not depend on it.

    Returns:
        A new array of the same shape and type, with floats from 0 to 1. Alpha, NaNs and infinities are
        as they were.

    Raises:
        OptionError: The array's shape or type, or an option, is not one of the above.

    Example:
        >>> dim = np.array([[10, 20], [30, 40]], np.uint8)
        >>> enhance(dim, method="he").tolist()
        [[0, 85], [170, 255]]
    """
    picture = Image.checked(image)
    choice("method", method, get_args(Method))
    number("detail", detail, 0, 10, lenient=True)
    strength = number("strength", strength, 0, 10, lenient=True)
    if strength != 1 and method != "refined":
        raise OptionError(f"the method {method} equalises fully, and takes no strength")
    threads = thread_count(threads)
    if not (strength or denoise):
        return picture.array.copy()
    source = _denoised(picture, threads) if denoise else picture
    with thread_map(threads) as run:
        if method == "refined":
            return refine(picture, source, strength, float(detail), neutral_shadows, threads, run)
        before = lightness_of(source, run)
        peak = before.max()
        after = _enhance_lightness(before / peak if peak > 1 else before, method, detail, threads)
        return relight(picture, source, before, after, neutral_shadows, run)


def _enhance_lightness(lightness: Array, method: Method, detail: float, threads: int) -> Array:
    if method == "he":
        return equalize(lightness)
    if method == "cache":
        return equalize(lightness, gradient(lightness, threads=threads))
    texture = reflectance(lightness, illumination(lightness, threads=threads))
    result = equalize(lightness, gradient(texture, threads=threads))
    texture *= np.float32(detail)
    result += texture  # Section 2.4: B + eR
    return np.clip(result, 0, 1, out=result)


def _denoised(picture: Image, threads: int) -> Image:
    """Eight bits are widened first: the curve would stretch their rounding into bands.

    They also lose a level's worth of noise. Rounding and JPEG leave specks of that size between flat areas,
    which pass for detail until the curve has magnified them.
    """
    from hdrcodec.filters.nlm import denoise

    if picture.array.itemsize > 1:
        return Image(denoise(picture.array, threads=threads))
    level = np.uint16(257)
    return Image(
        denoise(denoise(picture.array * level, threads=threads), sigma=float(level), threads=threads)
    )
