"""Finds a part, or a layer's channels, by the name that a user gives."""

import re
from collections.abc import Sequence
from numbers import Integral

import numpy as np

from hdrcodec._colour.layer import Model, choose_layer
from hdrcodec._model import structs
from hdrcodec._model.errors import OptionError
from hdrcodec._model.picture import Part, Picture

_CUSTOMARY_ORDER = (
    "r",
    "red",
    "g",
    "green",
    "b",
    "blue",
    "x",
    "y",
    "ry",
    "by",
    "z",
    "u",
    "v",
    "w",
    "a",
    "alpha",
)


def outlines(head: structs.Head, metadata: Sequence[dict[str, bytes]]) -> list[Part]:
    """The file's parts, with ones for samples."""
    return [
        Part(
            {c.name: np.broadcast_to(np.ones((), c.dtype), (c.height, c.width)) for c in part.channels},
            part.name,
            (part.level_x, part.level_y),
            bool(part.rgbe),
            entries,
        )
        for part, entries in zip(head.parts, metadata, strict=True)
    ]


def part_index(head: structs.Head, part: int | str) -> int:
    """The index of a part, from an index that may count from the end or from the name of its top level."""
    count = len(head.parts)
    if isinstance(part, str):
        names = [each.name for each in head.parts]
        if part not in names:
            known = ", ".join(map(repr, list(dict.fromkeys(names))[:40]))
            raise OptionError(f"there is no part {part!r}; there are {known}")
        return names.index(part)
    if isinstance(part, bool) or not isinstance(part, Integral) or not -count <= int(part) < count:
        raise OptionError(f"part must be a name or an index from 0 to {count - 1}, not {part!r}")
    return int(part) % count


def layer_channels(parts: list[Part], name: str) -> dict[int, list[str]]:
    """Channels by part. `name` is tried as a part, then as a channel prefix, then as a preview's layer."""
    tops = {index: part for index, part in enumerate(parts) if part.level == (0, 0)}
    if found := {index: list(part.channels) for index, part in tops.items() if name and part.name == name}:
        return found
    ranks = r"(\d\d)?" if "crypto" in name.lower() else ""
    for rest in r"[^.]+", r".+":
        pattern = re.compile(rf"{re.escape(name)}{ranks}\.{rest}")
        for index, part in tops.items():
            names = [n for n in part.channels if any(map(pattern.fullmatch, (n, f"{part.name}.{n}")))]
            if name and names:
                found[index] = names
        if found:
            return found
    layer = choose_layer(Picture(parts), name)
    part, prefix = parts[layer.part], layer.channels[0].rpartition(".")[0]
    if part.rgbe or (part.name and layer.name == part.name):
        return {layer.part: list(part.channels)}
    names = list(layer.channels)
    if prefix and layer.model is not Model.GREY:
        names += [n for n in part.channels if n.rpartition(".")[0] == prefix]
    elif layer.model is not Model.GREY or names == ["Y"]:
        names.append("A")
    return {layer.part: [n for n in part.channels if n in names]}


def in_customary_order(names: Sequence[str]) -> list[str]:
    """R, G, B, A and X, Y, Z within each prefix, though OpenEXR stores them by the alphabet."""
    prefixes = list(dict.fromkeys(name.rpartition(".")[0] for name in names))

    def rank(name: str) -> tuple[int, int]:
        prefix, _, suffix = name.rpartition(".")
        is_known = suffix.lower() in _CUSTOMARY_ORDER
        return prefixes.index(prefix), _CUSTOMARY_ORDER.index(suffix.lower()) if is_known else len(
            _CUSTOMARY_ORDER
        )

    return sorted(names, key=rank)
