"""Crops and pads a scene to OpenEXR's display window."""

from dataclasses import replace

import numpy as np

from hdrcodec._colour import Scene
from hdrcodec._model import attributes
from hdrcodec._model.errors import LimitError
from hdrcodec._model.limits import MAX_SIDE
from hdrcodec._model.picture import Array, Part

FRAMES = ("data", "display")
_Window = tuple[range, range]
_ANY_FRAME = 1 << 27  # Pixels: a frame of 16,384 x 8,192 may be nearly empty.
_MOST_PADDING = 16


def display_window(part: Part) -> _Window | None:
    """Its rows and columns, counted from the part's first sample, if they are not just the samples'."""
    data, display = attributes.window(part, "dataWindow"), attributes.window(part, "displayWindow")
    if not data or not display or data == display:
        return None
    rows, columns = (
        range(shown.start - held.start, shown.stop - held.start)
        for shown, held in zip(display, data, strict=True)
    )
    return rows, columns


def framed(scene: Scene, window: _Window) -> Scene:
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
