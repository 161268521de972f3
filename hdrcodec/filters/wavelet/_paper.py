"""The paper's pipeline as it stands: one curve, one Haar grid and one noise level for the whole picture."""

import math

import numpy as np

from hdrcodec._model.picture import Array
from hdrcodec.filters.wavelet._light import Light, luminance
from hdrcodec.filters.wavelet._steps import (
    Subbands,
    bayes_shrink,
    bilateral,
    compress,
    contrast_weight,
    decompose,
    reconstruct_edges,
    reproduce_colour,
    synthesise,
)

_MEDIAN_TO_DEVIATION = 1 / 0.6745
_GAMMA = 2.2
_KNEE_TO_MEAN = 0.25
_LEAST_WHITE = 24.0  # in knees, which shows a flat picture as mid-grey


def render_as_published(light: Light, stops: float, denoise: float, beta: float, saturation: float) -> Array:
    """`(1 or 3, H, W)` uint8 levels."""
    channels = light.channels(slice(None), slice(None))
    y = luminance(channels)
    lit = y[y > 0] if y.any() else np.ones(1)
    knee = float(np.exp(np.log(lit).mean())) * _KNEE_TO_MEAN
    white = math.log1p(max(float(np.quantile(lit, 0.995)) / knee, _LEAST_WHITE))
    compressed = compress(y * 2**stops, knee)

    low, details, shape = decompose(compressed)
    noise = denoise * _MEDIAN_TO_DEVIATION * float(np.median(np.abs(details[0][2])))
    details = [
        np.stack([bayes_shrink(band, noise / 2**level) for band in bands])
        for level, bands in enumerate(details)
    ]
    low = bilateral(low, noise)
    filtered = synthesise(Subbands(low * contrast_weight(low, beta), details, shape))
    level = (reconstruct_edges(filtered, compressed, 2 * noise) / white).clip(0, 1)

    ratios = (channels / np.maximum(y, 1e-12)) ** (1 / _GAMMA)
    shown = level * reproduce_colour(ratios, level, 0.8 * saturation, saturation)
    levels: Array = np.rint(255 * shown.clip(0, 1)).astype(np.uint8)
    return levels
