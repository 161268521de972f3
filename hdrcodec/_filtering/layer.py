"""One layer of a file as an upright array, with the rest of the file kept beside it."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from hdrcodec._colour import Scene, choose_scene, interop
from hdrcodec._colour.encoding import Encoding
from hdrcodec._colour.layer import Model, choose_layer
from hdrcodec._files.failure import Failure
from hdrcodec._files.inputs import read_image
from hdrcodec._files.job import FileJob
from hdrcodec._formats import samples
from hdrcodec._formats.catalog import with_shared_keys
from hdrcodec._model.orientation import upright
from hdrcodec._model.picture import (
    DEPTH_KEYS,
    Array,
    Part,
    Picture,
    join_channels,
    narrow_bits,
    rgbe_to_float,
)

_XMP_ORIENTATION = re.compile(rb"""(tiff:Orientation(?:=["']|>))[2-8]""")


@dataclass(frozen=True, eq=False)
class Layer:
    """Colour samples and all that is needed to write them back.

    Attributes:
        colour: `(H, W, 1 or 3)` samples.
        encoding: How they stand for light.
        names: Their channels in `part`.
        alpha: The name of their alpha channel in `part`, if they have one.
        premultiplied: The colours are multiplied by that alpha.
        part: Holds the other channels and the metadata, and the colours as they were read.
        picture: The file that `part` belongs to.
        converted: The colours are sRGB, whatever the part's colour tags say.
        notes: What the user should know about the steps so far.
    """

    colour: Array
    encoding: Encoding
    names: tuple[str, ...]
    alpha: str | None
    premultiplied: bool
    part: Part
    picture: Picture
    converted: bool = False
    notes: tuple[str, ...] = ()

    @property
    def scene(self) -> Scene:
        """The colours as a source of linear sRGB light."""
        planes = tuple(np.moveaxis(self.colour, 2, 0))
        return Scene(0, self.names, planes[0].shape, 1, planes, None, self.encoding)

    @property
    def is_linear(self) -> bool:
        """Whether the samples are proportional to light."""
        return all(curve is np.asarray for curve in self.encoding.transfers or ())

    def with_note(self, note: str) -> Layer:
        """The layer with one more thing to tell the user."""
        return replace(self, notes=(*self.notes, note))


def read_layer(path: Path, job: FileJob) -> Layer:
    """The layer that `--layer` names, or that the preview would show, turned upright."""
    picture = with_shared_keys(read_image(path, job).picture)
    chosen = choose_layer(picture, job.settings.layer)
    part, names = picture.parts[chosen.part], chosen.channels
    part.metadata = interop.with_file_tags(picture, part).metadata
    _turn_upright(part)
    _widen_film(part)
    scene = choose_scene(picture, job.settings.layer)
    if any(plane.dtype.kind == "i" for plane in scene.planes):
        raise Failure(path, "filters do not take signed integers; convert the samples to floats")
    kinds = {(plane.shape, plane.dtype.kind) for plane in scene.planes}
    converted = chosen.model is Model.LUMINANCE_CHROMA or kinds != {(scene.shape, scene.planes[0].dtype.kind)}
    known = interop.look_up(interop.interop_id(part))
    converted |= bool(known and known.space.mixes and not scene.is_data)  # The filters know no log curves.
    if part.rgbe:
        colour = rgbe_to_float(list(part.channels.values()))
        part.channels, part.rgbe = {}, False
    else:
        colour = scene.all_linear() if converted else join_channels(scene.planes)
    if chosen.model is Model.LUMINANCE_CHROMA:
        part.channels = {name: plane for name, plane in part.channels.items() if name not in names}
        names = tuple(_prefix(names[0]) + letter for letter in "RGB")
    part.channels |= {name: colour[..., index] for index, name in enumerate(names)}
    encoding = Encoding() if converted else scene.encoding
    if colour.dtype.kind == "f":  # The filters take only integers for a finished rendering.
        encoding = replace(encoding, display_referred=False)
    premultiplied = picture.format == "exr" or part.metadata.get("tif/extra-samples", b"")[:1] == b"\1"
    layer = Layer(colour, encoding, names, _alpha(part, names), premultiplied, part, picture, converted)
    if scene.is_data and job.settings.layer is None:
        layer = layer.with_note(f"{', '.join(names)} was filtered, though it is data; see --layer")
    if scene.caution:
        layer = layer.with_note(scene.caution)
    return _without_levels(layer)


def _prefix(name: str) -> str:
    return name[: name.rfind(".") + 1]


def _alpha(part: Part, names: tuple[str, ...]) -> str | None:
    candidates = (_prefix(names[0]) + suffix for suffix in ("A", "a", "alpha"))
    found = (name for name in candidates if name in part.channels and name not in names)
    return next((name for name in found if part.channels[name].shape == part.shape), None)


def _turn_upright(part: Part) -> None:
    orientation = int.from_bytes(part.metadata.get("orientation", b""))
    if 2 <= orientation <= 8:
        part.channels = {name: upright(plane, orientation) for name, plane in part.channels.items()}
        part.metadata["orientation"] = b"\1"
        part.metadata.pop("hdr/resolution", None)
        if "xmp" in part.metadata:
            part.metadata["xmp"] = _XMP_ORIENTATION.sub(rb"\g<1>1", part.metadata["xmp"])


def _widen_film(part: Part) -> None:
    """Scale 10- and 12-bit film scans to 16 bits, as the filters and most formats expect of uint16."""
    depth = narrow_bits(part, next(iter(part.channels.values())))
    if depth and "tif/bits" not in part.metadata:
        part.channels = samples.for_display(part.channels, "uint16", srgb=False, depth=depth)
        part.metadata = {key: value for key, value in part.metadata.items() if key not in DEPTH_KEYS}


def _without_levels(layer: Layer) -> Layer:
    """Reduced levels of the layer's part would go on showing the unfiltered picture."""
    parts = layer.picture.parts
    start = end = parts.index(layer.part) + 1
    while end < len(parts) and parts[end].level != (0, 0):
        end += 1
    del parts[start:end]
    return layer.with_note("the reduced mip or rip levels are left out") if end > start else layer
