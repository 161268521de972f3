"""The gain map that takes the decoded base back to the scene's luminance on an HDR display.

It is compressed as accurately as its share of the file allows. Nobody looks at the map itself, so JPEG's
usual quantisation tables, which discard what the eye would miss, do not suit it.
"""

import io
from bisect import bisect_left
from collections.abc import Iterator

import numpy as np
import PIL.Image

from hdrcodec._base import ultra_hdr
from hdrcodec._base.layer import BaseLayer
from hdrcodec._colour import Scene, transfer
from hdrcodec._jpeg import markers
from hdrcodec._jpeg.dct import dct_matrix
from hdrcodec._model.errors import OptionError
from hdrcodec._model.orientation import as_stored, upright
from hdrcodec._model.picture import Array, bands
from hdrcodec._system.threads import thread_map

_LUMA = np.array([0.2126, 0.7152, 0.0722], np.float32)
_LINEAR = transfer.srgb(np.arange(256) / 255).astype(np.float32)
_OFFSET = 2**-10
_PEAK = 10_000 / 203  # The brightest that HDR video can signal, over its reference white.
_LEAST_HEADROOM = 1 / 16
_SHARE = 0.02  # Of the file, for the gain map and its metadata.
_METADATA_BYTES = 1500
_LEAST_BYTES = 2000  # A very small file still gets a usable map.
_PROBES = 1 << 16
_LONGEST_SIDE = 8192

_STEPS = np.geomspace(4, 80, 128).tolist()  # Beyond the last, a map of half the size does better.
_HALVINGS = 2
_DEAD_ZONE = 0.75  # In steps. A smaller coefficient costs more bits than its error is worth.
_PROBE_PIXELS = 1 << 20

_INDEX = np.arange(8)
_DCT = dct_matrix(np.float32)
# Low frequencies get finer steps, or smooth areas would show the blocks.
_SHAPE = np.interp(np.add.outer(_INDEX, _INDEX), (0, 7), (0.25, 1))


def check_base(data: bytes) -> None:
    """Refuse a JPEG that needs no gain map, or on which viewers would not apply one."""
    parts = markers.parse(data)
    if ultra_hdr.has_gain_map(parts):
        raise OptionError("the base already has a gain map, which is kept without asking for one")
    if not ultra_hdr.suits_gain_map(parts.segments):
        raise OptionError(
            "a gain map needs a colour base in YCbCr 4:4:4, 4:2:2 or 4:2:0; save the base so, or as a PNG"
        )


def size_cautions(scene: Scene) -> Iterator[str]:
    """A warning if viewers will ignore a gain map on a picture of this size."""
    if max(scene.shape) > _LONGEST_SIDE:
        yield (
            f"libultrahdr refuses a side past {_LONGEST_SIDE:,} pixels, and this picture has one of "
            f"{max(scene.shape):,}, so viewers that use it, as Android's do, will not apply the gain map"
        )


