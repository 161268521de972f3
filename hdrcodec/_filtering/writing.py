"""Writes a filtered layer, with as much of the rest of its file as the format holds."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

import hdrcodec
from hdrcodec._colour import interop, primaries
from hdrcodec._colour.alpha import straighten
from hdrcodec._colour.tags import find_cicp, tagged_primaries
from hdrcodec._files import wording
from hdrcodec._files.failure import blame
from hdrcodec._files.job import FileJob
from hdrcodec._files.outputs import Target
from hdrcodec._filtering import colours
from hdrcodec._filtering.layer import Layer
from hdrcodec._formats import chromaticities, samples
from hdrcodec._formats.catalog import Format
from hdrcodec._model.picture import LOG_KEY, Array, Part, Picture

_COLOUR_TAGS = ("chromaticities", "icc", "cicp", LOG_KEY)
_SAMPLE_KEYS = (
    *_COLOUR_TAGS,
    *(interop.ID_KEY, interop.ACES_KEY, "exr/adoptedNeutral", "exr/whiteLuminance"),
    *("png/gAMA", "png/sRGB", "png/cHRM", "png/sBIT", "png/bKGD", "png/mDCV", "png/cLLI", "png/tRNS"),
    *("png/IHDR", "png/PLTE", "png/icc-name", "tif/depth", "tif/extra-samples", "hdr/", "pfm/scale"),
)
"""The starts of the metadata keys that describe samples as they were before a conversion."""
_EXPECTED_LOSSES = (
    "JPEG loses detail",
    *(f"{title} loses precision" for title in ("JPEG", "BMP", "Radiance")),
)
"""Losses that are inherent in these formats, and so get no note."""


def write_layer(layer: Layer, target: Target, output_format: Format, job: FileJob) -> list[str]:
    """Write the file, and return notes on what it does not carry."""
    job.stage("writing")
    picture, notes = as_picture(layer, output_format)
    with blame(target.path), target.open() as file:
        notes += hdrcodec.write(
            file, picture, format=output_format.name, allow_loss=True, threads=job.settings.threads
        )
    return [f"{target.path}: {note}" for note in notes if not note.startswith(_EXPECTED_LOSSES)]


def as_picture(layer: Layer, output_format: Format) -> tuple[Picture, list[str]]:
    """The picture to write in a format, and notes on what is left out of it."""
    return _assemble(_fit_colours(layer, output_format), output_format)


def _fit_colours(layer: Layer, output_format: Format) -> Layer:
    """Convert the colours unless the format's readers would take them as they are meant."""
    owner = _format_of_tags(layer)
    if owner == output_format.name == "exr":
        return colours.multiplied(layer)
    if owner not in (None, output_format.name):
        layer = replace(colours.as_light(layer), converted=True)
    encoding, types = layer.encoding, output_format.sample_types
    sample_type = layer.colour.dtype.name
    tags = {key for key in _COLOUR_TAGS if key in layer.part.metadata and not layer.converted}
    keeps_tags = tags <= set(output_format.shared_keys)
    is_xyz = layer.names[-1].upper().endswith("Z") and len(layer.names) == 3 and encoding.matrix is not None
    keeps_meaning = keeps_tags and not (is_xyz and output_format.name != "exr")
    is_as_read = layer.is_linear or not layer.converted  # Filters that render have handled alpha.
    if not colours.holds_light(output_format):
        fits = sample_type in types or (encoding.display_referred and layer.colour.dtype.kind == "u")
        fitted = colours.for_curve(layer, output_format) if is_as_read else layer
        if fitted.colour.dtype == layer.colour.dtype and fits and keeps_meaning:
            return fitted
        depth = "uint8" if sample_type == "uint8" else types[-1]
        return colours.as_display(fitted, depth, keeps_look=encoding.display_referred)
    if "uint8" in types:  # TIFF and NumPy hold samples of any kind.
        return layer if keeps_meaning or encoding.display_referred else colours.as_light(layer)
    if is_as_read and not layer.is_linear:
        layer = colours.for_curve(layer, output_format)
    if not (keeps_meaning and encoding.transfers is None):
        layer = colours.as_light(layer)
    return colours.multiplied(layer) if output_format.name == "exr" else layer


