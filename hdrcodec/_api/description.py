"""What a file declares about its picture: the parts and channels, their fidelity, and the metadata."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from hdrcodec._colour import colour_channels
from hdrcodec._container import layout, writing
from hdrcodec._container.layout import Fragment
from hdrcodec._model import structs
from hdrcodec._model.errors import LimitError, OptionError
from hdrcodec._model.fidelity import EXACT, Fidelities, Fidelity
from hdrcodec._model.picture import SAMPLE_TYPES, Part, Picture, bands, is_film, narrow_bits
from hdrcodec._residual.lattice import quantize


def channel_fidelities(picture: Picture, asked: Fidelity, lossy_channels: Iterable[str]) -> Fidelities:
    """The fidelity that was asked for applies to the colour channels and to `lossy_channels`.

    Radiance pixels stay exact: their own steps are about 1%, and they cost less whole than taken apart.
    """
    named = set(lossy_channels)
    if unknown := named.difference(*(part.channels for part in picture.parts)):
        raise OptionError(f"there is no channel {min(map(str, unknown))!r} to apply the bound to")
    if named and asked.is_exact:
        raise OptionError("lossy channels need a bound: give --max-error (max_error=)")
    return [
        {}
        if asked.is_exact or (part.rgbe and not asked.is_lossy)
        else dict.fromkeys([*colour_channels(part), *(named & set(part.channels))], asked)
        for part in picture.parts
    ]


def with_earlier_loss(
    picture: Picture, wanted: Fidelities, earlier: Sequence[dict[str, float]]
) -> tuple[Fidelities, Fidelities]:
    """The fidelities to declare, and those to code with, for samples that have `earlier` error bounds.

    A declared bound holds against the first original, so this encoding may use only what is left of it.
    """
    declared, to_code = [dict(each) for each in wanted], [dict(each) for each in wanted]
    for index, bounds in enumerate(earlier):
        for name, old in bounds.items():
            asked = wanted[index].get(name, EXACT)
            if (new := asked.max_error) > old:
                left = (new - old) / (1 + old)
            else:
                left = old if old and _is_quantized(picture.parts[index], name, old) else 0.0
            declared[index][name] = replace(asked, max_error=max(old, new))
            to_code[index][name] = replace(asked, max_error=left)
    return declared, to_code


def _is_quantized(part: Part, name: str, bound: float) -> bool:
    """Whether applying a bound again would change no sample. Telling the coder of it then saves bytes."""
    plane = part.channels[name]
    strips = (np.ascontiguousarray(plane[rows]) for rows in bands(*plane.shape))
    return not part.rgbe and all(
        quantize(band, bound, narrow_bits(part, band)).tobytes() == band.tobytes() for band in strips
    )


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
            kind, (height, width) = SAMPLE_TYPES.index(plane.dtype.name), plane.shape
            channels.append(structs.Channel(name, kind, width, height, by_name.get(name, EXACT).max_error))
        parts.append(structs.Part(part.name, *part.level, bool(part.rgbe), channels))
    return structs.Head(picture.format, base, parts, groups)


def payload_of(
    picture: Picture,
    head: structs.Head,
    note: structs.Note,
    tiles: Iterable[tuple[structs.Tile, list[bytes]]],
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
        bytes(math.floor(by_name.get(name, EXACT).lossy or 0) for name in part.channels)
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
