"""The whole method, from a picture to its lightness and back."""

from functools import reduce
from typing import Literal, TypeAlias, get_args

import numpy as np

from hdrcodec._errors import OptionError
from hdrcodec._picture import Array
from hdrcodec._threads import thread_count, thread_map
from hdrcodec.filters._image import Image
from hdrcodec.filters.cache._decomposition import illumination, reflectance
from hdrcodec.filters.cache._equalization import equalize
from hdrcodec.filters.cache._gradient import gradient
from hdrcodec.filters.cache._planes import check_number, fill

Method: TypeAlias = Literal["rg-cache", "cache", "he"]


def enhance(
    image: Array,
    *,
    method: Method = "rg-cache",
    denoise: bool = False,
    detail: float = 0.5,
    threads: int | None = None,
) -> Array:
    """Raise global and local contrast, by reflectance-guided histogram equalisation."""
    picture = Image.checked(image)
    if method not in get_args(Method):
        raise OptionError(f"method must be one of {', '.join(get_args(Method))}, not {method!r}")
    check_number(detail, "detail", 0, 10)
    threads = thread_count(threads)
    if denoise:
        from hdrcodec.filters.nlm import denoise as remove_noise

        picture = Image(remove_noise(picture.array, threads=threads))
    unit = np.nan_to_num(picture.to_unit(), posinf=0).clip(0)
    before = reduce(np.maximum, np.moveaxis(unit, 2, 0))
    plane = before / max(before.max(), 1)
    if method == "rg-cache":
        texture = reflectance(plane, illumination(plane, threads=threads))
        after = (equalize(plane, gradient(texture, threads=threads)) + detail * texture).clip(0, 1)
    else:
        after = equalize(plane, gradient(plane, threads=threads) if method == "cache" else None)
    return picture.from_unit(unit / np.maximum(before, 1e-30)[..., None] * after[..., None])
