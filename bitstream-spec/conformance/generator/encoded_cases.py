"""Valid files as hdrcodec's encoder writes them. The corpus also keeps those that earlier encoders wrote."""

from collections.abc import Iterator
from typing import Any

import hdrcodec
from generator.sources import Valid, cjpeg, light, radiance
from hdrcodec import Part, Picture
from hdrcodec._model.picture import Array


def _encoded(name: str, about: str, image: Array | Picture, **options: Any) -> Valid:
    picture = image if isinstance(image, Picture) else Picture.from_array(image)
    channels = [plane for part in picture.parts for plane in part.channels.values()]
    return Valid(f"encoded-{name}", about, hdrcodec.encode(picture, threads=1, **options), channels)


def valid() -> Iterator[Valid]:
    half = light(36, 48, "float16")
    yield _encoded("fast-float16", "Half RGB with the default options.", half)
    for dtype in "uint8", "uint16":
        yield _encoded(f"fast-{dtype}", f"A {dtype} picture.", light(48, 64, dtype, 1))
    few = light(64, 80, "uint8", 1).astype("float32") / 255
    yield _encoded("fast-float32", "Float32 with few values.", few)
    yield _encoded(
        "fast-effort-1", "The fastest effort, on over 128 rows.", light(140, 20, "float16", 1), effort=1
    )
    yield _encoded("fast-restarts", "A base with restart markers.", half, base=cjpeg(36, 48, "-restart 1"))
    rgbe = Part(dict(zip("RGBE", radiance(40, 56), strict=True)), rgbe=True)
    yield _encoded("fast-radiance", "Radiance pixels.", Picture([rgbe], "hdr"))
