"""Finds the albedo, normal and depth that a renderer wrote beside a layer."""

from __future__ import annotations

import re
from dataclasses import dataclass

from hdrcodec._colour.layer import choose_layer, layers
from hdrcodec._filtering.layer import Layer
from hdrcodec._model.picture import Array, Part, join_channels

_NAMES = {
    "albedo": (
        *("denoisingalbedo", "denoisealbedo", "albedo", "diffusealbedo", "albedodiffuse"),
        *("diffcol", "diffusecolor", "diffusecolour", "diffusefilter", "basecolor"),
    ),
    "normal": (
        *("denoisingnormal", "denoisenormal", "shnormal", "shadingnormal", "bumpnormals", "normal"),
        *("normals", "n", "nn", "ns", "worldnormal", "worldnormals", "nworld", "geonormal", "ng"),
    ),
    "depth": ("denoisingdepth", "depth", "z", "zdepth", "dd"),
}
"""In lower case and letters only, the best first."""
_DECORATION = re.compile(r"^vray|(noice|denoise)$")
_VIEW = re.compile(r"(?<![a-z])(left|right)(?![a-z])")
_ALL_LAYERS = ("", "composite")
"""The render layers whose picture may come from any other."""


@dataclass(frozen=True, eq=False)
class Guide:
    """A layer's name, and its `(H, W, 1 or 3)` samples."""

    name: str
    samples: Array


@dataclass(frozen=True)
class _Label:
    """What a layer is called: its pass, the render layer that holds the pass, and its stereo view."""

    own: str
    holder: str
    view: str

    @classmethod
    def of(cls, name: str, part: Part) -> _Label:
        view = _VIEW.search(name.lower())
        words = [re.sub(r"[\W_]", "", word) for word in _VIEW.sub("", name.lower()).split(".")]
        words = [word for word in dict.fromkeys(words) if word] or [""]
        if len(words) > 1 and words[-1] in ("y", "t") and words[-2] in _NAMES["depth"]:
            words.pop()  # Mitsuba's manual calls its depth dd.y
        own = _DECORATION.sub("", words[-1])
        if own == "diffuse" and any(key.startswith("exr/vray") for key in part.metadata):
            own = "diffusefilter"  # Other renderers mean diffuse light.
        stated = part.metadata.get("exr/view", b"").partition(b"\0")[2].decode(errors="replace")
        return cls(own, ".".join(words[:-1]), stated or (view[0] if view else ""))


def find_guides(layer: Layer) -> dict[str, Guide]:
    """The best layer of each kind, among those that show the same pixels of the same render."""
    found = {}
    for kind, names in _NAMES.items():
        candidates = _candidates(layer, names, 1 if kind == "depth" else 3)
        if candidates:
            found[kind] = candidates[0]
    return found


def _candidates(layer: Layer, names: tuple[str, ...], channels: int) -> list[Guide]:
    picture, own = layer.picture, _own_label(layer)
    matches: list[tuple[_Label, str, list[Array]]] = []
    for name in layers(picture):
        if not any(word in re.sub(r"[\W_]", "", name.lower()) for word in (*names, "diffuse")):
            continue
        other = choose_layer(picture, name)
        part = picture.parts[other.part]
        label, planes = _Label.of(name, part), [part.channels[channel] for channel in other.channels]
        is_itself = part is layer.part and other.channels == layer.names
        is_whole = len(planes) >= channels and _line_up(planes, part, layer)
        if label.own in names and label.view == own.view and is_whole and not is_itself:
            matches.append((label, name, planes[:channels]))
    holders = {label.holder for label, _, _ in matches}
    if own.holder in holders or own.holder not in _ALL_LAYERS or len(holders) > 1:
        holder = own.holder if own.holder in holders else ""
        matches = [match for match in matches if match[0].holder == holder]
    matches.sort(key=lambda match: names.index(match[0].own))
    return [Guide(name, join_channels(planes)) for _, name, planes in matches[:1]]


def _own_label(layer: Layer) -> _Label:
    prefix = layer.names[0].rpartition(".")[0]
    is_view = _VIEW.fullmatch(prefix) is not None
    return _Label.of(f"{layer.part.name}.{prefix}{'.rgb' if is_view else ''}", layer.part)


def _line_up(planes: list[Array], part: Part, layer: Layer) -> bool:
    """Whether the planes are floats that cover just the layer's pixels."""
    window, own_window = (each.metadata.get("exr/dataWindow") for each in (part, layer.part))
    shape = layer.colour.shape[:2]
    return window == own_window and all(plane.shape == shape and plane.dtype.kind == "f" for plane in planes)