def add_gain_map(base: BaseLayer, scene: Scene, file_size: int, threads: int) -> bytes:
    """The base's JPEG with a gain map, which is as fine as its share of `file_size` allows."""
    picture, orientation = markers.parse(base.jpeg).segments, base.fields.orientation
    stops, peak = _measure_stops(scene, as_stored(base.pixels, orientation), base.gain, threads)
    if base.gain is not None and not scene.display_referred:
        peak = _PEAK  # A display weights the map by its headroom, which must not change from frame to frame.
    headroom = _rounded(max(np.log2(max(peak, 1)), _LEAST_HEADROOM))
    probes = stops.ravel()[:: stops.size // _PROBES | 1].astype(np.float32)
    least = _rounded(min(float(np.quantile(probes, 0.001)), 0))
    most = _rounded(max(min(float(stops.max()), np.log2(_PEAK)), _LEAST_HEADROOM))
    levels = np.empty(stops.shape, np.uint8)
    for rows in bands(*stops.shape):
        levels[rows] = np.rint((stops[rows].astype(np.float32) - least) * (255 / (most - least))).clip(0, 255)
    del stops
    budget = max(_SHARE * file_size - _METADATA_BYTES, _LEAST_BYTES)
    compressed = compress_within(upright(levels, orientation), budget)
    return ultra_hdr.attach(picture, ultra_hdr.GainMap(compressed, least, most, headroom, _OFFSET))


def _measure_stops(scene: Scene, shown: Array, gain: float | None, threads: int) -> tuple[Array, float]:
    """The gain that each pixel needs, and the brightest luminance to be shown."""
    exposure = _exposure(scene, shown) if gain is None else np.float64(gain)
    stops = np.empty(scene.shape, np.float16)

    def measure_band(rows: slice) -> float:
        wanted = np.minimum(_scene_luminance(scene, rows) * exposure, _PEAK).astype(np.float32)
        stops[rows] = np.log2((wanted + _OFFSET) / (_shown_luminance(shown[rows]) + _OFFSET))
        return float(wanted.max())

    with thread_map(threads) as shared:
        return stops, max(shared(measure_band, bands(*scene.shape)))


def _rounded(stops: float) -> float:
    """To a 64th of a stop, which both kinds of metadata state exactly."""
    return round(float(stops) * 64) / 64


def _scene_luminance(scene: Scene, rows: slice) -> Array:
    light = np.nan_to_num(scene.linear(rows), posinf=1e30).clip(0, 1e30)
    luminance: Array = (light * _LUMA).sum(axis=2)
    return luminance


def _shown_luminance(pixels: Array) -> Array:
    luminance: Array = (_LINEAR.take(pixels) * _LUMA).sum(axis=2)
    return luminance


def _exposure(scene: Scene, shown: Array) -> np.float64:
    """The factor that makes the scene's mid-tones as bright as the base shows them."""
    height, width = scene.shape
    rows = slice(0, height, max(1, height * width // _PROBES))
    light, display = _scene_luminance(scene, rows), _shown_luminance(shown[rows])
    usable = (light > 1e-30) & (display > 0)
    if not usable.any():
        return np.float64(1)
    middle = usable & (display > 0.05) & (display < 0.3)
    chosen = middle if middle.mean() > 0.01 else usable
    return np.float64(np.median(display[chosen] / light[chosen]))


def compress_within(levels: Array, budget: float) -> bytes:
    """A grey JPEG of the levels, at full, half or quarter size. The coarsest may exceed the budget."""
    for _ in range(_HALVINGS):
        if data := _finest_within(levels, budget):
            return data
        levels = np.asarray(PIL.Image.fromarray(np.ascontiguousarray(levels)).reduce(2))
    return _finest_within(levels, budget) or _compress(levels, _STEPS[-1])


def _finest_within(levels: Array, budget: float) -> bytes | None:
    """The JPEG at the finest step that fits, searched on some block rows and checked on the whole."""
    stride = -(-levels.size // _PROBE_PIXELS)
    probe = levels[np.arange(len(levels)) // 8 % stride == 0]
    share = budget * len(probe) / len(levels)
    first = bisect_left(_STEPS, True, key=lambda step: len(_compress(probe, step)) <= share)
    attempts = (_compress(levels, step) for step in _STEPS[first::2])
    return next((data for data in attempts if len(data) <= budget), None)


def _compress(levels: Array, step: float) -> bytes:
    table = np.rint(step * _SHAPE).astype(int)
    height, width = levels.shape
    thinned = np.empty((height, width), np.uint8)
    for block_rows in bands(-(-height // 8), 8 * width):
        rows = slice(8 * block_rows.start, 8 * block_rows.stop)
        thinned[rows] = _without_small_coefficients(levels[rows], table)
    file = io.BytesIO()
    PIL.Image.fromarray(thinned).save(file, "JPEG", qtables=[table.ravel().tolist()], optimize=True)
    return file.getvalue()


def _without_small_coefficients(levels: Array, table: Array) -> Array:
    """The JPEG encoder only rounds, so the dead zone is applied to the pixels that it is given."""
    height, width = levels.shape
    padded = np.pad(levels, [(0, -height % 8), (0, -width % 8)], mode="edge")
    blocks = padded.reshape(len(padded) // 8, 8, -1, 8).swapaxes(1, 2).astype(np.float32, order="C")
    limits = (_DEAD_ZONE * table).astype(np.float32)
    limits[0, 0] = 0
    coefficients = _DCT @ blocks @ _DCT.T
    coefficients *= np.abs(coefficients) >= limits
    pixels = (_DCT.T @ coefficients @ _DCT).swapaxes(1, 2).reshape(padded.shape)
    rounded: Array = np.rint(pixels[:height, :width]).clip(0, 255)
    return rounded
