"""Checks the options for exposure and colour, and looks up what they name."""

import os
from collections.abc import Mapping
from typing import Any, NamedTuple

from hdrcodec._base.fixed import MAX_STOPS
from hdrcodec._colour import ocio
from hdrcodec._colour.encoding import SPACES, Named
from hdrcodec._model import options, recorded
from hdrcodec._model.errors import OptionError


class Appearance(NamedTuple):
    """What the options come to.

    Attributes:
        recorded: The `options` of the file's note.
    """

    exposure: float | None
    space: Named | None
    view: ocio.View | None
    recorded: bytes


def choose_appearance(given: Mapping[str, Any]) -> Appearance:
    """From the options of `encode`. No picture is needed, so a whole folder can be refused at once."""
    exposure, name = given["exposure"], given["colorspace"]
    if exposure is not None:
        exposure = options.number("exposure", exposure, -MAX_STOPS, MAX_STOPS)
    for option, kind in {"colorspace": str, "view": str, "ocio": str | os.PathLike}.items():
        if given[option] is not None and not (isinstance(given[option], kind) and given[option]):
            raise OptionError(f"{option} must be a name, not {given[option]!r}")
    if len(makers := tone_options(given)) > 1 and (exposure is not None or has_view(given)):
        raise OptionError(f"{makers[0]} and {makers[1]} each decide the preview's tones; choose one")
    view = (
        ocio.open_view(given["view"] or "default", ocio.locate(given["ocio"]), name)
        if has_view(given)
        else None
    )
    name = name and name.lower()
    space = (view and view.space) or SPACES.get(name)
    if name and not space:
        others = "or one of the config's" if view else "or, with --view, one of an OpenColorIO config's"
        raise OptionError(
            f"there is no colour space {given['colorspace']!r}; choose {', '.join(SPACES)}, {others}"
        )
    if view and view.is_raw:
        space = SPACES["linear-rec709"]  # It leaves the samples as they are.
    used = {
        "exposure": exposure,
        "colorspace": name,
        "view": view and view.name,
        "ocio": view and view.config,
    }
    return Appearance(exposure, space, view, recorded.pack({**given, **used}))


def has_view(given: Mapping[str, Any]) -> bool:
    """A config alone stands for its default view."""
    return given["view"] is not None or given["ocio"] is not None


def tone_options(given: Mapping[str, Any]) -> list[str]:
    """The options given that replace the fitted curve. An exposure is part of a view."""
    found = {
        "--view": has_view(given),
        "--exposure": given["exposure"] is not None and not has_view(given),
        "--base": given["base"] is not None,
        "--tonemap local": given["tonemap"] == "local",
        "--hill-a": given["hill_a"] is not None,
        "--hill-b": given["hill_b"] is not None,
    }
    return [flag for flag, is_given in found.items() if is_given]
