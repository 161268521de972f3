"""Finds the flags of `encode` that an existing JPEG was not made with.

What a flag would do to this picture is compared, not the flag: `--max-error` does nothing to a depth map,
nor `--quality` to an embedded base.
"""

from __future__ import annotations

import io
import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from hdrcodec._api.description import channel_fidelities
from hdrcodec._api.files import read_original
from hdrcodec._base import ultra_hdr
from hdrcodec._base.curves import fit_hill
from hdrcodec._base.subject import choose_appearance, choose_subject
from hdrcodec._colour import colour_channels
from hdrcodec._colour.layer import Role, choose_layer
from hdrcodec._container import carrier
from hdrcodec._files.facts import declared_bounds
from hdrcodec._files.job import Settings
from hdrcodec._model import recorded
from hdrcodec._model.encode_options import RECORDED, EncodeOptions, flag_of
from hdrcodec._model.errors import HdrCodecError, OptionError
from hdrcodec._model.fidelity import EXACT
from hdrcodec._model.picture import Picture
from hdrcodec._reader.layers import outlines
from hdrcodec._reader.master import Master

_Facts = dict[str, Any]
_FIRST_METADATA_MARKER = 0xE0  # APPn and COM are the last markers.
_ROUNDING = 2e-3  # Another machine may round a fitted value the other way.


def other_options(
    data: bytes, facts: _Facts, source: Path, asked: EncodeOptions, settings: Settings
) -> tuple[str, ...]:
    """The flags that differ, for a JPEG and its `info`.

    With `--trust-dates` the source is not read, so what the encoder chooses by its samples is not compared.
    """
    master = Master(data)
    outline = Picture(outlines(master.head, master.metadata()), master.head.source_format)
    is_carried = facts["stored"] == "carried"  # It is exact whatever the bound, and has no metadata to go by.
    flags = set(() if is_carried else _bounds(facts, outline, asked))
    if not asked.fidelity.is_exact and facts["source"] and _is_unproven(data, settings):
        flags, asked = set(), asked.without_loss()
    if facts["effort"] is not None:  # The settings are an optional part of a file.
        flags.update(_settings(data, facts, asked), _recorded(facts, asked))
        if not settings.trust_dates:
            with source.open("rb") as file:
                shown = read_original(file, source.name, settings.max_bytes, settings.threads).shown
            flags.update(_view(facts, shown, asked, has_samples=True))
        elif not is_carried:
            flags.update(_view(facts, outline, asked, has_samples=False))
    return tuple(sorted(flags))


def _is_unproven(data: bytes, settings: Settings) -> bool:
    """Whether the file in a JPEG is one that stays exact whatever the bound."""
    return bool(read_original(io.BytesIO(data), "", settings.max_bytes, settings.threads).unproven)


def _bounds(facts: _Facts, outline: Picture, options: EncodeOptions) -> Iterator[str]:
    try:
        wanted = channel_fidelities(outline, options.fidelity, options.lossy_channels)
    except OptionError:
        yield "--lossy-channels"
        wanted = channel_fidelities(outline, options.fidelity, ())
    for part, declared, fidelities in zip(outline.parts, declared_bounds(facts), wanted, strict=True):
        colour = set(colour_channels(part))
        for name, bound in declared.items():
            new = fidelities.get(name, EXACT).bound
            if bound.is_lossy != new.is_lossy:
                yield "--size" if options.size else "--lossy"
            elif bound.is_lossy:
                continue  # The note has the quality or size that was asked for.
            elif bound != new and not (name in colour or (bound and name in fidelities)):
                yield "--lossy-channels"
            elif bound != new:
                yield "--max-error" if bound.max_error != new.max_error else "--floor"


def _settings(data: bytes, facts: _Facts, options: EncodeOptions) -> Iterator[str]:
    is_own = facts["tonemap"] == "own"
    is_embedded = facts["quality"] is None
    base = _jpeg_at(Path(options.base)) if isinstance(options.base, str | Path) else None
    if base:
        has_base = is_embedded and _coded(base) == _coded(carrier.take_apart(memoryview(data)))
    else:
        has_base = not is_embedded and is_own == bool(options.base)
    wants_gain_map = options.gain_map or bool(base and ultra_hdr.has_gain_map(base.jpeg))
    is_chosen = options.quality is None and options.fidelity.is_lossy  # By the encoder, for each picture.
    matches = {
        "effort": facts["effort"] == options.effort,
        "nbc": facts["nbc"] == options.nbc,
        "base": has_base,
        "quality": is_embedded or base or is_chosen or facts["quality"] == options.jpeg_quality,
        "tonemap": (facts["tonemap"] == "local") == (options.tonemap == "local"),
        "gain_map": facts["gain_map"] == wants_gain_map,
    }
    return (flag_of(name) for name, is_same in matches.items() if not is_same)


def _recorded(facts: _Facts, options: EncodeOptions) -> Iterator[str]:
    then, now = facts["options"], recorded.unpack(choose_appearance(options).recorded)
    return (flag_of(name) for name in RECORDED if then.get(name) != now.get(name))


def _jpeg_at(path: Path) -> carrier.Carrier | None:
    try:
        return carrier.take_apart(memoryview(path.read_bytes()))
    except (OSError, HdrCodecError):
        return None


def _coded(jpeg: carrier.Carrier) -> list[bytes]:
    """The segments that make the pixels. A gain map changes the others."""
    return [bytes(segment.whole) for segment in jpeg.picture if segment.marker < _FIRST_METADATA_MARKER]


def _view(facts: _Facts, picture: Picture, options: EncodeOptions, *, has_samples: bool) -> Iterator[str]:
    """The layer and the curve, whose defaults depend on the picture."""
    try:
        layer = choose_layer(picture, options.layer)
    except OptionError:
        yield "--layer"
        return
    is_same_layer = facts["layer"] == ", ".join(
        filter(None, (picture.parts[layer.part].name, *layer.channels))
    )
    if not is_same_layer and (has_samples or options.layer is not None or layer.role is Role.BEAUTY):
        yield "--layer"
    curve, given = facts["curve"], {"a": options.hill_a, "b": options.hill_b}
    wanted = {name: value for name, value in given.items() if value is not None}
    yield from (f"--hill-{name}" for name, value in wanted.items() if not curve or curve[name] != value)
    is_same_space = facts["options"].get("colorspace") == (options.colorspace and options.colorspace.lower())
    if curve and is_same_layer and is_same_space and set(options.tone_flags) <= {"--hill-a", "--hill-b"}:
        as_light = replace(options, frame=facts["options"].get("frame", "data"), hill_a=curve["a"])
        scene = choose_subject(picture, as_light, choose_appearance(options).space)
        if scene.display_referred and not wanted:
            yield from ("--hill-a", "--hill-b")
        elif has_samples:
            # The fit of b follows a, so it is judged at the a that the file has.
            fitted = {"a": fit_hill(scene, None, None).a, "b": fit_hill(scene, curve["a"], None).b}
            for name in fitted.keys() - wanted.keys():
                if not math.isclose(fitted[name], curve[name], rel_tol=_ROUNDING):
                    yield f"--hill-{name}"
