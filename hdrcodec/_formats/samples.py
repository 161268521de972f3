"""Changing the type and arrangement of samples, and telling whether that is exact."""

from __future__ import annotations

import numpy as np

from hdrcodec._colour.encoding import Encoding
from hdrcodec._formats.compare import bits
from hdrcodec._model.picture import SAMPLE_TYPES, Array, bands, integer_range, rgbe_to_float

_RGBE_RANGE = (2.0**-128, 255 * 2.0**119)
"""The smallest and largest values with a normalised mantissa."""


def cast(plane: Array, sample_type: str) -> Array:
    """The nearest values of another type; the plane itself if it has that type."""
    if plane.dtype.name == sample_type:
        return plane
    with np.errstate(all="ignore"):
        return plane.astype(sample_type)


def left_range(plane: Array, rounded: Array) -> bool:
    """Whether `cast` made any sample infinite or zero that was not."""
    with np.errstate(invalid="ignore"):
        return bool(((np.isinf(rounded) | (rounded == 0)) & (rounded != plane)).any())


def holds(sample_type: str, plane: Array) -> bool:
    """Whether the type has every value of the plane.

    Equal numbers are not enough where white would turn dark: 16-bit samples never pass as 8-bit ones,
    nor floats that reach exactly 1 as integers.
    """
    source = plane.dtype.name
    if np.can_cast(source, sample_type):
        return True
    if plane.dtype.kind != "f" and not sample_type.startswith("float"):
        limits = np.iinfo(sample_type)
        is_inside = limits.min <= int(plane.min()) and int(plane.max()) <= limits.max
        return is_inside and (plane.itemsize, limits.bits) != (2, 8)
    for rows in bands(*plane.shape):
        if not np.array_equal(bits(cast(cast(plane[rows], sample_type), source)), bits(plane[rows])):
            return False
    if plane.dtype.kind != "f":  # Out of range, a cast back to an integer may saturate and so match.
        return int(plane.max()) < integer_range(plane)[1]
    return sample_type.startswith("float") or bool(plane.max() != 1)


def for_display(
    channels: dict[str, Array],
    sample_type: str,
    *,
    srgb: bool,
    depth: int | None = None,
    divisor: Array | None = None,
) -> dict[str, Array]:
    """Integers that look like the channels, whose own integers have `depth` bits if not their type's.

    Float colours are divided by `divisor`, and take the sRGB curve if `srgb`: a profile brings its own curve.
    """
    white = np.iinfo(sample_type).max
    result = {name: np.empty(plane.shape, sample_type) for name, plane in channels.items()}
    for name, plane in channels.items():
        for rows in bands(*plane.shape):
            with np.errstate(all="ignore"):
                values = plane[rows].astype(np.float64)
                if plane.dtype.kind != "f":
                    least, greatest = integer_range(plane, depth)
                    values = (values - least) / (greatest - least)
                elif name != "A":
                    if divisor is not None:
                        values /= divisor[rows]
                    values = _srgb_signal(values) if srgb else values
                result[name][rows] = np.rint(np.nan_to_num(values).clip(0, 1) * white)
    return result


def _srgb_signal(light: Array) -> Array:
    return np.where(light > 0.0031308, 1.055 * light ** (1 / 2.4) - 0.055, 12.92 * light)


def to_rgbe(planes: list[Array]) -> tuple[dict[str, Array], bool]:
    """The nearest normalised Radiance pixels to three float32 planes, and whether they are exact."""
    result = np.empty((4, *planes[0].shape), np.uint8)
    exact = True
    for rows in bands(*planes[0].shape):
        original = np.stack([plane[rows] for plane in planes])
        with np.errstate(invalid="ignore"):
            values = np.nan_to_num(original.astype(np.float64)).clip(0, _RGBE_RANGE[1])
        largest = values.max(axis=0)
        fraction, exponent = np.frexp(largest)
        exponent += fraction >= 255.5 / 256
        lit = largest >= _RGBE_RANGE[0]
        result[:3, rows] = np.rint(np.ldexp(values, 8 - exponent)) * lit
        result[3, rows] = (exponent + 128) * lit
        restored = np.moveaxis(rgbe_to_float(list(result[:, rows])), -1, 0)
        exact = exact and np.array_equal(bits(restored), bits(original))
    return dict(zip("RGBE", result, strict=True)), exact


def enlarged(plane: Array, shape: tuple[int, int]) -> Array:
    """A subsampled plane with its samples repeated to fill `shape`."""
    rows, columns = (np.arange(full) * small // full for small, full in zip(plane.shape, shape, strict=True))
    repeated: Array = plane[np.ix_(rows, columns)]
    return repeated


def mixed(planes: list[Array], encoding: Encoding) -> Array:
    """The float32 `(H, W, 3)` RGB of three full-size planes, in their own primaries."""
    colours = np.stack(planes, axis=-1, dtype=np.float32)
    with np.errstate(all="ignore"):
        return encoding.mixer(colours) if encoding.mixer else colours


def reflected(ink: Array, black: Array) -> Array:
    """What white paper shows of one primary under an ideal ink and black, in the ink's sample type."""
    if ink.dtype.kind == "f":
        with np.errstate(all="ignore"):
            return cast((1 - ink) * (1 - black), ink.dtype.name)
    full = float(integer_range(ink)[1])
    return cast(np.rint((full - ink) * (full - black) / full), ink.dtype.name)


def to_sample_type(samples: Array) -> Array:
    """The samples in a type that a picture holds. Complex ones give their magnitudes."""
    if samples.dtype.name in SAMPLE_TYPES:
        return samples
    if samples.dtype == bool:
        return samples * np.uint8(255)
    return (np.abs(samples) if samples.dtype.kind == "c" else samples).astype(np.float32)
