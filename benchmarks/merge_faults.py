"""Measures of what real cameras' habits do to a merge."""

import cv2
import numpy as np

from benchmarks.cameras import Shot, srgb
from hdrcodec._colour import transfer
from hdrcodec._model.picture import Array


def brightness_error(radiance: Array, shot: Shot) -> float:
    """In stops, against the middle picture's mid-tones read as sRGB."""
    picture = shot.frames[len(shot.frames) // 2] / 255
    is_middle = np.abs(picture - 0.5) < 0.04
    return abs(float(np.log2(np.median(radiance[is_middle] / transfer.srgb(picture[is_middle])))))


def hue_error(radiance: Array, shot: Shot) -> float:
    """The median degrees from the middle picture's hue, where that is well exposed and not grey."""
    picture = shot.frames[len(shot.frames) // 2] / 255
    top = picture.max(axis=2)
    shown = srgb(radiance * (transfer.srgb(top) / radiance.max(axis=2).clip(1e-9))[..., None])
    first, second = (
        cv2.cvtColor(cv2.blur(each.astype(np.float32), (5, 5)), cv2.COLOR_RGB2HSV)[..., 0]
        for each in (shown, picture)
    )
    is_coloured = (top > 0.3) & (top < 0.85) & (np.ptp(picture, axis=2) > 0.1)
    return (
        float(np.median(np.abs((first - second + 180) % 360 - 180)[is_coloured])) if is_coloured.any() else 0
    )
