"""Makes the JPEG that viewers show: tone-mapped, or the user's own, and perhaps with a gain map."""

from dataclasses import astuple, dataclass
from typing import Any

import numpy as np

from hdrcodec import _preview
from hdrcodec._base_layer import soundness
from hdrcodec._base_layer.gain_map import add_gain_map, check_base, size_cautions
from hdrcodec._base_layer.own import Base, load_base
from hdrcodec._codec import base as jpeg
from hdrcodec._codec.encoder import BaseLayer
from hdrcodec._container import markers
from hdrcodec._errors import OptionError
from hdrcodec._orientation import upright
from hdrcodec._picture import Array, Picture
from hdrcodec._scene import Scene, choose_scene

__all__ = ["Base", "Look", "add_gain_map", "make_base_layer", "size_cautions"]

TONEMAPS = ("hill", "local")


@dataclass(frozen=True)
class Look:
    """The arguments of `encode` that shape the base layer. `optimize` fits its Huffman codes."""

    quality: int
    optimize: bool
    layer: str | None
    tonemap: str
    hill_a: float | None
    hill_b: float | None
    base: Base | None
    gain_map: bool

    def __post_init__(self) -> None:
        if self.tonemap not in TONEMAPS:
            raise OptionError(f"tonemap must be one of {', '.join(TONEMAPS)}, not {self.tonemap!r}")
        sources = (self.base is not None, self.tonemap != "hill", (self.hill_a, self.hill_b) != (None, None))
        if sum(sources) > 1:
            raise OptionError(
                "choose one of an own base, the local tone mapper and the Hill curve's parameters"
            )


def make_base_layer(picture: Picture, look: Look, nbc: bool, threads: int) -> BaseLayer:
    """The base layer of a picture. Without `nbc` it carries the inverse Hill curve, whatever it shows."""
    scene = choose_scene(picture, look.layer)
    shown = ", ".join(filter(None, (picture.parts[scene.part].name, *scene.channels)))
    note: dict[str, Any] = {"tonemap": look.tonemap, "layer": shown, "curve": ()}
    is_hill = look.base is None and look.tonemap == "hill"
    preview = None
    if is_hill or not nbc:
        preview = _preview.render(picture, scene, hill_a=look.hill_a, hill_b=look.hill_b, threads=threads)
    orientation = scene.orientation
    source: bytes | Array
    if look.base is not None:
        source, orientation = load_base(look.base, scene, threads)
        note["tonemap"] = "own"
    elif preview and is_hill:
        source = upright(preview.pixels, orientation)
        note.update({"curve": astuple(preview.curve)} if preview.curve else {"tonemap": "none"})
    else:
        source = upright(_map_locally(scene, threads), orientation)
    data, note["quality"] = (source, 0) if isinstance(source, bytes) else _compress(source, look)
    if look.gain_map:
        check_base(data)
    return BaseLayer(data, scene, orientation, None if nbc or not preview else preview.inverse, note)


def _compress(pixels: Array, look: Look) -> tuple[bytes, int]:
    """The JPEG and its quality, which is raised if rounding would leave the range that decoders agree on."""
    if look.gain_map and pixels.ndim == 2:  # Gain-map decoders expect a colour base.
        pixels = np.repeat(pixels[..., None], 3, axis=2)
    quality = look.quality
    while not soundness.is_in_range(
        list(markers.segments(memoryview(data := jpeg.compress(pixels, quality, optimize=look.optimize))))
    ):
        quality += 1
    return data, quality


def _map_locally(scene: Scene, threads: int) -> Array:
    from hdrcodec.filters import tonemap

    light = scene.all_linear()
    return tonemap(light[..., 0] if scene.grey else light, threads=threads)
