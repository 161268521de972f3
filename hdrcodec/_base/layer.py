"""Makes the base layer, the JPEG that viewers show: tone-mapped, or the user's own."""

from dataclasses import astuple, dataclass

import numpy as np

from hdrcodec._base import jpeg
from hdrcodec._base.rendering import Preview, render, render_view
from hdrcodec._colour import Scene
from hdrcodec._colour.ocio import View
from hdrcodec._jpeg import markers
from hdrcodec._model import structs
from hdrcodec._model.encode_options import EncodeOptions
from hdrcodec._model.errors import OptionError
from hdrcodec._model.orientation import upright
from hdrcodec._model.picture import Array
from hdrcodec._system.threads import thread_map

# Fitted Huffman codes save a photograph 2% of its preview, but a chart or a tiny picture up to half.
_FITTED_SHARE = 0.9
_TRIAL_ROWS = 16


@dataclass(frozen=True)
class OwnBase:
    """The user's rendering: a JPEG to embed or 8-bit pixels, and how they are turned from the samples."""

    source: bytes | Array
    orientation: int


@dataclass(frozen=True)
class BaseLayer:
    """The JPEG, and what it decodes to.

    Attributes:
        inverse: The sample value of each 8-bit level by the inverse tone curve, if NBC is off.
        note: How it was made.
        gain: The mid-tones' brightness over the scene's, if that does not depend on the picture.
    """

    jpeg: bytes
    pixels: Array
    fields: structs.Base
    inverse: Array | None
    note: structs.Note
    gain: float | None


def make_base(
    scene: Scene,
    options: EncodeOptions,
    threads: int,
    *,
    view: View | None = None,
    own: OwnBase | None = None,
) -> BaseLayer:
    """Scene -> tone curve -> JPEG -> decoded base. `view` and `own` are what the options name, loaded."""
    has_hill = options.hill_a is not None or options.hill_b is not None
    if (own is not None) + (options.tonemap != "hill") + has_hill > 1:
        raise OptionError("choose one of an own base, the local tone mapper and the Hill curve's parameters")
    note = structs.Note(nbc=options.nbc, tonemap="own" if own else options.tonemap, layer=scene.title)
    preview = None
    if note.tonemap == "hill" or not options.nbc:  # Without NBC the coder needs an inverse curve in any case.
        preview, method = _render(scene, options, view, threads)
    orientation = own.orientation if own else scene.orientation
    if own:
        source = own.source
    elif preview and note.tonemap == "hill":
        source = upright(preview.pixels, orientation)
        note.tonemap, note.curve = method, list(astuple(preview.curve)) if preview.curve else []
    else:
        source = upright(_map_locally(scene, threads), orientation)
    data, note.quality = (source, 0) if isinstance(source, bytes) else _compress(source, options, threads)
    inverse = None if options.nbc or not preview else preview.inverse
    gain = preview.gain if preview else None
    del source, preview
    pixels, checksum = jpeg.decompress(markers.parse(data).segments, threads)
    note.thumbnail = jpeg.thumbnail(pixels).tobytes()
    height, width, components = pixels.shape
    fields = structs.Base(width, height, components, orientation, checksum)
    return BaseLayer(data, pixels, fields, inverse, note, gain)


def _render(scene: Scene, options: EncodeOptions, view: View | None, threads: int) -> tuple[Preview, str]:
    """The scene through one curve or view for all its pixels, and the note's `tonemap` for that."""
    exposure = None if scene.is_data else options.exposure
    if view and not scene.is_data:
        return render_view(scene, view, 2 ** (exposure or 0), threads), "view"
    preview = render(scene, hill_a=options.hill_a, hill_b=options.hill_b, exposure=exposure, threads=threads)
    if preview.curve:
        return preview, "hill"
    return preview, "none" if exposure is None or scene.display_referred else "fixed"


def _compress(pixels: Array, options: EncodeOptions, threads: int) -> tuple[bytes, int]:
    """The JPEG and its quality, which is raised if rounding would leave the range that decoders agree on."""
    if options.gain_map and pixels.ndim == 2:  # Gain-map decoders expect a colour base.
        pixels = np.repeat(pixels[..., None], 3, axis=2)
    quality = options.jpeg_quality
    is_fitted = options.effort == 3 or (
        options.effort == 2 and _repays_fitted_codes(pixels, quality, threads)
    )
    while True:
        data = jpeg.compress(pixels, quality) if is_fitted else jpeg.compress_bands(pixels, quality, threads)
        if jpeg.is_in_range(data):
            return data, quality
        quality += 1


def _repays_fitted_codes(pixels: Array, quality: int, threads: int) -> bool:
    """Whether fitted Huffman codes save enough, by a trial on three bands. Small pictures always get them."""
    bands = len(pixels) // _TRIAL_ROWS
    if bands <= 6 * 3:
        return True
    starts = (bands * sixth // 6 * _TRIAL_ROWS for sixth in (1, 3, 5))
    trial = np.concatenate([pixels[start : start + _TRIAL_ROWS] for start in starts])
    with thread_map(threads) as shared:
        trials = shared(lambda fit: jpeg.compress(trial, quality, optimize=fit), (True, False))
        fitted, standard = map(jpeg.scan_size, trials)
    return fitted < _FITTED_SHARE * standard


def _map_locally(scene: Scene, threads: int) -> Array:
    from hdrcodec.filters import tonemap

    light = scene.all_linear()
    return tonemap(light[..., 0] if scene.grey else light, threads=threads)
