"""Turns a layer into linear light, or into a picture for display."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from hdrcodec._colour import transfer
from hdrcodec._colour.alpha import coverage
from hdrcodec._colour.encoding import Encoding
from hdrcodec._filtering.layer import Layer
from hdrcodec._formats import samples
from hdrcodec._formats.catalog import Format
from hdrcodec._model.picture import Array, bands

_BLACK = 1e-4
"""Light too faint to see, which keeps ratios of black finite."""


def holds_light(output_format: Format) -> bool:
    """Whether the format has floats."""
    return "float32" in output_format.sample_types


def as_light(layer: Layer) -> Layer:
    """The layer as floats that are linear, with sRGB primaries."""
    encoding = layer.encoding
    is_plain = encoding.transfers is None and encoding.mixer is None and encoding.matrix is None
    if is_plain and layer.colour.dtype.kind == "f":
        return layer
    return replace(layer, colour=layer.scene.all_linear(), encoding=Encoding(), converted=True)


def unmultiplied(layer: Layer) -> Layer:
    """A premultiplied cut-out with straight alpha, as a curve needs it. Any other layer is as it was."""
    if layer.alpha is None or not layer.premultiplied:
        return layer
    # Integers with a curve were multiplied as they are stored.
    is_signal = layer.colour.dtype.kind == "u" and not layer.is_linear
    source = layer if is_signal else as_light(layer)
    divisor = coverage(source.scene.planes, unit_alpha(layer.part.channels[layer.alpha]))
    if divisor is None:
        return layer
    with np.errstate(all="ignore"):
        colour = source.colour / divisor[..., None]
    if is_signal:
        colour = np.rint(colour).clip(0, np.iinfo(layer.colour.dtype).max).astype(layer.colour.dtype)
    return replace(source, colour=colour, premultiplied=False, converted=layer.converted or not is_signal)


def multiplied(layer: Layer) -> Layer:
    """The layer itself, or else its light multiplied by its straight alpha."""
    if layer.alpha is None or layer.premultiplied:
        return layer
    alpha = unit_alpha(layer.part.channels[layer.alpha])[..., None]
    layer = as_light(layer)
    with np.errstate(all="ignore"):
        return replace(layer, colour=layer.colour * alpha, premultiplied=True, converted=True)


def for_curve(layer: Layer, output_format: Format) -> Layer:
    """The layer to give a tone curve: its surfaces' colours if the format keeps alpha, else as over black."""
    return unmultiplied(layer) if output_format.name in ("png", "tif", "exr") else layer


def unit_alpha(plane: Array) -> Array:
    """Alpha as floats with 1 for opaque."""
    return plane if plane.dtype.kind == "f" else plane.astype(np.float32) / np.iinfo(plane.dtype).max


def with_srgb(layer: Layer, signal: Array) -> Layer:
    """The layer with integer sRGB samples in place of its own."""
    encoding = Encoding((transfer.srgb,) * len(layer.names), display_referred=True)
    return replace(layer, colour=signal, encoding=encoding, converted=True)


def as_display(layer: Layer, sample_type: str, *, keeps_look: bool) -> Layer:
    """The layer as integer sRGB. Light past white goes through the preview's curve, unless `keeps_look`."""
    layer = as_light(layer)
    light = layer.colour
    if keeps_look or light.max(initial=0, where=np.isfinite(light)) <= 1:
        planes = {str(index): light[..., index] for index in range(light.shape[2])}
        signal = np.stack(list(samples.for_display(planes, sample_type, srgb=True).values()), axis=-1)
        return with_srgb(layer, signal)
    layer = with_srgb(layer, hill_signal(layer, sample_type))
    return layer.with_note("the HDR range is compressed by the preview's tone curve; .exr keeps it")


def hill_signal(layer: Layer, sample_type: str) -> Array:
    """A layer of linear sRGB light as the preview shows it, but in any integer type."""
    from hdrcodec._base.curves import fit_hill

    curve = fit_hill(layer.scene, None, None)
    signal = np.empty(layer.colour.shape, sample_type)
    for rows in bands(*layer.scene.shape):
        with np.errstate(all="ignore"):
            light = np.fmax(layer.colour[rows].astype(np.float64), 0)
            signal[rows] = np.rint(
                np.iinfo(sample_type).max / (1 + (curve.b * curve.mean / light) ** curve.a)
            )
    return signal


def relit(layer: Layer, before: Array, after: Array) -> Layer:
    """The layer's light, with each pixel scaled as it was between two 16-bit sRGB renderings of it."""
    if not layer.is_linear or layer.colour.dtype.kind != "f":
        layer = as_light(layer)
    light_of = (transfer.srgb(np.linspace(0, 1, 2**16)) + _BLACK).astype(np.float32)
    colour = np.empty_like(layer.colour)
    limit = np.finfo(colour.dtype).max
    for rows in bands(*colour.shape[:2]):
        gain = light_of[after[rows].max(axis=2)] / light_of[before[rows].max(axis=2)]
        light = layer.colour[rows]
        with np.errstate(all="ignore"):
            colour[rows] = np.where(np.isfinite(light), (light * gain[..., None]).clip(-limit, limit), light)
    return replace(layer, colour=colour)
