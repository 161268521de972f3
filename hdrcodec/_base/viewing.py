"""Maps a scene's light to 8-bit levels through an OpenColorIO view."""

import numpy as np

from hdrcodec._base.rendering import Preview
from hdrcodec._colour import Scene, transfer
from hdrcodec._colour.ocio import View
from hdrcodec._model.picture import Array, bands
from hdrcodec._system.threads import thread_map

_MID_GREY = 0.18
_RAMP = np.exp2(np.linspace(-16, 16, 1025))


def render_view(scene: Scene, view: View, gain: float, threads: int) -> Preview:
    """As in a viewer, the light is multiplied by `gain` before the view."""
    pixels = np.empty((*scene.shape, 3), np.uint8)

    def render_band(rows: slice) -> None:
        with np.errstate(all="ignore"):
            pixels[rows] = np.rint(255 * _signal(view, scene.linear(rows) * np.float32(gain)))

    with thread_map(threads) as shared:
        list(shared(render_band, bands(*scene.shape)))
    levels = 255 * np.maximum.accumulate(_grey_signal(view, _RAMP))
    inverse = scene.source_values(np.interp(np.arange(256), levels, _RAMP) / gain)
    shown_grey = float(transfer.srgb(_grey_signal(view, np.array([_MID_GREY])))[0])
    pixels = np.ascontiguousarray(pixels[..., 1]) if scene.grey else pixels
    return Preview(pixels, None, inverse, gain * shown_grey / _MID_GREY)


def _signal(view: View, light: Array) -> Array:
    signal: Array = np.nan_to_num(view.show(light)).clip(0, 1)
    return signal


def _grey_signal(view: View, light: Array) -> Array:
    return _signal(view, np.repeat(light[:, None], 3, axis=1))[:, 1]