def _format_of_tags(layer: Layer) -> str | None:
    """The only format that can keep what the layer's colour tags say, if there is just one."""
    part, name = layer.part, interop.interop_id(layer.part)
    if layer.converted:
        return None
    if layer.colour.dtype.kind == "f" and (name == interop.DATA or interop.look_up(name)):
        points = part.metadata.get("chromaticities", b"")
        meant = tagged_primaries(part) if name != interop.DATA and layer.is_linear else None
        is_repeated = meant and len(points) == 32 and primaries.are_same(chromaticities.unpack(points), meant)
        return None if is_repeated else "exr"
    if "hdr/header" in part.metadata and primaries.is_xyz(tagged_primaries(part) or primaries.SRGB):
        return "hdr"  # For the scale and the white of XYZE.
    return "png" if find_cicp(part)[0] == "png/icc-name" else None


def _assemble(layer: Layer, output_format: Format) -> tuple[Picture, list[str]]:
    notes = list(layer.notes)
    source, parts = layer.part, layer.picture.parts
    own = {name: layer.colour[..., index] for index, name in enumerate(layer.names)}
    if layer.alpha:
        own[layer.alpha] = _alpha_like(source.channels[layer.alpha], layer.colour)
        if layer.premultiplied and output_format.name == "png":
            planes, note = straighten([own[name] for name in layer.names], own[layer.alpha])
            own = dict(zip(own, planes, strict=True))
            notes += filter(None, [note])
    part = Part(source.channels | own, source.name, metadata=_metadata(layer, output_format, notes))
    # Apart from OpenEXR, a format gives all channels one type, and the colours must not lose theirs.
    kinds = {plane.dtype.kind for plane in part.channels.values()}
    keeps_type = layer.colour.dtype.name == source.channels[layer.names[0]].dtype.name
    mixes_well = output_format.name == "exr" or kinds == {"f"} or keeps_type
    if output_format.layouts or not mixes_well:
        if others := [name for name in source.channels if name not in own]:
            notes.append(
                f"{output_format.title} has no room for {wording.counted(len(others), 'other channel')}"
            )
        holds_alpha = not output_format.layouts or "RGBA" in output_format.layouts
        if layer.alpha and not holds_alpha and _is_opaque(own[layer.alpha]):
            del own[layer.alpha]
        part.channels = dict(zip("YA" if len(layer.names) == 1 else "RGBA", own.values(), strict=False))
        part.name = ""
    if output_format.name == "tif" and (layer.alpha or "A" in part.channels):
        _declare_alpha(part, layer)
    if output_format.has_parts:
        if layer.converted and len(parts) > 1 and interop.interop_id(source):
            # The other parts stay in the file's space. The writer reconciles parts that lack a chunk count.
            parts = [
                each if each is source else interop.with_file_tags(layer.picture, each) for each in parts
            ]
            part.metadata.pop("exr/chunkCount", None)
        return Picture([part if other is source else other for other in parts]), notes
    if len(parts) > 1:
        notes.append(f"{output_format.title} has no room for {wording.counted(len(parts) - 1, 'other part')}")
    return Picture([part]), notes


def _alpha_like(alpha: Array, colour: Array) -> Array:
    """Alpha on the scale of the colours' type."""
    if colour.dtype.kind == "f":
        return colours.unit_alpha(alpha)
    if alpha.dtype.name == colour.dtype.name:
        return alpha
    return samples.for_display({"A": alpha}, colour.dtype.name, srgb=False)["A"]


def _declare_alpha(part: Part, layer: Layer) -> None:
    """TIFF says of each channel after the colours whether it is premultiplied alpha (1) or straight (2)."""
    kinds = part.metadata.get("tif/extra-samples", bytes(len(part.channels) - len(layer.names)))
    if layer.premultiplied or kinds[:1] == b"\1":
        part.metadata["tif/extra-samples"] = (b"\1" if layer.premultiplied else b"\2") + kinds[1:]


def _is_opaque(alpha: Array) -> bool:
    return bool(alpha.min() >= (1 if alpha.dtype.kind == "f" else np.iinfo(alpha.dtype).max))


def _metadata(layer: Layer, output_format: Format, notes: list[str]) -> dict[str, bytes]:
    """The part's metadata that is still true. What belongs to another format stays behind with it."""
    metadata = {
        key: value
        for key, value in layer.part.metadata.items()
        if ("/" not in key or key.startswith(f"{output_format.name}/"))
        and not (layer.converted and key.startswith(_SAMPLE_KEYS))
    }
    if b"hdrgm:" in metadata.get("xmp", b""):
        del metadata["xmp"]
        notes.append("the source's gain map, and the XMP data that points to it, are left out")
    return metadata
