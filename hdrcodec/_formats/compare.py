"""Bit-exact comparison of two pictures."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from hdrcodec._formats.catalog import TEXTURE_KEY, rules_of
from hdrcodec._model.picture import Array, Part, Picture, bands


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
    """What a master of release 1.0.0 did not record of the original. `differences` leaves these out."""
    pairs = zip(restored.parts, original.parts, strict=False)
    return [name for pair in pairs for rules in rules_of(*pair) for name in rules.unrecorded(*pair)]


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
