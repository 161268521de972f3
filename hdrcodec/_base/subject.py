"""Chooses what the JPEG shows: which layer, in which colour space, as light or as data, in which window."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hdrcodec._base import data
from hdrcodec._colour import Scene, choose_scene, interop, ocio
from hdrcodec._colour.encoding import SPACES, Named
from hdrcodec._colour.layer import Content, Model, choose_layer
from hdrcodec._model import attributes, recorded
from hdrcodec._model.encode_options import EncodeOptions
from hdrcodec._model.errors import LimitError, OptionError
from hdrcodec._model.limits import MAX_SIDE
from hdrcodec._model.picture import Array, Part, Picture

_Window = tuple[range, range]
# A display window of up to so many pixels may be nearly empty. A larger one may be so many times the samples.
_ANY_FRAME, _MOST_PADDING = 1 << 27, 16


class Appearance(NamedTuple):
    """The colour space and the view that the options name.

    Attributes:
        recorded: The `options` field of the file's note, with those names in full.
    """

    space: Named | None
    view: ocio.View | None
    recorded: bytes


def choose_appearance(options: EncodeOptions) -> Appearance:
    """Look up the options' names. No picture is needed, so a whole folder can be refused at once."""
    flags, name = options.tone_flags, options.colorspace
    if len(flags) > 1 and (options.exposure is not None or options.has_view):
        raise OptionError(f"{flags[0]} and {flags[1]} each decide the preview's tones; choose one")
    view = None
    if options.has_view:
        view = ocio.open_view(options.view or "default", ocio.locate(options.ocio), name)
    name = name and name.lower()
    space = (view and view.space) or SPACES.get(name or "")
    if name and not space:
        others = "or one of the config's" if view else "or, with --view, one of an OpenColorIO config's"
        raise OptionError(
            f"there is no colour space {options.colorspace!r}; choose {', '.join(SPACES)}, {others}"
        )
    if view and view.is_raw:
        space = SPACES["linear-rec709"]  # It leaves the samples as they are.
    used = options if name == options.colorspace else replace(options, colorspace=name)
    if view:
        used = replace(used, view=view.name, ocio=view.config)
    return Appearance(space, view, recorded.pack(used.recorded))


def choose_subject(
    picture: Picture, options: EncodeOptions, space: Named | None, view: ocio.View | None = None
) -> Scene:
    """The scene to render.

    Data is not drawn if the user chose a tone curve or gave a base, and an exposure, a view or a colour space
    says that a layer is light unless its name says otherwise. Only a colour space overrides the interop ID
    `data`. The view's config comes first in saying what any other ID means.
    """
    steady = options.exposure is not None or options.has_view
    layer = choose_layer(picture, options.layer)
    part = interop.with_file_tags(picture, picture.parts[layer.part])
    if view and not space and layer.model is not Model.XYZ:
        space = view.find_space(interop.interop_id(part))
    scene = choose_scene(picture, layer, space, steady=steady)
    has_own_tones = bool(set(options.tone_flags) - {"--view", "--exposure"})
    is_light = steady or options.colorspace is not None
    if not has_own_tones and (not is_light or scene.is_data):
        content = data.find_content(part, layer, scene)
        if content is not Content.LIGHT:
            # A drawing has no inverse curve, so only the NBC table can predict from it.
            scene = data.draw(scene, part, content, may_guide=options.nbc)
    window = display_window(part) if options.frame == "display" else None
    return _framed(scene, window) if window else scene


def display_window(part: Part) -> _Window | None:
    """OpenEXR's display window as rows and columns from the first sample, unless it is the data window."""
    data, display = attributes.window(part, "dataWindow"), attributes.window(part, "displayWindow")
    if not data or not display or data == display:
        return None
    rows, columns = (
        range(shown.start - held.start, shown.stop - held.start)
        for shown, held in zip(display, data, strict=True)
    )
    return rows, columns


def _framed(scene: Scene, window: _Window) -> Scene:
    """The scene within a window, black where it has no samples.

    Raises:
        LimitError: The window is too large for a JPEG, or out of all proportion to the samples.
    """
    height, width = (side.stop - side.start for side in window)
    most = max(_ANY_FRAME, _MOST_PADDING * scene.shape[0] * scene.shape[1])
    if max(height, width) > MAX_SIDE or height * width > most:
        raise LimitError(
            f"the display window of {width:,} x {height:,} pixels is too large to show; "
            "use --frame data (frame=)"
        )
    return replace(
        scene,
        shape=(height, width),
        planes=tuple(_cut(scene.full_plane(index), window) for index in range(len(scene.planes))),
        exponents=None if scene.exponents is None else _cut(scene.exponents, window),
        is_guide=False,
    )


def _cut(plane: Array, window: _Window) -> Array:
    rows, columns = window
    inside = plane[max(rows.start, 0) : max(rows.stop, 0), max(columns.start, 0) : max(columns.stop, 0)]
    if inside.shape == (len(rows), len(columns)):
        return inside
    padded = np.zeros((len(rows), len(columns)), plane.dtype)
    if inside.size:
        top, left = max(-rows.start, 0), max(-columns.start, 0)
        padded[top : top + inside.shape[0], left : left + inside.shape[1]] = inside
    return padded
