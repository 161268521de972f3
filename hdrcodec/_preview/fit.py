"""Chooses the Hill curve's contrast and exposure for a scene."""

import math

import numpy as np

from hdrcodec._picture import Array
from hdrcodec._preview.hill import Hill
from hdrcodec._scene import Scene

_SAMPLE_COUNTS = (1 << 13, 1 << 18)
_ENOUGH_SAMPLES = 256
_MID_GREY = 0.18


def fit_hill(scene: Scene, a: float | None, b: float | None) -> Hill:
    """The curve for a scene, keeping `a` and `b` where they are given."""
    logs = _log_luminances(scene)
    low, dark, middle, bright, high = logs[(np.array([0.01, 0.05, 0.5, 0.95, 0.99]) * len(logs)).astype(int)]
    log_mean = float(np.clip(logs, low, high).mean())
    if a is None:
        a = round(float(np.clip(4.5 / max(bright - dark, 1e-6), 0.7, 1.05)), 3)
    if b is None:
        pivot = max(log_mean + 0.3 / a, high - 3.0 / a)
        b = float(f"{math.exp(pivot - log_mean):.4g}")
    return Hill(float(a), float(b), math.exp(log_mean))


def _log_luminances(scene: Scene) -> Array:
    """The sorted natural logarithms of a sample's positive, finite luminances; never empty."""
    for count in _SAMPLE_COUNTS:
        red, green, blue = np.fmax(scene.sample(count), 0).T.astype(np.float64)
        luminance = 0.2126 * red + 0.7152 * green + 0.0722 * blue
        lit = luminance[(luminance > 0) & (luminance < np.inf)]
        if len(lit) >= _ENOUGH_SAMPLES:
            break
    return np.sort(np.log(lit if len(lit) else [_MID_GREY]))
