"""Groups channels into layers by their names, and tells light from data, as bitstream-spec/layers.md says."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import Enum, IntEnum, auto

from hdrcodec._model.errors import OptionError
from hdrcodec._model.picture import Part, Picture, type_name


class Role(IntEnum):
    """What a layer holds, from the most to the least worth showing."""

    BEAUTY = auto()
    LIGHT = auto()
    UNKNOWN = auto()
    DATA = auto()
    IDENTIFIERS = auto()


class Model(Enum):
    """How a layer's channels make a colour."""

    GREY = auto()
    RGB = auto()
    XYZ = auto()
    LUMINANCE_CHROMA = auto()


class Content(Enum):
    """How a layer is best drawn."""

    LIGHT = auto()
    MEASUREMENTS = auto()
    FRACTIONS = auto()
    VECTORS = auto()
    POSITIONS = auto()
    IDENTIFIERS = auto()
    CRYPTOMATTE = auto()


@dataclass(frozen=True)
class Layer:
    """One or three channels of a part that make a picture."""

    name: str
    part: int
    channels: tuple[str, ...]
    model: Model
    role: Role


_LONGEST_NAME = 255  # Of a part, as it is repeated in the name of each of its layers.
_BEAUTY_WORDS = {"rgb", "rgba", "beauty", "combined", "composite", "final", "main", "image", "c", "ci"}
_BEAUTY_WORDS |= {"color", "colour", "default", "subimage", "part", "left", "right", "centre", "center"}
_DATA_WORD = re.compile(
    r"[npz]|n[gnsw]|p[ow]|pref|pworld|zback|uvw?|st|ao|mv|(alpha|depth|normal|tangent|position|motion|vector"
    r"|velocity|forward|backward|flow|disparity|mask|matte|mist|occlusion|opacity|coverage|roughness"
    r"|metalness|variance|sample|count|time|distance|displacement|height|bump|data)s?"
    r"|.+(depth|normals?|position|vectors?|mask|matte)"
)
_IDENTIFIER_WORD = re.compile(r"crypto.*|index.*|(object|material|instance|prim)?ids?")
_VECTOR_WORD = re.compile(r"n[gnsw]?|mv|.*(normal|tangent|vector|motion|velocity|forward|backward|flow)s?")
_POSITION_WORD = re.compile(r"p[ow]?|pref|pworld|.*positions?")
_FRACTION_WORD = re.compile(
    r"a|ao|uvw?|st|.*(alpha|mask|matte|occlusion|opacity|coverage|roughness|metalness)s?"
)
_SHORT_NAMES = {
    "red": "r",
    "green": "g",
    "blue": "b",
    "alpha": "a",
    "luminance": "y",
    "grey": "y",
    "gray": "y",
}
_TRIPLES = {
    ("r", "g", "b"): Model.RGB,
    ("ry", "y", "by"): Model.LUMINANCE_CHROMA,
    ("x", "y", "z"): Model.XYZ,
    ("0", "1", "2"): Model.RGB,
}


def layers(picture: Picture) -> list[str]:
    """The names that `choose_scene` accepts, in file order."""
    return list(_layers_by_name(picture))


def colour_channels(part: Part) -> list[str]:
    """The channels of every layer that hold light: not alpha, chroma ratios, depth, IDs or other data."""
    light: set[str] = set()
    for layer in _part_layers(part, 0):
        if layer.role <= Role.LIGHT:
            light.update(layer.channels[1:2] if layer.model is Model.LUMINANCE_CHROMA else layer.channels)
    return [name for name in part.channels if name in light]


def choose_layer(picture: Picture, name: str | None) -> Layer:
    """The layer called `name`, or else the first of those most worth showing."""
    choices = _layers_by_name(picture)
    if not choices:
        raise OptionError("the picture has no channels")
    if name is None:
        ranked = sorted(choices.values(), key=lambda layer: (layer.role, layer.model is Model.GREY))
        peers = (layer for layer in ranked if layer.role is ranked[0].role)
        return next((layer for layer in peers if not _is_blank_pass(picture, layer)), ranked[0])
    # A Cryptomatte's IDs are in its first rank. The layer of its own name is optional, and often black.
    ranks = [layer for layer in _ending_in(choices, f"{name}00") if layer.role is Role.IDENTIFIERS]
    if len(ranks) == 1 and (name not in choices or _is_blank_pass(picture, choices[name])):
        return ranks[0]
    if name in choices:
        return choices[name]
    endings = _ending_in(choices, name)
    if len(endings) == 1:
        return endings[0]
    raise OptionError(f"no single layer is called {name!r}; choose from {', '.join(map(repr, choices))}")


def _ending_in(choices: dict[str, Layer], name: str) -> list[Layer]:
    return [layer for key, layer in choices.items() if f".{key}".lower().endswith(f".{name}".lower())]


def content_of(layer: Layer) -> Content:
    """What a layer's names say that it holds."""
    if layer.role < Role.DATA:
        return Content.LIGHT
    suffix = layer.channels[0].rpartition(".")[2].lower()
    words, is_grey = _words(layer.name), layer.model is Model.GREY
    if layer.role is Role.IDENTIFIERS:
        if is_grey and suffix in ("a", "alpha"):
            return Content.FRACTIONS
        if not is_grey and layer.name[-2:].isdigit():
            return Content.CRYPTOMATTE
        is_coloured = not is_grey and any(word.startswith("crypto") for word in words)
        return Content.FRACTIONS if is_coloured else Content.IDENTIFIERS
    if is_grey and suffix not in ("x", "y", "z", "w", "u", "v"):
        words = [word for word in words if _FRACTION_WORD.fullmatch(word)]
    elif is_grey and "disparity" in words and suffix != "z":
        return Content.VECTORS
    for pattern, content in (
        (_POSITION_WORD, Content.POSITIONS),
        (_VECTOR_WORD, Content.VECTORS),
        (_FRACTION_WORD, Content.FRACTIONS),
    ):
        if any(map(pattern.fullmatch, words)):
            return content
    return Content.VECTORS if layer.model is Model.XYZ else Content.MEASUREMENTS


