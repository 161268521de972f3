"""What a file declares about its picture: the parts and channels, their fidelity, and the metadata."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from hdrcodec._colour import colour_channels
from hdrcodec._container import layout, writing
from hdrcodec._container.layout import Fragment
from hdrcodec._model import structs
from hdrcodec._model.bound import Bound, Bounds
from hdrcodec._model.errors import LimitError, OptionError
from hdrcodec._model.fidelity import EXACT, Fidelities, Fidelity
from hdrcodec._model.picture import SAMPLE_TYPES, Part, Picture, bands, is_film, narrow_bits, type_name
from hdrcodec._residual.lattice import mantissa_table, quantize, quantize_rgbe
from hdrcodec._residual.wavelet.layers import can_be_lossy


def channel_fidelities(picture: Picture, asked: Fidelity, lossy_channels: Iterable[str]) -> Fidelities:
    """The fidelity that was asked for applies to the colour channels and to `lossy_channels`."""
    named = set(lossy_channels)
    if unknown := named.difference(*(part.channels for part in picture.parts)):
        raise OptionError(f"there is no channel {min(map(str, unknown))!r} to apply the bound to")
    if named and asked.is_exact:
        raise OptionError("lossy channels need a bound: give --max-error (max_error=)")
    return [
        {} if asked.is_exact else dict.fromkeys(_changeable(part, named, asked), asked)
        for part in picture.parts
    ]


def _changeable(part: Part, named: set[str], asked: Fidelity) -> list[str]:
    """A Radiance pixel's three colours go together, and its exponent has no bound of its own."""
    names = list(part.channels)[:3] if part.rgbe else [*colour_channels(part), *(named & set(part.channels))]
    return [name for name in names if not asked.is_lossy or can_be_lossy(part.channels[name])]


def with_earlier_loss(picture: Picture, wanted: Fidelities, earlier: Bounds) -> tuple[Fidelities, Fidelities]:
    """The fidelities to declare, and those to code with, for samples that have `earlier` bounds.

    A declared bound holds against the first original, so this encoding may use only what is left of it.
    A channel that was lossy stays marked so, however it is coded now.
    """
    declared, to_code = [dict(each) for each in wanted], [dict(each) for each in wanted]
    for index, bounds in enumerate(earlier):
        for name, old in bounds.items():
            asked = wanted[index].get(name, EXACT)
            new = Bound.loosest([old, asked.bound])
            if not old:
                continue
            if new.is_lossy:
                declared[index][name] = Fidelity(lossy=new.quality)
            elif left := _what_is_left(new, old):
                declared[index][name], to_code[index][name] = Fidelity(new.max_error, new.floor), left
            else:
                declared[index][name] = same = Fidelity(old.max_error, old.floor)
                to_code[index][name] = same if _is_quantized(picture.parts[index], name, old) else EXACT
    return declared, to_code


def _what_is_left(new: Bound, old: Bound) -> Fidelity | None:
    """The error that may be added to an old bound's. There is least room where the new floor ends."""
    used = max(
        old.max_error / new.max_error if new.max_error else 1, old.floor / new.floor if new.floor else 0
    )
    if used >= 1:
        return None
    return Fidelity(new.max_error * (1 - used) / (1 + new.max_error * used), new.floor * (1 - used))


def _is_quantized(part: Part, name: str, bound: Bound) -> bool:
    """Whether applying a bound again would change no sample. Telling the coder of it then saves bytes."""
    planes = list(part.channels.values()) if part.rgbe else [part.channels[name]]
    for rows in bands(*planes[0].shape):
        old = [np.ascontiguousarray(plane[rows]) for plane in planes]
        new = quantize_rgbe(old, bound) if part.rgbe else [quantize(old[0], bound, narrow_bits(part, old[0]))]
        if any(before.tobytes() != after.tobytes() for before, after in zip(old, new, strict=True)):
            return False
    return True


def describe(
    picture: Picture, fidelities: Fidelities, groups: list[structs.Group], base: structs.Base
) -> structs.Head:
    """The `Head` of a picture, or a refusal of what the format's lists cannot hold."""
    counts = [
        ("channels in one part", max(len(part.channels) for part in picture.parts), layout.MAX_ITEMS),
        ("parts, layers or groups of four channels", len(groups), layout.MAX_ITEMS),
        ("metadata entries", sum(len(part.metadata) for part in picture.parts), layout.MAX_ENTRIES),
    ]
    for what, count, limit in counts:
        if count > limit:
            raise LimitError(f"the picture has {count:,} {what}, past the format's limit of {limit:,}")
    parts = []
    for part, by_name in zip(picture.parts, fidelities, strict=True):
        channels = []
        for name, plane in part.channels.items():
            kind, (height, width) = SAMPLE_TYPES.index(type_name(plane.dtype)), plane.shape
            channels.append(structs.Channel.within(by_name.get(name, EXACT).bound, name, kind, width, height))
        parts.append(structs.Part(part.name, *part.level, bool(part.rgbe), channels))
    return structs.Head(picture.format, base, parts, groups)


def with_mantissa_tables(head: structs.Head, to_code: Fidelities) -> structs.Head:
    """The `Head` with a table for each Radiance part whose bound leaves it fewer mantissas."""
    parts = []
    for part, by_name in zip(head.parts, to_code, strict=True):
        share = by_name.get(part.channels[0].name, EXACT).max_error
        table = mantissa_table(Bound(share)) if part.rgbe and share else b""
        parts.append(replace(part, rgbe=structs.TABLED, mantissas=table) if table else part)
    return replace(head, parts=parts)


def payload_of(
    picture: Picture,
    head: structs.Head,
    note: structs.Note,
    tiles: Iterable[writing.BuiltTile],
    declared: Fidelities = (),
) -> list[Fragment]:
    """The payload with a picture's metadata and its coded tiles. Channels `declared` lossy are marked so."""
    entries = [
        structs.Entry(index, *entry)
        for index, part in enumerate(picture.parts)
        for entry in part.metadata.items()
    ]
    features = structs.Feature(0)
    if any(narrow_bits(part, plane) for part in picture.parts for plane in part.channels.values()):
        features |= structs.Feature.SIGN
    if any(map(is_film, picture.parts)):
        features |= structs.Feature.FILM
    qualities = [
        bytes(by_name.get(name, EXACT).bound.quality for name in part.channels)
        for part, by_name in zip(picture.parts, declared, strict=False)
    ]
    loss = structs.Loss(qualities) if any(map(any, qualities)) else None
    return writing.build_payload(head, structs.Meta(entries), note, tiles, features, loss)


def outline_of(picture: Picture, head: structs.Head, note: structs.Note) -> list[Fragment]:
    """The payload that describes a carried file. That file has the metadata, so only the keys are stored."""
    parts = [
        replace(part, metadata={k: v if k == "npy/layout" else b"" for k, v in part.metadata.items()})
        for part in picture.parts
    ]
    exact = describe(picture, [{}] * len(parts), head.groups, head.base)
    return payload_of(replace(picture, parts=parts), exact, note, ())
