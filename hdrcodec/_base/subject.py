"""What the JPEG shows: a layer's light or a drawing of its data, within the data or the display window."""

from collections.abc import Mapping
from typing import Any

from hdrcodec._base import data, framing
from hdrcodec._colour import Scene, choose_scene, interop
from hdrcodec._colour.encoding import Named
from hdrcodec._colour.layer import Content, Model, choose_layer
from hdrcodec._colour.ocio import View
from hdrcodec._model import options
from hdrcodec._model.picture import Picture


def choose_subject(
    picture: Picture, given: Mapping[str, Any], space: Named | None, view: View | None = None
) -> Scene:
    """The scene to render with these options of `encode`.

    Data is not drawn if the user chose a tone curve or gave a base, and an exposure, a view or a colour space
    says that a layer is light unless its name says otherwise. Only a colour space overrides the interop ID
    `data`. The view's config comes first in saying what any other ID means.
    """
    frame = options.choice("frame", given["frame"], framing.FRAMES)
    steady = any(given[name] is not None for name in ("exposure", "view", "ocio"))
    layer = choose_layer(picture, given["layer"])
    part = interop.with_file_tags(picture, picture.parts[layer.part])
    if view and not space and layer.model is not Model.XYZ:
        space = view.find_space(interop.interop_id(part))
    scene = choose_scene(picture, given["layer"], space, steady=steady)
    has_look = given["tonemap"] != "hill" or any(given[n] is not None for n in ("base", "hill_a", "hill_b"))
    is_light = steady or given["colorspace"] is not None
    if not has_look and (not is_light or scene.is_data):
        content = data.find_content(part, layer, scene)
        if content is not Content.LIGHT:
            scene = data.drawn(scene, part, content, may_guide=bool(given["nbc"]))  # It has no inverse curve.
    window = framing.display_window(part) if frame == "display" else None
    return framing.framed(scene, window) if window else scene
