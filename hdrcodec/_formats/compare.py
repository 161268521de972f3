"""Bit-exact comparison of two pictures."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np

from hdrcodec._formats.catalog import TEXTURE_KEY, rules_of
from hdrcodec._formats.closeness import Closeness, closeness
from hdrcodec._model.bound import Bound, Bounds
from hdrcodec._model.picture import Array, Part, Picture, bands, rgbe_to_float


def differences(restored: Picture, original: Picture, *, bounds: Bounds = ()) -> list[str]:
    """One line for each way in which `restored` is not `original`.

    Parts, channels, types, sizes, metadata and the bits of every sample count. Compression, byte order and
    the order of named channels do not. `bounds` gives, by part, the error that channels may have. A
    lossy channel differs only if its NaNs and infinities do, or if it is no likeness of the original.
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
    """What a master of release 1.0.0 did not record of the original. `differences` leaves these out."""
    pairs = zip(restored.parts, original.parts, strict=False)
    return [name for pair in pairs for rules in rules_of(*pair) for name in rules.unrecorded(*pair)]


def lossy_closeness(restored: Picture, original: Picture, bounds: Bounds) -> Closeness:
    """Of all lossy channels together, in pictures that have no `differences`."""
    pairs = []
    for ours, theirs, allowed in zip(restored.parts, original.parts, bounds, strict=True):
        if names := [name for name, bound in allowed.items() if bound.is_lossy]:
            found, expected = _values(ours), _values(theirs)
            pairs += [(found[name], expected[name]) for name in names if name in found]
    return closeness(pairs)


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


def _values(part: Part) -> Mapping[str, Array]:
    """A part's channels. Radiance pixels are three of floats."""
    if not part.rgbe:
        return part.channels
    return dict(
        zip(part.channels, np.moveaxis(rgbe_to_float(list(part.channels.values())), 2, 0), strict=False)
    )


def _channels(ours: Part, theirs: Part, bounds: Mapping[str, Bound]) -> Iterator[str]:
    is_by_value = ours.rgbe and theirs.rgbe and any(bounds.values())
    planes, originals = (_values(part) if is_by_value else part.channels for part in (ours, theirs))
    yield from (f"channel {name} is not in the original" for name in planes if name not in originals)
    lossy = {}
    for name, expected in originals.items():
        plane, bound = planes.get(name), bounds.get(name, Bound())
        if plane is None:
            yield f"channel {name} is missing"
        elif _kind(plane) != _kind(expected):
            yield f"channel {name} is {_kind(plane)}, where the original is {_kind(expected)}"
        elif summary := _unequal_samples(plane, expected, bound):
            yield f"channel {name}: {summary}"
        elif bound.is_lossy:
            lossy[name] = plane, expected
    if lossy and not (found := closeness(list(lossy.values()))).is_likeness:
        yield f"the lossy {', '.join(lossy)} must be of another picture: {found}"


def _kind(plane: Array) -> str:
    return f"{plane.shape[1]} x {plane.shape[0]} {plane.dtype.name}"


def _is_within(plane: Array, expected: Array, bound: Bound) -> Array:
    with np.errstate(all="ignore"):
        near: Array = np.isfinite(plane) & np.isfinite(expected)
        if not bound.is_lossy:
            exact = expected.astype(np.float64)
            near &= np.abs(plane - exact) <= np.maximum(bound.max_error * np.abs(exact), bound.floor)
            near &= (exact != 0) | bool(bound.floor)
    return near


def _unequal_samples(plane: Array, expected: Array, bound: Bound) -> str:
    count, first = 0, ""
    for rows in bands(*plane.shape):
        unequal = bits(plane[rows]) != bits(expected[rows])
        if bound:
            unequal &= ~_is_within(plane[rows], expected[rows], bound)
        count += int(np.count_nonzero(unequal))
        if count and not first:
            y, x = divmod(int(unequal.argmax()), plane.shape[1])
            first = f"x={x}, y={rows.start + y}"
    excess = " in being finite" if bound.is_lossy else str(bound).replace("within", " by more than")
    return f"{count:,} of {plane.size:,} samples differ{excess}, first at {first}" if count else ""


def _metadata(ours: Part, theirs: Part) -> Iterator[str]:
    owners = rules_of(ours, theirs)
    found, expected = (
        {k: v for k, v in part.metadata.items() if k != TEXTURE_KEY} for part in (ours, theirs)
    )
    for rules in owners:
        found, expected = rules.comparable(found), rules.comparable(expected)
    yield from (f"metadata {key} is not in the original" for key in found if key not in expected)
    for key, value in expected.items():
        if key not in found and not any(key in rules.later_keys for rules in owners):
            yield f"metadata {key} is missing"
        elif found.get(key, value) != value:
            yield f"metadata {key} differs"
    for rules in owners:
        yield from rules.differences(ours, theirs)
