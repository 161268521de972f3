"""Fitting a picture to what a file format can hold."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from hdrcodec._colour import interop
from hdrcodec._colour.alpha import coverage, straighten
from hdrcodec._colour.layer import Model, choose_layer, main_layer
from hdrcodec._colour.space import Space, find_encoding, find_space
from hdrcodec._colour.transfer import LINEAR, SRGB
from hdrcodec._formats import colour, samples
from hdrcodec._formats.catalog import FORMATS, TEXTURE_KEY, Format, rules_of, with_shared_keys
from hdrcodec._formats.interface import Alpha, Losses
from hdrcodec._model.errors import OptionError
from hdrcodec._model.limits import check_enlargement
from hdrcodec._model.orientation import upright
from hdrcodec._model.picture import (
    SAMPLE_TYPES,
    Array,
    Part,
    Picture,
    narrow_bits,
    rgbe_to_float,
    split_channels,
)

_SHARED_TITLES = {
    "chromaticities": "the chromaticities",
    "icc": "the ICC profile",
    "cicp": "the cICP colour description",
    "exif": "the Exif data",
    "xmp": "the XMP data",
}
_SHARED_SIZES = {"orientation": 1, "cicp": 4, "chromaticities": 32}


@dataclass(eq=False)
class _Fitted(Picture):
    """A converted picture. It is not converted twice, as its tags may only approximate the source's."""

    target: Format | None = None


def convert(picture: Picture, target: Format, *, allow_loss: bool) -> tuple[Picture, list[str]]:
    """The picture as the target's writer needs it, and notes on what the file will not carry.

    Raises:
        OptionError: Precision, channels or parts would be dropped, and `allow_loss` is false.
    """
    if isinstance(picture, _Fitted) and picture.target is target:
        return picture, []
    _check(picture)
    picture = with_shared_keys(picture, target)
    conversion = _Conversion(target, allow_loss=allow_loss)
    tagged = colour.tag_sources(picture, target)
    parts = [conversion.fit(part, tagged.get(part)) for part in conversion.choose_parts(picture.parts)]
    target.rules.check(Picture(parts, picture.format), conversion)
    if "A" in parts[0].channels and (note := _alpha_note(picture, target)):
        conversion.notes.append(note)
    return _Fitted(parts, picture.format, target), list(dict.fromkeys(conversion.notes))


def _check(picture: Picture) -> None:
    """Refuse what no file could have given: callers can build pictures of their own."""
    if not picture.parts or not all(part.channels for part in picture.parts):
        raise OptionError("a picture needs at least one part, and each part a channel")
    if picture.parts[0].level != (0, 0):
        raise OptionError("a picture starts with a part at level (0, 0)")
    for part in picture.parts:
        for name, plane in part.channels.items():
            if plane.ndim != 2 or plane.size == 0 or plane.dtype.name not in SAMPLE_TYPES:
                raise OptionError(f"channel {name} must be a filled 2-D array of {', '.join(SAMPLE_TYPES)}")
        kinds = {(plane.shape, plane.dtype.name) for plane in part.channels.values()}
        if part.rgbe and (list(part.channels) != list("RGBE") or kinds != {(part.shape, "uint8")}):
            raise OptionError("a Radiance part has the uint8 channels R, G, B and E, all of one size")


def _is_malformed(key: str, value: bytes) -> bool:
    """Whether a shared key's value cannot mean anything. A master or a caller can give any bytes."""
    is_bad_size = len(value) != _SHARED_SIZES.get(key, len(value))
    return is_bad_size or (key == "orientation" and not 1 <= value[0] <= 8)


def _declared_alpha(part: Part) -> Alpha:
    return next((alpha for rules in rules_of(part) if (alpha := rules.declared_alpha(part))), "")


def _alpha_note(picture: Picture, target: Format) -> str | None:
    """A warning where samples stay as they are, but the target gives alpha the other meaning."""
    part, source = picture.parts[0], FORMATS.get(picture.format)
    declared, wanted = _declared_alpha(part), target.rules.alpha
    if wanted == "premultiplied" and "straight" in (declared, source and source.rules.alpha):
        return f"the colours are not multiplied by alpha, though {target.title} readers expect that"
    if wanted == "straight" and declared == "premultiplied" and part.channels["A"].dtype.kind == "u":
        return f"the colours are multiplied by alpha, though {target.title} readers do not expect that"
    return None


