"""Bracketed exposures in files: reading them, their settings in Exif, and merging them as layers."""

from __future__ import annotations

import filecmp
import math
from dataclasses import replace
from itertools import combinations
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hdrcodec._colour.encoding import Encoding
from hdrcodec._colour.interop import interop_id
from hdrcodec._files.failure import Failure, UsageError, blame
from hdrcodec._files.job import FileJob
from hdrcodec._filtering import colours
from hdrcodec._filtering.layer import Layer, read_layer
from hdrcodec._filtering.raw.containers import is_raw
from hdrcodec._formats import exif, ifd
from hdrcodec._formats.catalog import Format
from hdrcodec._model.picture import Array
from hdrcodec.filters.brackets._merging import UNALIGNED, merge_and_report
from hdrcodec.filters.brackets._scenes import OtherSceneError

_EXPOSURE_TIME, _F_NUMBER, _ISO, _EXPOSURE_INDEX = 33434, 33437, 34855, 34866
_SHUTTER_VALUE, _APERTURE_VALUE = 37377, 37378
_ISO_OVERFLOW = 65535
_EXIF_TOLERANCE = 0.5
"""In stops. A step between exposures that the pictures contradict by more is measured instead."""
_NOTED_CORRECTION = 0.34
_SAME_EXPOSURE = 0.04
_SAFE_HALF_RANGE = (2.0**-10, 65504)
"""Half floats keep a map whose brightest light is in this range."""


class Frames(NamedTuple):
    """A bracket as it was read.

    Attributes:
        layers: Upright, and of one size.
        gains: For raw files, the stops that developing has added to each exposure.
    """

    paths: list[Path]
    layers: list[Layer]
    gains: list[float] | None = None


def read(paths: list[Path], job: FileJob, response: str | None = None) -> Frames:
    """Raw files, or pictures in any other format, but not both."""
    are_raw = []
    for path in paths:
        with blame(path):
            are_raw.append(is_raw(path))
    if any(are_raw) and not all(are_raw):
        other = paths[are_raw.index(False)]
        raise Failure(paths[are_raw.index(True)], f"is a raw file, but {other} is not; merge only one kind")
    if any(are_raw):
        frames = _develop(paths, job, response)
    else:
        frames = Frames(paths, [_read_picture(path, job, response) for path in paths])
    for path, layer in zip(paths, frames.layers, strict=True):
        if layer.colour.shape != frames.layers[0].colour.shape:
            raise Failure(path, f"is {_kind(layer)}, but {paths[0]} is {_kind(frames.layers[0])}")
    return frames


def _read_picture(path: Path, job: FileJob, response: str | None) -> Layer:
    with blame(path):
        layer = read_layer(path, job)
    # Floats with a curve may pass 1, where a table of the camera's response ends.
    is_encoded = layer.colour.dtype.kind == "f" and not layer.is_linear and not response
    return colours.as_light(layer) if is_encoded and interop_id(layer.part) else layer


def _develop(paths: list[Path], job: FileJob, response: str | None) -> Frames:
    if response == "srgb" or job.settings.layer is not None:
        raise UsageError(
            paths[0], "is a raw file, which is linear and has no layers; drop --response and --layer"
        )
    try:
        from hdrcodec._filtering.raw.developing import develop
    except ImportError as error:
        raise Failure(paths[0], "is a raw file, which needs rawpy: pip install 'hdrcodec[raw]'") from error
    return Frames(paths, *develop(paths, job))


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
    frames: Frames,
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
    paths, layers = frames.paths, frames.layers
    is_typed, are_raw = bool(stops), frames.gains is not None
    stops = stops or _stops_from_exif(layers)
    if is_typed and stops:
        _check_repeats(frames, stops)
    middle = int(np.argsort(stops or range(len(layers)), kind="stable")[len(layers) // 2])
    curve = "linear" if are_raw else response or _shared_response(frames, middle)
    # Raw pictures are linear, so they measure a step better than a shutter keeps to it.
    tolerance = math.inf if is_typed else 0 if are_raw else _EXIF_TOLERANCE
    gains = np.array(frames.gains or [0.0] * len(layers))
    common = float(np.sort(gains)[len(gains) // 2])
    images, times = [layer.colour for layer in layers], np.exp2(stops + gains - common) if stops else None
    try:
        result = merge_and_report(images, times, align, deghost, curve, threads, tolerance, checks_scene=True)
    except OtherSceneError as error:
        one, other = (paths[position] for position in error.positions)
        raise Failure(one, f"shows another scene than {other}; --no-align skips this check") from error
    found = np.log2(result.times) - (gains - common)
    if not is_typed and np.ptp(found) < _SAME_EXPOSURE:
        raise Failure(paths[0], "the pictures all have the same exposure")
    notes = [f"{paths[position]}: {UNALIGNED}" for position in result.unaligned]
    is_contradicted = not stops or np.abs(found - stops).max() > _NOTED_CORRECTION
    if is_contradicted:
        source, advice = ("--ev", "") if is_typed else ("Exif", "; --ev sets them")
        cause = f"the exposures do not match {source}" if stops else "Exif does not tell the exposures apart"
        assumed = f", assuming {result.assumed}" if result.assumed else ""
        notes.append(f"{cause}, so they were estimated as {listed(_rounded(found))}{assumed}{advice}")
    light = result.radiance
    if common:
        light *= 2**-common
    is_shallow = are_raw or all(image.itemsize == 1 for image in images)
    merged = _as_srgb(layers[result.reference], light, in_halves=is_shallow and output_format.name == "exr")
    # A raw file's layer is tagged with the primaries that it is converted to.
    merged = replace(merged, converted=not are_raw)
    return merged, stops if stops and not (is_contradicted or are_raw) else _rounded(found), notes


def _rounded(stops: Array) -> list[float]:
    rounded: list[float] = (stops.round(2) + 0.0).tolist()
    return rounded


def _check_repeats(frames: Frames, stops: list[float]) -> None:
    """One picture cannot have two exposures, unless it is blank."""
    for first, second in combinations(range(len(stops)), 2):
        one, other = frames.paths[first], frames.paths[second]
        is_repeated = abs(stops[first] - stops[second]) > _SAME_EXPOSURE and filecmp.cmp(one, other, False)
        if is_repeated and np.ptp(frames.layers[first].colour, axis=(0, 1)).any():
            raise Failure(other, f"is the same picture as {one}, but --ev gives it another exposure")


def _shared_response(frames: Frames, middle: int) -> str | Array | None:
    for path, layer in zip(frames.paths, frames.layers, strict=True):
        if not _have_one_curve(layer, frames.layers[middle]):
            other = frames.paths[middle]
            raise Failure(path, f"stores light by another curve than {other}; convert them to one format")
    return _response(frames.layers[middle])


def _as_srgb(reference: Layer, light: Array, *, in_halves: bool) -> Layer:
    """The reference's layer with `light`, which is in its primaries. Halves are used only if they fit."""
    encoding = Encoding(mixer=reference.encoding.mixer, matrix=reference.encoding.matrix)
    merged = colours.as_light(replace(reference, colour=light, encoding=encoding))
    low, high = _SAFE_HALF_RANGE
    if in_halves and low < merged.colour.max() < high:
        return replace(merged, colour=merged.colour.astype(np.float16))
    return merged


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
