"""Bracketed exposures in files: reading them, their settings in Exif, and merging them as layers."""

from __future__ import annotations

import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from hdrcodec._colour.encoding import Encoding
from hdrcodec._colour.interop import interop_id
from hdrcodec._files.failure import Failure, blame
from hdrcodec._files.job import FileJob
from hdrcodec._filtering import colours
from hdrcodec._filtering.layer import Layer, read_layer
from hdrcodec._formats import exif, ifd
from hdrcodec._formats.catalog import Format
from hdrcodec._model.picture import Array
from hdrcodec.filters.brackets._merging import UNALIGNED, merge_and_report

_EXPOSURE_TIME, _F_NUMBER, _ISO, _EXPOSURE_INDEX = 33434, 33437, 34855, 34866
_SHUTTER_VALUE, _APERTURE_VALUE = 37377, 37378
_ISO_OVERFLOW = 65535
_EXIF_TOLERANCE = 0.5
"""In stops. A step between exposures that the pictures contradict by more is measured instead."""
_NOTED_CORRECTION = 0.34
_SAFE_HALF_RANGE = (2.0**-10, 65504)
"""Half floats keep a map whose brightest light is in this range."""


def read(paths: list[Path], job: FileJob, response: str | None = None) -> list[Layer]:
    """The pictures, upright and of one size."""
    layers: list[Layer] = []
    for path in paths:
        with blame(path):
            layer = read_layer(path, job)
        # Floats with a curve may pass 1, where a table of the camera's response ends.
        is_encoded = layer.colour.dtype.kind == "f" and not layer.is_linear and not response
        layers.append(colours.as_light(layer) if is_encoded and interop_id(layer.part) else layer)
        if layers[-1].colour.shape != layers[0].colour.shape:
            raise Failure(path, f"is {_kind(layers[-1])}, but {paths[0]} is {_kind(layers[0])}")
    return layers


def _stops_from_exif(layers: list[Layer]) -> list[float] | None:
    """Each exposure in stops above the middle one, or None if Exif lacks one or makes them all the same.

    Aperture and ISO count if every file gives them.
    """
    shutters, *others = zip(*map(_settings, layers), strict=True)
    if None in shutters:
        return None
    stops = np.sum([column for column in (shutters, *others) if None not in column], axis=0)
    relative: list[float] = (stops - np.sort(stops)[len(stops) // 2]).round(6).tolist()
    return relative if np.ptp(stops) >= 0.05 else None


def merge(
    paths: list[Path],
    layers: list[Layer],
    stops: list[float] | None,
    output_format: Format,
    *,
    response: str | None = None,
    align: bool = True,
    deghost: bool = True,
    threads: int | None = None,
) -> tuple[Layer, list[float], list[str]]:
    """Linear sRGB light as 0 stops show it, with the middle exposure's metadata; the stops; and notes.

    Without `stops`, they come from Exif as far as the pictures bear it out, and otherwise from the pictures.
    """
    source, tolerance = ("--ev", math.inf) if stops else ("Exif", _EXIF_TOLERANCE)
    stops = stops or _stops_from_exif(layers)
    middle = layers[np.argsort(stops or range(len(layers)), kind="stable")[len(layers) // 2]]
    images, curve = [layer.colour for layer in layers], response or _response(middle)
    for path, layer in zip(paths, layers, strict=True):
        if not response and not _have_one_curve(layer, middle):
            other = paths[layers.index(middle)]
            raise Failure(path, f"stores light by another curve than {other}; convert them to one format")
    times = np.exp2(stops) if stops else None
    result = merge_and_report(images, times, align, deghost, curve, threads, tolerance)
    notes = [f"{paths[position]}: {UNALIGNED}" for position in result.unaligned]
    found = np.log2(result.times)
    if not stops or np.abs(found - stops).max() > _NOTED_CORRECTION:
        cause = f"the exposures do not match {source}" if stops else "Exif does not tell the exposures apart"
        stops = (found.round(2) + 0.0).tolist()
        assumed = f", assuming {result.assumed}" if result.assumed else ""
        advice = "; --ev sets them" if source == "Exif" else ""
        notes.append(f"{cause}, so they were estimated as {listed(stops)}{assumed}{advice}")
    middle, light = layers[result.reference], result.radiance
    encoding = Encoding(mixer=middle.encoding.mixer, matrix=middle.encoding.matrix)
    merged = colours.as_light(replace(middle, colour=light, encoding=encoding, converted=True))
    low, high = _SAFE_HALF_RANGE
    is_shallow = all(image.itemsize == 1 for image in images)
    if output_format.name == "exr" and is_shallow and low < merged.colour.max() < high:
        merged = replace(merged, colour=merged.colour.astype(np.float16))
    return merged, stops, notes


def listed(stops: list[float]) -> str:
    return ", ".join(f"{value:+.3g}" for value in stops) + " EV"


def _response(layer: Layer) -> str | Array | None:
    """The response that the file's type or tags give, or None if it must be recovered, as a camera's must."""
    if layer.is_linear:
        return "linear" if layer.colour.dtype.kind == "f" else None
    if layer.encoding.transfers is None or layer.encoding.display_referred:
        return None
    return layer.encoding.transfers[0](np.linspace(0, 1, 4096))


def _have_one_curve(first: Layer, second: Layer) -> bool:
    """Whether two layers have the same response, by their types and tags."""
    if first.is_linear and second.is_linear:
        return True
    return np.array_equal(np.asarray(_response(first)), np.asarray(_response(second)))


def _kind(layer: Layer) -> str:
    height, width, channels = layer.colour.shape
    return f"{width} x {height} {'grey' if channels == 1 else 'colour'}"


def _settings(layer: Layer) -> tuple[float | None, float | None, float | None]:
    """The stops that shutter, aperture and sensitivity each add to an exposure."""
    main = exif.parse(layer.part.metadata.get("exif", b"")) or ifd.Directory({}, {})
    values: dict[int, float] = {}
    for directory in (main, *main.children.get(ifd.EXIF_IFD, ())):
        for tag, value in directory.values.items():
            numbers = value.numbers() if _EXPOSURE_TIME <= tag <= _APERTURE_VALUE else []
            is_fraction = len(numbers) == 2 and tag != _ISO
            if numbers and (not is_fraction or numbers[1]):
                values[tag] = numbers[0] / (numbers[1] if is_fraction else 1)
    logs = {tag: math.log2(value) for tag, value in values.items() if value > 0}
    # The APEX values are in stops already, and rise as the picture darkens.
    shutter = logs.get(_EXPOSURE_TIME, -values[_SHUTTER_VALUE] if _SHUTTER_VALUE in values else None)
    aperture = 2 * logs[_F_NUMBER] if _F_NUMBER in logs else values.get(_APERTURE_VALUE)
    sensitivity = logs.get(_EXPOSURE_INDEX if values.get(_ISO, _ISO_OVERFLOW) == _ISO_OVERFLOW else _ISO)
    return shutter, None if aperture is None else -aperture, sensitivity
