"""Bit-exact comparison of two pictures."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from hdrcodec._formats.catalog import TEXTURE_KEY
from hdrcodec._model.picture import Array, Part, Picture, bands

_STORAGE_KEYS = ("npy/layout", "tif/layout", TEXTURE_KEY)
"""Keys that say how samples were stored, and nothing about the picture."""
_TIFF_WORDS = {
    b"mask": "Photometric",
    b"extra-samples": "ExtraSamples",
    b"no-photometric": "Photometric",
    b"untyped": "SampleFormat",
}
"""The words of `tif/layout` that do bear on the picture, and the tags that they stand for."""
_LATER_KEYS = ("tif/532", "png/exif-prefix")
"""Masters of the first release lack these keys and those words, so only one that has them is held to them."""


def differences(
    restored: Picture, original: Picture, *, bounds: Sequence[Mapping[str, float]] = ()
) -> list[str]:
    """One line for each way in which `restored` is not `original`.

    Parts, channels, types, sizes, metadata and the bits of every sample count. Compression, byte order and
    the order of named channels do not. `bounds` gives, by part, the relative error that channels may have.
    """
    lines = []
    if len(restored.parts) != len(original.parts):
        found_count, count = len(restored.parts), len(original.parts)
        lines.append(f"the number of parts and levels is {found_count}, where the original has {count}")
    for index, (ours, theirs) in enumerate(zip(restored.parts, original.parts, strict=False)):
        prefix = f"{_label(theirs, index)}: " if len(original.parts) > 1 else ""
        allowed = bounds[index] if bounds else {}
        found = (*_structure(ours, theirs), *_channels(ours, theirs, allowed), *_metadata(ours, theirs))
        lines += [prefix + line for line in found]
    return lines


def unrecorded(restored: Picture, original: Picture) -> list[str]:
    """What `differences` excuses a master of the first release for lacking."""
    missing = []
    for ours, theirs in zip(restored.parts, original.parts, strict=False):
        missing += [key for key in _LATER_KEYS if key in theirs.metadata and key not in ours.metadata]
        missing += _tiff_tags(theirs, ours)
        is_tiled, was_tiled = (b"tiles=" in part.metadata.get("tif/layout", b"") for part in (ours, theirs))
        missing += ["TileWidth"] * (was_tiled and not is_tiled)
    return missing


def bits(samples: Array) -> Array:
    """A view of the samples as unsigned integers, in which NaNs and zeros of either sign are distinct."""
    return samples.view(f"{samples.dtype.str[0]}u{samples.itemsize}")


def _label(part: Part, index: int) -> str:
    label = f"part {part.name!r}" if part.name else f"part {index + 1}"
    return label if part.level == (0, 0) else f"{label}, level {part.level}"


def _structure(ours: Part, theirs: Part) -> Iterator[str]:
    if ours.name != theirs.name:
        yield f"the name is {ours.name!r}, where the original has {theirs.name!r}"
    if ours.level != theirs.level:
        yield f"the level is {ours.level}, where the original has {theirs.level}"
    if ours.rgbe != theirs.rgbe:
        yield f"only the {'restored picture' if ours.rgbe else 'original'} has Radiance's shared exponents"


def _channels(ours: Part, theirs: Part, bounds: Mapping[str, float]) -> Iterator[str]:
    yield from (
        f"channel {name} is not in the original" for name in ours.channels if name not in theirs.channels
    )
    for name, expected in theirs.channels.items():
        plane = ours.channels.get(name)
        if plane is None:
            yield f"channel {name} is missing"
        elif _kind(plane) != _kind(expected):
            yield f"channel {name} is {_kind(plane)}, where the original is {_kind(expected)}"
        elif summary := _unequal_samples(plane, expected, bounds.get(name, 0)):
            yield f"channel {name}: {summary}"


def _kind(plane: Array) -> str:
    return f"{plane.shape[1]} x {plane.shape[0]} {plane.dtype.name}"


def _is_within(plane: Array, expected: Array, bound: float) -> Array:
    with np.errstate(all="ignore"):
        exact = expected.astype(np.float64)
        near: Array = (np.abs(plane - exact) <= bound * np.abs(exact)) & np.isfinite(exact) & (exact != 0)
    return near


def _unequal_samples(plane: Array, expected: Array, bound: float) -> str:
    count, first = 0, ""
    for rows in bands(*plane.shape):
        unequal = bits(plane[rows]) != bits(expected[rows])
        if bound:
            unequal &= ~_is_within(plane[rows], expected[rows], bound)
        count += int(np.count_nonzero(unequal))
        if count and not first:
            y, x = divmod(int(unequal.argmax()), plane.shape[1])
            first = f"x={x}, y={rows.start + y}"
    excess = f" by more than {100 * bound:.3g}%" if bound else ""
    return f"{count:,} of {plane.size:,} samples differ{excess}, first at {first}" if count else ""


def _metadata(ours: Part, theirs: Part) -> Iterator[str]:
    found, expected = _comparable(ours.metadata), _comparable(theirs.metadata)
    yield from (f"metadata {key} is not in the original" for key in found if key not in expected)
    for key, value in expected.items():
        if key not in found and key not in _LATER_KEYS:
            yield f"metadata {key} is missing"
        elif found.get(key, value) != value:
            yield f"metadata {key} differs"
    yield from (f"the TIFF tag {tag} differs" for tag in _tiff_tags(ours, theirs))


def _tiff_tags(part: Part, other: Part) -> list[str]:
    """The tags that only the first part's layout has a word for."""
    words, others = (set(each.metadata.get("tif/layout", b"").split()) for each in (part, other))
    return [tag for word in sorted(words - others) if (tag := _TIFF_WORDS.get(word.partition(b"=")[0]))]


def _comparable(metadata: dict[str, bytes]) -> dict[str, bytes]:
    if any(key.startswith("exr/") for key in metadata):
        from hdrcodec._formats import exr

        metadata = exr.comparable(metadata)
    return {key: value for key, value in metadata.items() if key not in _STORAGE_KEYS}
