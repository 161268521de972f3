"""The public `encode`: checks its arguments, makes the base layer and hands over to the codec."""

from dataclasses import astuple

import numpy as np

from hdrcodec import _preview
from hdrcodec._codec import base as jpeg
from hdrcodec._codec.effort import EFFORTS
from hdrcodec._codec.encoder import BaseLayer, encode_pieces
from hdrcodec._errors import OptionError
from hdrcodec._picture import Array, Picture, check_picture
from hdrcodec._scene import Scene, choose_scene
from hdrcodec._threads import Progress, thread_count


def encode(
    image: Array | Picture,
    *,
    quality: int = 85,
    effort: int = 2,
    nbc: bool = True,
    threads: int | None = None,
    layer: str | None = None,
    hill_a: float | None = None,
    hill_b: float | None = None,
    progress: Progress | None = None,
) -> bytes:
    """Encode an image as a JPEG file from which `decode` restores it bit for bit.

    Args:
        image: An `(H, W)` or `(H, W, C)` array of float16/32/64 or uint8/16/32, of any strides and byte
            order, or the `Picture` that `read` returns.
        quality: The JPEG quality of the picture that viewers show, 1 to 100.
        effort: 1 is fastest and 3 smallest. Decoding takes the same time for all.
        nbc: Predict from the measured noise-bias-compensation table, not the plain inverse tone curve.
        threads: The default is every core. The bytes do not depend on it.
        layer: The layer or part to show. The default is the beauty layer.
        hill_a: The tone curve's contrast. The default is fitted to the image.
        hill_b: The tone curve's mid-grey, in geometric means of the image. The default is fitted.
        progress: Called with the work done and the work in all.

    Raises:
        OptionError: The image or an option is not valid.
        LimitError: A side is longer than 65,500 pixels.
    """
    picture = image if isinstance(image, Picture) else Picture.from_array(image)
    check_picture(picture)
    _check_whole("quality", quality, 1, 100)
    _check_whole("effort", effort, min(EFFORTS), max(EFFORTS))
    threads = thread_count(threads)
    shown = _render_base(
        picture,
        choose_scene(picture, layer),
        int(quality),
        EFFORTS[effort].thorough,
        nbc,
        hill_a,
        hill_b,
        threads,
    )
    head, tail = encode_pieces(picture, shown, int(effort), threads, progress)
    return b"".join(head + tail)


def _check_whole(name: str, value: object, low: int, high: int) -> None:
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or not low <= value <= high:
        raise OptionError(f"{name} must be a whole number from {low} to {high}, not {value!r}")


def _render_base(
    picture: Picture,
    scene: Scene,
    quality: int,
    optimize: bool,
    nbc: bool,
    hill_a: float | None,
    hill_b: float | None,
    threads: int,
) -> BaseLayer:
    preview = _preview.render(picture, scene, hill_a=hill_a, hill_b=hill_b, threads=threads)
    note = {
        "quality": quality,
        "tonemap": "hill" if preview.curve else "none",
        "layer": ", ".join(filter(None, (picture.parts[scene.part].name, *scene.channels))),
        "curve": astuple(preview.curve) if preview.curve else (),
    }
    data = jpeg.compress(jpeg.upright(preview.pixels, scene.orientation), quality, optimize=optimize)
    return BaseLayer(data, scene, scene.orientation, None if nbc else preview.inverse, note)
