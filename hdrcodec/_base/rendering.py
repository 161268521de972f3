"""Maps a scene's light to 8-bit levels, band by band: by a tone curve, or through an OpenColorIO view."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from operator import mul, sub

import numpy as np

from hdrcodec._base.curves import Fixed, Hill, check_parameter, fit_hill
from hdrcodec._colour import Scene, transfer
from hdrcodec._colour.ocio import View
from hdrcodec._core import codec as core
from hdrcodec._model.picture import Array, bands, rgbe_steps
from hdrcodec._system.threads import thread_map

_DROPPED_BITS = 13  # As in core.h.
_LARGEST_LIGHT = float(np.finfo(np.float32).max)
_LEVELS = [bytes([level]) for level in range(256)]

_MID_GREY = 0.18
_RAMP = np.exp2(np.linspace(-16, 16, 1025))


@dataclass(frozen=True, eq=False)
class Preview:
    """The picture that an ordinary viewer shows.

    Attributes:
        pixels: C-contiguous uint8 sRGB, `(H, W, 3)` or grey `(H, W)`, in the part's stored orientation.
        curve: The Hill curve, if that is what made it.
        inverse: For each of the 256 levels, the float64 source sample value that it stands for.
        gain: The mid-tones' brightness over the scene's, if that does not depend on the picture.
    """

    pixels: Array
    curve: Hill | None
    inverse: Array
    gain: float | None = None


def render(
    scene: Scene,
    *,
    hill_a: float | None = None,
    hill_b: float | None = None,
    exposure: float | None = None,
    threads: int = 1,
) -> Preview:
    """Tone-map a scene. The result does not depend on `threads`.

    An `exposure` chooses the fixed curve. Otherwise a Hill parameter that is not given is fitted, and a
    display-referred scene gets a curve only if one is.

    Raises:
        OptionError: `hill_a` or `hill_b` is out of range.
    """
    check_parameter("a", hill_a)
    check_parameter("b", hill_b)
    keeps_look = scene.display_referred and hill_a is None and hill_b is None
    fixed = None if exposure is None else Fixed(2**exposure, scene.display_referred)
    curve = None if keeps_look or fixed else fit_hill(scene, hill_a, hill_b)
    light_of = curve.light if curve else fixed.light if fixed else _display_light
    height, width = scene.shape
    pixels = np.empty((height, width, len(scene.channels)), np.uint8)
    with thread_map(threads) as shared:
        list(shared(_band_renderer(scene, _level_table(light_of), pixels), bands(height, width)))
    # A tone curve reaches 255 only at infinity, so the top level stands for the middle of its interval.
    levels = np.minimum(np.arange(256.0), 255 if keeps_look else 254.75)
    inverse = scene.source_values(light_of(levels))
    return Preview(pixels[..., 0] if scene.grey else pixels, curve, inverse, fixed.gain if fixed else None)


def _display_light(levels: Array) -> Array:
    return transfer.srgb(levels / 255)


def _level_table(light_of: Callable[[Array], Array]) -> bytes:
    """The level of every non-negative float32, indexed by its exponent and leading mantissa bits."""
    thresholds = np.clip(light_of(np.arange(255) + 0.5), 0, _LARGEST_LIGHT).astype(np.float32)
    starts = np.maximum(np.rint(thresholds.view(np.uint32) / 2**_DROPPED_BITS).astype(int), 1).tolist()
    lengths = map(sub, [*starts, 2 ** (31 - _DROPPED_BITS)], [0, *starts])
    return b"".join(map(mul, _LEVELS, lengths))


def _band_renderer(scene: Scene, levels: bytes, pixels: Array) -> Callable[[slice], None]:
    """The fastest of three routes to the same pixels that the scene allows."""
    encoding = scene.encoding
    tables = [table for table in scene.tables if table is not None]
    has_tables = len(tables) == len(scene.planes)
    is_subsampled = any(plane.shape != scene.shape for plane in scene.planes)
    if is_subsampled or encoding.mixer or (encoding.transfers and not has_tables):
        return partial(_render_light, scene, levels, pixels)
    is_separable = encoding.matrix is None and scene.exponents is None
    if is_separable and has_tables and len(set(map(len, tables))) == 1:
        distinct = {id(table): table for table in tables}
        composed = {key: _levels_of(table, levels) for key, table in distinct.items()}
        return partial(_render_indices, scene, [composed[id(table)] for table in tables], pixels)
    return partial(_render_samples, scene, levels, pixels)


def _levels_of(light: Array, levels: bytes) -> Array:
    row = np.empty((1, len(light), 1), np.uint8)
    core.tone_map(((light[None], None),), None, None, levels, row)
    return row


def _render_indices(scene: Scene, tables: list[Array], pixels: Array, rows: slice) -> None:
    sources = tuple((plane[rows], table) for plane, table in zip(scene.planes, tables, strict=True))
    core.look_up(sources, pixels[rows])


def _render_samples(scene: Scene, levels: bytes, pixels: Array, rows: slice) -> None:
    with np.errstate(all="ignore"):
        sources = tuple(
            (plane[rows].astype(np.float32, copy=False) if table is None else plane[rows], table)
            for plane, table in zip(scene.planes, scene.tables, strict=True)
        )
    scale = None if scene.exponents is None else (scene.exponents[rows], rgbe_steps())
    core.tone_map(sources, scale, scene.encoding.matrix, levels, pixels[rows])


def _render_light(scene: Scene, levels: bytes, pixels: Array, rows: slice) -> None:
    light = scene.linear(rows)
    sources = tuple((light[..., index], None) for index in range(len(scene.planes)))
    core.tone_map(sources, None, None, levels, pixels[rows])


def render_view(scene: Scene, view: View, gain: float, threads: int) -> Preview:
    """Show a scene through an OpenColorIO view. As in a viewer, the light is first multiplied by `gain`."""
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