def main_layer(part: Part) -> Layer:
    """The layer that a preview of this part, at whatever level, would show."""
    return choose_layer(Picture([replace(part, level=(0, 0))]), None)


def _is_blank_pass(picture: Picture, layer: Layer) -> bool:
    """Whether a layer other than the beauty is zero on a coarse grid."""
    planes = (picture.parts[layer.part].channels[name] for name in layer.channels)
    return layer.role is not Role.BEAUTY and not any(
        any(plane[:: len(plane) // 64 + 1, :: plane.shape[1] // 64 + 1].tobytes()) for plane in planes
    )


def _layers_by_name(picture: Picture) -> dict[str, Layer]:
    """The full-resolution layers of all parts. A repeated name gets a number."""
    named: dict[str, Layer] = {}
    for index, part in enumerate(picture.parts):
        if part.level == (0, 0):
            for layer in _part_layers(part, index):
                named[f"{layer.name}#{len(named)}" if layer.name in named else layer.name] = layer
    return named


def _part_layers(part: Part, index: int) -> Iterator[Layer]:
    """A layer for each triple of channels with a common prefix, and one for each channel left over."""
    groups: dict[str, dict[str, str]] = {}
    for name in part.channels:
        prefix, _, suffix = name.rpartition(".")
        group = groups.setdefault(prefix, {})
        short = _SHORT_NAMES.get(suffix.lower(), suffix.lower())
        group[name + "." if short in group else short] = name
    part_name, mattes, type_roles = part.name[:_LONGEST_NAME], _cryptomattes(part), _type_roles(part)
    for prefix, group in groups.items():
        path = _join(part_name, prefix)
        role = _role(part_name, prefix, mattes)
        alone = len(group) == 1
        triple = next((keys for keys in _TRIPLES if set(keys) <= set(group)), None)
        if triple:
            channels = tuple(group.pop(key) for key in triple)
            model = _TRIPLES[triple]
            is_vector = model is Model.XYZ and (bool(prefix) or role is not Role.BEAUTY)
            least = Role.DATA if is_vector else Role.BEAUTY
            name = path or "".join(channels if model is not Model.LUMINANCE_CHROMA else "YC")
            yield Layer(name, index, channels, model, max(role, least, type_roles[channels[0]]))
        for short, channel in group.items() if not part.rgbe else ():
            own = max(_channel_role(short, channel, group), type_roles[channel])
            name = path if alone and path else _join(part_name, channel)
            yield Layer(name, index, (channel,), Model.GREY, max(role, own))


def _join(part_name: str, name: str) -> str:
    """A name qualified by its part, unless it repeats the part's name."""
    if f"{name}.".startswith(f"{part_name}."):
        return name
    return ".".join(filter(None, (part_name, name)))


def _role(part_name: str, prefix: str, mattes: set[bytes]) -> Role:
    """What the name of a layer, or of its part, says that it holds."""
    label = prefix or part_name
    stem = re.sub(r"\d\d$", "", label).encode(errors="replace")  # A Cryptomatte's name, less its rank
    if stem and b"string\0" + stem in mattes:
        return Role.IDENTIFIERS
    if _words(label.rpartition(".")[2]) == ["combined"]:  # Blender's beauty, in a view layer of any name
        return Role.BEAUTY
    words = _words(f"{part_name}.{prefix}")
    return Role.BEAUTY if set(words) <= _BEAUTY_WORDS else _words_role(words, Role.LIGHT)


def _channel_role(short: str, channel: str, group: dict[str, str]) -> Role:
    """What the name of a channel outside any triple says that it holds."""
    is_luminance = short == "y" and "x" not in group and not group.keys() >= set("cmyk")
    if short in ("r", "g", "b") or short.isdigit() or is_luminance:
        return Role.BEAUTY
    return _words_role(_words(channel.rpartition(".")[2]), Role.DATA if short == "a" else Role.UNKNOWN)


def _type_roles(part: Part) -> dict[str, Role]:
    """OpenEXR keeps its unsigned type for identifiers; a whole uint32 image of another format is light."""
    is_exr = any(key.startswith("exr/") for key in part.metadata)
    is_mixed = any(plane.dtype.kind == "f" for plane in part.channels.values())
    wide = Role.IDENTIFIERS if is_exr or is_mixed else Role.BEAUTY
    return {
        name: wide if type_name(plane.dtype) == "uint32" else Role.BEAUTY
        for name, plane in part.channels.items()
    }


def _words_role(words: list[str], otherwise: Role) -> Role:
    if any(map(_IDENTIFIER_WORD.fullmatch, words)):
        return Role.IDENTIFIERS
    return Role.DATA if any(map(_DATA_WORD.fullmatch, words)) else otherwise


def _words(name: str) -> list[str]:
    """The lower-case words of a name in snake case, camel case or with spaces."""
    return [word.lower() for word in re.findall(r"[A-Z]+s?(?![a-z])|[A-Z]?[a-z]+", name)]


def _cryptomattes(part: Part) -> set[bytes]:
    """The attributes in which the header names its Cryptomattes."""
    return {
        value
        for key, value in part.metadata.items()
        if key.startswith("exr/cryptomatte/") and key.endswith("/name")
    }