class _Conversion(Losses):
    def __init__(self, target: Format, *, allow_loss: bool) -> None:
        super().__init__(target.title, allow_loss=allow_loss)
        self.target = target
        self.rules = target.rules

    def choose_parts(self, parts: list[Part]) -> list[Part]:
        if self.target.has_parts or len(parts) == 1:
            return parts
        chosen = parts[choose_layer(Picture(parts), None).part]
        which = repr(chosen.name) if chosen.name else "one"
        self.lose(f"all but {which} of the {len(parts)} parts or levels")
        return [chosen]

    def fit(self, part: Part, tagged: Part | None) -> Part:
        """The part as the target holds it, in the colour space of `tagged` if that needs translating."""
        part, space = self.fit_colours(part, tagged) if tagged else (part, None)
        if part.rgbe and not self.rules.is_rgbe:
            light = rgbe_to_float(list(part.channels.values()))
            part = replace(part, channels=split_channels(light), rgbe=False)
        depth = narrow_bits(part, next(iter(part.channels.values())))
        if self.rules.has_free_channels:
            channels = {
                name: self.fit_types({name: plane}, depth)[name] for name, plane in part.channels.items()
            }
            part = replace(part, channels=channels)
        elif not part.rgbe:
            channels = self.choose_channels(self.fit_inks(self.fit_sizes(part)))
            is_data = interop.interop_id(tagged or part) == interop.DATA
            srgb = not is_data and self.takes_srgb_curve(channels, part, space)
            straight = _declared_alpha(part) == "straight"
            part = replace(part, channels=self.fit_types(channels, depth, srgb=srgb, straight=straight))
            space = replace(space, curve=SRGB) if space and srgb else space
            part = self.rules.fit_samples(part, depth, self)
            if part.name:
                self.omit("part names")
        if space:
            part, notes = colour.translate(part, space, self.target)
            self.notes += notes
        return self.fit_metadata(part)

    def fit_colours(self, part: Part, tagged: Part) -> tuple[Part, Space | None]:
        """The part without tags that would mislead, in RGB if it must be, and the space that it is in."""
        space = find_space(tagged)
        part, notes = colour.without_overridden(part, tagged, space, self.target)
        self.notes += notes
        if not space:
            return part, None
        if colour.needs_rgb(part, space, self.target):
            self.lose("precision in turning XYZ into RGB")
            return colour.as_rgb(part, tagged, space), None
        part, notes = colour.fit_xyz(part, tagged, space, self.target)
        self.notes += notes
        return part, space

    def takes_srgb_curve(self, channels: dict[str, Array], part: Part, space: Space | None) -> bool:
        """Whether the channels are floats with no curve of their own that will be rounded to integers."""
        wanted = self.target.sample_types[-1]
        planes = channels.values()
        if wanted.startswith("float") or next(iter(planes)).dtype.kind != "f":
            return False
        if part.metadata.keys() & {"icc", "cicp"} or (space and space.curve not in (LINEAR, None)):
            return False
        return not all(samples.holds(wanted, plane) for plane in planes)

    def fit_sizes(self, part: Part) -> Part:
        """Subsampled channels at full size. Repeating their samples loses nothing."""
        shape = part.shape
        check_enlargement(
            sum(plane.size for plane in part.channels.values()), math.prod(shape) * len(part.channels)
        )
        small = [name for name, plane in part.channels.items() if plane.shape != shape]
        channels = part.channels | {name: samples.enlarged(part.channels[name], shape) for name in small}
        if self.target.layouts and (layer := main_layer(part)).model is Model.LUMINANCE_CHROMA:
            self.lose("precision in turning luminance and chroma into RGB")
            planes = [channels.pop(name) for name in layer.channels]
            channels = split_channels(samples.mixed(planes, find_encoding(part, layer))) | channels
        elif small:
            self.notes.append(f"the subsampled channels {_listed(small)} are repeated to full size")
        return replace(part, channels=channels)

    def fit_inks(self, part: Part) -> Part:
        """CMYK as RGB, for a target whose channels can only be grey or RGB."""
        if not self.target.layouts or list(part.channels)[:4] != list("CMYK"):
            return part
        self.lose("the separation in turning CMYK into RGB, as ideal inks")
        channels = dict(part.channels)
        *inks, black = (channels.pop(name) for name in "CMYK")
        colours = {name: samples.reflected(ink, black) for name, ink in zip("RGB", inks, strict=True)}
        return replace(part, channels=colours | channels)

    def choose_channels(self, part: Part) -> dict[str, Array]:
        """The channels that the target has room for, colour first."""
        layer = main_layer(part)
        names = list(layer.channels)
        alpha = [f"{names[0][: names[0].rfind('.') + 1]}{letter}" for letter in "Aa"]
        names += [name for name in alpha if name in part.channels and name not in names][:1]
        layouts = self.target.layouts
        if not layouts:
            names = names if layer.model is Model.RGB or names[0] == "Y" else []
            names += [name for name in part.channels if name not in names]
        else:
            if len(names) in (2, 4) and "RGBA" not in layouts:
                names.pop()
            if dropped := [name for name in part.channels if name not in names]:
                self.lose(f"the channel{'s' * (len(dropped) > 1)} {_listed(dropped)}")
        if "".join(names) not in ("Y", "YA", "RGB", "RGBA") and not names[-1].isdigit():
            self.omit(f"channel names; the order is {', '.join(names)}")
        planes = [part.channels[name] for name in names]
        if not layouts:
            return dict(zip(names, planes, strict=True))
        if len(planes) == 1 and "Y" not in layouts:
            planes *= 3
        return dict(zip("YA" if len(planes) < 3 else "RGBA", planes, strict=False))

    def fit_types(
        self, channels: dict[str, Array], depth: int | None, *, srgb: bool = False, straight: bool = False
    ) -> dict[str, Array]:
        """The channels in one sample type that the target has."""
        source = np.result_type(*{plane.dtype for plane in channels.values()}).name
        wanted = source if source in self.target.sample_types else self.target.sample_types[-1]
        if all(samples.holds(wanted, plane) for plane in channels.values()):
            if source in ("uint8", "uint16", "int8", "int16") and wanted.startswith("float"):
                self.notes.append(f"the {source} samples keep their values and are not scaled to 0..1")
            elif depth and not self.rules.has_narrow_samples and not wanted.startswith("float"):
                self.notes.append(f"the {depth}-bit samples keep their values and are not scaled to {wanted}")
            return {name: samples.cast(plane, wanted) for name, plane in channels.items()}
        if wanted.startswith("float"):
            rounded = {name: samples.cast(plane, wanted) for name, plane in channels.items()}
            is_cut = any(map(samples.left_range, channels.values(), rounded.values()))
            cut = ", and all values beyond its range" if is_cut else ""
            self.lose(f"precision in rounding {source} samples to {wanted}{cut}")
            return rounded
        clipping = ", and all values outside 0..1" if source.startswith("float") else ""
        self.lose(f"precision in rounding {source} samples to {wanted}{clipping}")
        if straight or "A" not in channels or not source.startswith("float"):
            return samples.for_display(channels, wanted, srgb=srgb, depth=depth)
        return self.fit_alpha(channels, wanted, srgb=srgb)

    def fit_alpha(self, channels: dict[str, Array], wanted: str, *, srgb: bool) -> dict[str, Array]:
        """Premultiplied floats, alpha last, as integers with straight alpha."""
        *colours, opacity = channels.values()
        divisor = coverage(colours, opacity)
        shown = samples.for_display(channels, wanted, srgb=srgb, divisor=divisor)
        if divisor is not None:
            return shown
        *colours, opacity = shown.values()
        planes, note = straighten(colours, opacity)
        self.notes += filter(None, [note])
        return dict(zip(shown, planes, strict=True))

    def fit_metadata(self, part: Part) -> Part:
        carried = {}
        for key, value in part.metadata.items():
            owner = key.partition("/")[0]
            if _is_malformed(key, value):
                self.omit(f"the malformed metadata {key}")
            elif (
                key in self.target.shared_keys and self.rules.accepts(key, value)
            ) or owner == self.target.name:
                carried[key] = value
            elif key == "orientation":
                part = self.turn_upright(part, value)
            elif owner in FORMATS:
                if loss := FORMATS[owner].rules.describe_loss(key, value, FORMATS[owner].title):
                    self.omit(loss)
            elif key != TEXTURE_KEY:
                self.omit(_SHARED_TITLES.get(key, f"the metadata {key}"))
        return replace(part, metadata=carried)

    def turn_upright(self, part: Part, orientation: bytes) -> Part:
        if orientation == b"\1":
            return part
        self.notes.append(f"the pixels are turned upright, as {self.target.title} has no orientation tag")
        channels = {name: upright(plane, orientation[0]) for name, plane in part.channels.items()}
        return replace(part, channels=channels)


def _listed(names: list[str]) -> str:
    return ", ".join(names[:6]) + (f" and {len(names) - 6} more" if len(names) > 6 else "")
