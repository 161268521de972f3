"""A display and view of an OpenColorIO config, and that config's colour spaces."""

import importlib.util
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from hdrcodec._colour import primaries
from hdrcodec._colour.encoding import Named
from hdrcodec._colour.transfer import Transfer
from hdrcodec._model.errors import OptionError
from hdrcodec._model.picture import Array

_BUILT_IN = "ocio://studio-config-latest"
_LINEAR_SRGB_NAMES = ("lin_rec709_scene", "lin_rec709_srgb", "lin_rec709", "lin_srgb")
_BRIGHTEST = 65504  # Infinity would turn into NaN on its way through a view.


@dataclass(frozen=True)
class View:
    """How a viewer shows light.

    Attributes:
        name: `DISPLAY/VIEW`, as the config spells it.
        config: The config's own name, or else its file's.
        show: From `(..., 3)` linear sRGB light to the display's signal.
        space: The config's colour space that was asked for, if it has it.
        find_space: The config's colour space of any name, if it has one that is not data.
        is_raw: The view applies no colour management, so it is to be given the samples themselves.
    """

    name: str
    config: str
    show: Transfer
    space: Named | None
    find_space: Callable[[str], Named | None]
    is_raw: bool


def locate(config: str | os.PathLike[str] | None) -> str:
    """The config to use, in a form that means the same in another folder and another environment."""
    name = os.fspath(config or os.environ.get("OCIO") or _BUILT_IN)
    return name if name.startswith("ocio://") else str(Path(name).absolute())


def open_view(name: str, config_path: str, colorspace: str | None) -> View:
    """The view called `DISPLAY/VIEW`, `VIEW` on the default display, or `default`.

    Raises:
        OptionError: OpenColorIO is missing, or the config cannot be read or has no such view.
    """
    try:
        import PyOpenColorIO
    except ImportError:
        raise OptionError(
            "--view and --ocio (view=, ocio=) need OpenColorIO: pip install opencolorio"
        ) from None
    with _reported(config_path):
        config = PyOpenColorIO.Config.CreateFromFile(config_path)
        display, view = _find_view(config, name)
        source = config.getColorSpace(colorspace) if colorspace else None
        target = config.getColorSpace(config.getDisplayViewColorSpaceName(display, view))
        is_raw = any(each and each.isData() for each in (source, target))
        show: Transfer = np.asarray if is_raw else _showing(config, display, view)
        space = Named(primaries.SRGB) if source and is_raw else _space(config, config_path, colorspace or "")
        title = config.getName() or Path(config_path).name
        return View(f"{display}/{view}", title, show, space, partial(_space, config, config_path), is_raw)


def is_installed() -> bool:
    """Whether OpenColorIO can be imported."""
    return importlib.util.find_spec("PyOpenColorIO") is not None


@lru_cache(maxsize=16)
def built_in_space(name: str) -> Named | None:
    """A colour space of the ACES studio config, if OpenColorIO is installed. A linear one has no curve."""
    if not is_installed():
        return None
    import PyOpenColorIO

    config = PyOpenColorIO.Config.CreateFromFile(_BUILT_IN)
    space = _space(config, _BUILT_IN, name)
    if space and space.curve and config.getColorSpace(name).getEncoding() == "scene-linear":
        found = primaries.from_xyz(primaries.to_xyz(space.primaries) @ space.curve(np.eye(3)).T)
        return Named(found) if primaries.is_usable(found) else space
    return space


def _showing(config: Any, display: str, view: str) -> Transfer:
    import PyOpenColorIO

    linear, chromaticities = _linear_space(config)
    to_srgb = primaries.to_srgb(chromaticities, chromaticities[6:])
    processor = config.getProcessor(PyOpenColorIO.DisplayViewTransform(linear, display, view))
    matrix = None if to_srgb is None else np.linalg.inv(to_srgb)
    return partial(_apply, processor.getDefaultCPUProcessor(), matrix)


def _space(config: Any, config_path: str, name: str) -> Named | None:
    with _reported(config_path):
        source = config.getColorSpace(name) if name else None
        if not source or source.isData():
            return None
        linear, chromaticities = _linear_space(config)
        reading = config.getProcessor(source.getName(), linear).getDefaultCPUProcessor()
        return Named(chromaticities, partial(_apply, reading, None), mixes=True)


@contextmanager
def _reported(config_path: str) -> Iterator[None]:
    import PyOpenColorIO

    try:
        yield
    except (PyOpenColorIO.Exception, PyOpenColorIO.ExceptionMissingFile) as error:
        cause = " ".join(str(error).split())
        raise OptionError(f"the OpenColorIO config {config_path} cannot be used: {cause}") from error


def _find_view(config: Any, name: str) -> tuple[str, str]:
    """Names may hold slashes themselves, so the whole is compared."""
    usual = config.getDefaultDisplay()
    pairs = [(display, view) for display in config.getDisplaysAll() for view in config.getViews(display)]
    choices = {"default": (usual, config.getDefaultView(usual))}
    choices |= {view.lower(): (usual, view) for view in config.getViews(usual)}
    choices |= {"/".join(pair).lower(): pair for pair in pairs}
    if name.lower() in choices:
        return choices[name.lower()]
    displays = list(config.getDisplaysAll())
    display = next((each for each in displays if name.lower().startswith(f"{each.lower()}/")), usual)
    raise OptionError(
        f"the OpenColorIO config has no view {name!r}; its displays are {', '.join(map(repr, displays))}, "
        f"and {display!r} has the views {', '.join(map(repr, config.getViews(display)))}"
    )


def _linear_space(config: Any) -> tuple[str, primaries.Chromaticities]:
    """A linear space whose primaries are known. Failing that, the working space's are taken for sRGB's."""
    known = dict.fromkeys(_LINEAR_SRGB_NAMES, primaries.SRGB)
    known |= {"aces_interchange": primaries.ACES_AP0, "scene_linear": primaries.SRGB}
    for name, chromaticities in known.items():
        if config.getColorSpace(name):
            return name, chromaticities
    raise OptionError("the OpenColorIO config needs a scene_linear or an aces_interchange role")


def _apply(processor: Any, matrix: Array | None, colours: Array) -> Array:
    colours = np.nan_to_num(colours).clip(-_BRIGHTEST, _BRIGHTEST)
    if matrix is not None:
        colours = np.einsum("ij,...j->...i", matrix, colours)
    result = np.ascontiguousarray(colours, np.float32)
    processor.applyRGB(result)
    return result
