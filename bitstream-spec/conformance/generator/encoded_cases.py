"""Valid files as hdrcodec's encoder writes them."""

from collections.abc import Iterator
from typing import Any

import numpy as np

import hdrcodec
from generator.sources import Valid, cjpeg, light, noise, radiance, with_specials
from hdrcodec import Part, Picture
from hdrcodec._model.picture import SAMPLE_TYPES, Array
from hdrcodec._residual import lattice


def _encoded(name: str, about: str, image: Array | Picture, **options: Any) -> Valid:
    picture = image if isinstance(image, Picture) else Picture.from_array(image)
    channels = [plane for part in picture.parts for plane in part.channels.values()]
    return Valid(f"encoded-{name}", about, hdrcodec.encode(picture, threads=1, **options), channels)


def cases() -> Iterator[Valid]:
    for dtype in SAMPLE_TYPES:
        count = 3 if dtype == "float16" else 1
        yield _encoded(dtype, f"A {dtype} picture with the default options.", light(36, 48, dtype, count))
    grey = light(36, 48, "float32", 1)
    yield _encoded("effort-1", "The fastest effort, without NBC.", grey, effort=1, nbc=False)
    yield _encoded("effort-3", "The highest effort.", light(48, 64, "float32", 1), effort=3)
    yield _encoded("one-pixel", "The smallest picture.", light(1, 1, "float16"))
    yield _encoded("gain-map", "A gain map after EOI.", light(16, 24, "float16"), gain_map=True)
    own = cjpeg(20, 28, "-progressive")
    yield _encoded("own-base", "A progressive base from the user.", light(20, 28, "float16"), base=own)
    yield _encoded("specials", "NaNs, infinities, zeros and extremes.", with_specials(grey[..., 0]))
    rgbe = Part(dict(zip("RGBE", radiance(40, 56), strict=True)), rgbe=True)
    rgbe.metadata["hdr/header"] = b"#?RADIANCE\nFORMAT=32-bit_rle_rgbe\n\n"
    yield _encoded("radiance", "Radiance pixels.", Picture([rgbe], "hdr"))
    yield _encoded("parts", "Parts, levels, and channels of mixed types and sizes.", _parts())
    yield _bounded(grey[..., 0], 0.01)


def _parts() -> Picture:
    colour = light(12, 20, "float16")
    channels = {
        **dict.fromkeys("RGB", colour[..., 0]),
        "A": np.ones((12, 20), np.float16),
        "BY": colour[::2, ::2, 2],
        "Z": light(12, 20, "float32")[..., 1],
        "id": noise(12, 20, "uint32") % 3,
    }
    parts = [
        Part(channels, "beauty", metadata={"xmp": b"<x/>"}),
        Part({"Y": colour[..., 1]}, "texture"),
        Part({"Y": colour[::2, ::4, 1]}, "texture", (2, 1)),
    ]
    return Picture(parts, "exr")


def _bounded(plane: Array, max_error: float) -> Valid:
    """The samples to expect are those that the encoder moved the source to."""
    moved = lattice.quantize(plane.copy(), max_error)
    assert 0 < np.abs(moved / plane - 1).max() <= max_error
    case = _encoded("bounded-error", "Samples moved by at most 1%.", plane, max_error=max_error)
    return case._replace(channels=[moved])
