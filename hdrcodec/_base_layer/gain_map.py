"""The gain map that takes the decoded base back to the scene's luminance on an HDR display."""

import numpy as np

from hdrcodec._codec import base as jpeg
from hdrcodec._container import carrier, ultra_hdr
from hdrcodec._picture import Array, bands
from hdrcodec._scene import Scene, transfer
from hdrcodec._threads import thread_map

_LUMA = np.array([0.2126, 0.7152, 0.0722], np.float32)
_LINEAR = transfer.srgb(np.arange(256) / 255).astype(np.float32)
_OFFSET = 2**-10
_PEAK = 10_000 / 203  # The brightest that HDR video can signal, over its reference white.
_LEAST_HEADROOM = 1 / 16
_QUALITIES = (92, 88, 84, 80, 70, 60, 50)
_SHARE = 0.019  # Of the file, for the gain map and its metadata.
_METADATA_BYTES = 1500
_CELL = 2  # Pixels to a side of one gain. At equal size, every pixel its own gain is no more accurate.
_PROBES = 1 << 16


def add_gain_map(data: bytes, scene: Scene, orientation: int, file_size: int, threads: int) -> bytes:
    """The JPEG `data`, whose pixels are the scene's turned by `orientation`, with a gain map.

    The map is as fine as its share of `file_size` allows, but is not spoiled to fit a very small file.
    """
    picture = carrier.take_apart(memoryview(data)).picture
    shown = jpeg.as_stored(jpeg.decompress(picture), orientation)
    exposure = _exposure(scene, shown)
    height, width = scene.shape

    def band_stops(cells: slice) -> tuple[Array, float]:
        rows = slice(cells.start * _CELL, min(cells.stop * _CELL, height))
        wanted = np.minimum(_scene_luminance(scene, rows) * exposure, np.float32(_PEAK))
        stops = np.log2(
            (wanted + np.float32(_OFFSET)) / (_shown_luminance(shown[rows]) + np.float32(_OFFSET))
        )
        return _cell_means(stops), float(wanted.max())

    with thread_map(threads) as shared:
        parts, peaks = zip(*shared(band_stops, bands(-(-height // _CELL), width * _CELL)), strict=True)
    stops = jpeg.upright(np.concatenate(parts), orientation)
    del parts
    headroom = _rounded(max(np.log2(max(*peaks, 1)), _LEAST_HEADROOM))
    least = _rounded(min(np.quantile(stops.ravel()[:: stops.size // _PROBES | 1], 0.001), 0))
    most = _rounded(max(min(stops.max(), np.log2(_PEAK)), _LEAST_HEADROOM))
    levels = (
        np.rint((stops - np.float32(least)) * np.float32(255 / (most - least))).clip(0, 255).astype(np.uint8)
    )
    for quality in _QUALITIES:
        compressed = jpeg.compress(levels, quality)
        if len(compressed) + _METADATA_BYTES <= _SHARE * file_size:
            break
    return ultra_hdr.attach(picture, ultra_hdr.GainMap(compressed, least, most, headroom, _OFFSET))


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


def _exposure(scene: Scene, shown: Array) -> np.float32:
    """The factor that makes the scene's mid-tones as bright as the base shows them."""
    height, width = scene.shape
    rows = slice(0, height, max(1, height * width // _PROBES))
    light, display = _scene_luminance(scene, rows), _shown_luminance(shown[rows])
    usable = (light > 1e-30) & (display > 0)
    if not usable.any():
        return np.float32(1)
    middle = usable & (display > 0.05) & (display < 0.3)
    chosen = middle if middle.mean() > 0.01 else usable
    return np.float32(min(np.median(display[chosen] / light[chosen]), 1e8))


def _cell_means(values: Array) -> Array:
    padded = np.pad(values, [(0, -side % _CELL) for side in values.shape], mode="edge")
    corners = [padded[y::_CELL, x::_CELL] for y in range(_CELL) for x in range(_CELL)]
    means: Array = np.mean(corners, axis=0)
    return means
