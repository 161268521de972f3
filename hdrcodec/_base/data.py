"""Draws layers that are not light: depth and other measurements, vectors and identifiers.

Measurements are stretched over their range, leaving out the no-data values that mark gaps.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from hdrcodec._colour import Scene, transfer
from hdrcodec._colour.encoding import Encoding
from hdrcodec._colour.layer import Content, Layer, Model, Role, content_of
from hdrcodec._model.picture import Array, Part, bands

_GEOTIFF_KEYS = ("tif/33550", "tif/33922", "tif/34264", "tif/34735", "tif/42113")
_PROBE_SIDE = 32
_FAR_RANGES = 1000
# 2**32 over the powers of the root of x**4 = x + 1: multiples of these fill the colour cube evenly.
_COLOUR_STEPS = (0xD1B54A33, 0xABC98389, 0x8CB92BA7)
_DARKEST_IDENTIFIER = 48

_GRID_SIDE = 256
_FEW = 256
_CUSTOMARY_NO_DATA = (-9999, -32767, -32768, -99999, 65504)
_FAR = 1e9  # Renderers put an empty background at 1e10 or beyond.
_TAIL = 1  # Percent of the distinct values, at each end, that may be outliers.
_MARGIN = 0.1


def find_content(part: Part, layer: Layer, scene: Scene) -> Content:
    """What a layer holds, by its name, or else by its tags and samples."""
    is_8_bit = all(plane.dtype == np.uint8 for plane in scene.planes)
    named = content_of(layer)
    if part.rgbe or (is_8_bit and named is not Content.IDENTIFIERS):
        return Content.LIGHT
    if named is Content.VECTORS and scene.planes[0].dtype.kind == "u":  # Already packed around grey.
        return Content.MEASUREMENTS
    if named is not Content.LIGHT:
        return named
    if scene.is_data:  # By its interop ID.
        return Content.MEASUREMENTS
    if layer.model not in (Model.GREY, Model.RGB) or part.metadata.keys() & {"icc", "cicp"}:
        return Content.LIGHT
    is_map = scene.grey and (scene.planes[0].dtype.kind == "i" or part.metadata.keys() & _GEOTIFF_KEYS)
    if is_map or layer.role is Role.UNKNOWN:
        return Content.MEASUREMENTS
    if scene.encoding.transfers or any(plane.shape != scene.shape for plane in scene.planes):
        return Content.LIGHT
    with np.errstate(all="ignore"):
        return _guess(np.stack([_grid(plane, _PROBE_SIDE).ravel() for plane in scene.planes], axis=1))


def _guess(pixels: Array) -> Content:
    """Classify `(n, 1 or 3)` samples: light, unless their signs, lengths or range rule that out."""
    is_grey = pixels.shape[1] == 1
    if not is_grey and not (pixels < 0).any():
        return Content.LIGHT
    pixels = pixels[np.isfinite(pixels).all(axis=1) & pixels.any(axis=1)].astype(np.float64)
    values = np.sort(pixels, axis=None)
    if len(pixels) < _PROBE_SIDE or values[0] == values[-1]:
        return Content.LIGHT
    low, high = values[len(values) // 50], values[-1]
    if not is_grey:
        has_unit_length = np.abs(np.square(pixels).sum(axis=1) - 1) < 0.02
        if low < 0 and has_unit_length.mean() > 0.8:
            return Content.VECTORS
        return Content.MEASUREMENTS if high <= 0 else Content.LIGHT
    if low < 0 and -low > high / 4:  # Noise takes light only a little below zero.
        return Content.MEASUREMENTS
    low, high = _span(_measured_values(pixels, None))
    return Content.MEASUREMENTS if 1 < low < high < 2 * low else Content.LIGHT


def draw(scene: Scene, part: Part, content: Content, *, may_guide: bool) -> Scene:
    """The data as an 8-bit sRGB picture.

    The coder does not predict from it if one level stands for very different samples.
    """
    planes = [scene.full_plane(index) for index in range(len(scene.planes))]
    with np.errstate(all="ignore"):
        if content in (Content.IDENTIFIERS, Content.CRYPTOMATTE):
            levels = _false_colours(planes[:1] if content is Content.CRYPTOMATTE else planes)
            may_guide = False
        else:
            no_data = _declared_no_data(part)
            ranges = _ranges([_measured_values(plane, no_data) for plane in planes], content)
            levels = [_stretched(plane, *ends, no_data) for plane, ends in zip(planes, ranges, strict=True)]
            may_guide = may_guide and not _has_far_samples(planes[0], *ranges[0])
    return replace(
        scene,
        channels=(scene.channels * 3)[: len(levels)],
        planes=tuple(levels),
        encoding=Encoding((transfer.srgb,) * len(levels), display_referred=True),
        is_data=True,
        is_guide=may_guide,
    )


def _ranges(values: Sequence[Array], content: Content) -> list[tuple[float, float]]:
    """For each plane, the values to show as black and white. All planes have one scale."""
    spans = [_span(each) for each in values]
    low, high = min(low for low, _ in spans), max(high for _, high in spans)
    if content is Content.POSITIONS:
        reach = max(high - low for low, high in spans) / 2 or 1
        return [((low + high) / 2 - reach, (low + high) / 2 + reach) for low, high in spans]
    if content is Content.VECTORS:
        reach = max(-low, high) or 1
        low, high = -reach, reach
    elif low == high or (content is Content.FRACTIONS and low >= 0 and high <= 1):
        low, high = 0, 1
    return [(low, high)] * len(spans)


def _has_far_samples(plane: Array, low: float, high: float) -> bool:
    distances = np.abs(_grid(plane, _PROBE_SIDE).astype(np.float64) - low)
    return not (distances < _FAR_RANGES * (high - low)).all()


def _stretched(plane: Array, low: float, high: float, no_data: float | None) -> Array:
    levels = np.empty(plane.shape, np.uint8)
    for rows in bands(*plane.shape):
        scaled = (plane[rows].astype(np.float64) - low) * (255 / (high - low)) + 0.5
        scaled[np.isnan(scaled) | _is_no_data(plane[rows], no_data)] = 0
        levels[rows] = scaled.clip(0, 255)
    return levels


def _false_colours(planes: Sequence[Array]) -> list[Array]:
    """A colour that depends on the identifier alone, so that it holds through a shot. Zero is black."""
    levels = [np.empty(planes[0].shape, np.uint8) for _ in _COLOUR_STEPS]
    for rows in bands(*planes[0].shape):
        keys = np.zeros(planes[0][rows].shape, np.uint32)
        for plane in planes:
            keys = keys * np.uint32(65599) + _whole_numbers(plane[rows])
        keys ^= keys >> 16
        for level, step in zip(levels, _COLOUR_STEPS, strict=True):
            share = ((keys * np.uint32(step)) >> 16) * (256 - _DARKEST_IDENTIFIER) >> 16
            level[rows] = np.where(keys, _DARKEST_IDENTIFIER + share, 0)
    return levels


def _whole_numbers(samples: Array) -> Array:
    """Identifiers as uint32: an index is itself, and a hash is its bits."""
    if samples.dtype.kind != "f":
        return samples.astype(np.uint32)
    floats = samples.astype(np.float32)
    is_index = (floats >= 0) & (floats <= 1 << 24) & (floats == np.rint(floats))
    return np.where(is_index, floats.astype(np.uint32), floats.view(np.uint32))


def _declared_no_data(part: Part) -> float | None:
    """The value that GDAL_NODATA gives to missing samples."""
    with suppress(ValueError):
        return float(part.metadata.get("tif/42113", b"")[1:].rstrip(b"\0"))
    return None


def _is_no_data(samples: Array, no_data: float | None) -> Array:
    """Where samples hold the no-data value, which its text may give with too few digits."""
    if no_data is None:
        return np.zeros(samples.shape, bool)
    tolerance = 1e-6 if samples.dtype.kind == "f" else 0
    return np.isclose(samples.astype(np.float64), no_data, rtol=tolerance, atol=0)


def _grid(plane: Array, side: int = _GRID_SIDE) -> Array:
    """About `side` by `side` of the samples."""
    return plane[:: len(plane) // side | 1, :: plane.shape[1] // side | 1]


def _measured_values(plane: Array, no_data: float | None) -> Array:
    """A sorted float64 selection of the distinct values that are measurements. It may be empty."""
    values = _distinct_values(_grid(plane), no_data)
    if len(values) < _FEW and _grid(plane).size < plane.size:  # A small object can lie between the probes.
        found = (_distinct_values(plane[rows], no_data) for rows in bands(*plane.shape))
        values = np.unique(np.concatenate([each[:: len(each) // 4096 + 1] for each in found] + [values]))
    near = values[(np.abs(values) < _FAR) & ~np.isin(values, _CUSTOMARY_NO_DATA)]
    is_large_data = len(values) - len(near) > max(len(near), len(_CUSTOMARY_NO_DATA))
    values = near if len(near) and not is_large_data else values
    for _ in range(2):
        values = _without_outlying_ends(values)
    return values


def _span(values: Array) -> tuple[float, float]:
    """The least and greatest of sorted values, narrowed where a few lie far from the rest."""
    if not len(values):
        return 0, 0
    tail = len(values) * _TAIL // 100
    low, high = float(values[tail]), float(values[-1 - tail])
    margin = _MARGIN * (high - low)
    return max(float(values[0]), low - margin), min(float(values[-1]), high + margin)


def _distinct_values(samples: Array, no_data: float | None) -> Array:
    values = np.unique(samples[np.isfinite(samples)])
    kept: Array = values[~_is_no_data(values, no_data)].astype(np.float64)
    return kept[np.abs(kept) < 1e300]  # Differences of the rest do not overflow.


def _without_outlying_ends(values: Array) -> Array:
    """Drops an end value whose gap to the others exceeds their range: a far plane or no data."""
    if len(values) < 8:
        return values
    width = values[-2] - values[1]
    return values[int(values[1] - values[0] > width) : len(values) - int(values[-1] - values[-2] > width)]
