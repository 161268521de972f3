"""Measures of what real cameras' habits do to a merge."""

import cv2
import numpy as np

from benchmarks.cameras import Camera, Shot, shoot, srgb, with_lamp
from hdrcodec._colour import transfer
from hdrcodec._model.picture import Array
from hdrcodec.filters import merge
from hdrcodec.filters.brackets._merging import merge_and_report

COLUMNS = (
    "Stops, curve given",
    "Stops, curve assumed",
    "Brightness",
    "Hue",
    "Lamp",
    "Edges",
    "Patch",
    "Elsewhere",
)
_STOPS = (-5, -2, 0, 4)


def measure(scene: Array, curve: str, seed: int) -> list[float]:
    """The errors that `COLUMNS` names, for a camera with this curve."""
    camera = Camera(_STOPS, True, curve=curve)
    frames = shoot(scene, camera, seed).frames[::-1]
    reports = (merge_and_report(frames, None, True, False, each, 1) for each in (camera.response, None))
    still = shoot(scene, Camera(_STOPS, True, curve=curve, is_processed=True), seed, shake=0)
    radiance = merge(still.frames, still.times, False, False, threads=1)
    return [
        *(float(np.abs(np.log2(each.times[::-1]) - _STOPS).max()) for each in reports),
        brightness_error(radiance, still),
        hue_error(radiance, still),
        lamp_error(scene, curve, seed),
        *gap_errors(scene, curve, seed),
    ]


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


def lamp_error(scene: Array, curve: str, seed: int) -> float:
    """The stops by which deghosting changes a filament that only the darkest picture holds, on a tripod."""
    shot = shoot(with_lamp(scene), Camera((-6, -3, 0, 3), True, 8000, 0.05, curve, True), seed, shake=0)
    row, column = (side // 2 for side in shot.truth.shape[:2])
    default, plain = (
        merge(shot.frames, shot.times, False, deghost, threads=1)[row - 1 : row + 2, column - 3 : column + 4]
        for deghost in (True, False)
    )
    return abs(float(np.log2(default.mean() / plain.mean())))


def gap_errors(scene: Array, curve: str, seed: int) -> list[float]:
    """A dark bracket's colour error past the longest picture's end, where an object moves, and elsewhere.

    It is the mean percentage of a pixel's light that is in the wrong channel.
    """
    shot = shoot(scene, Camera((-3, 0, 4), True, 8000, 0.004, curve, True), seed, mover=8)
    radiance = merge(shot.frames, shot.times, threads=1)
    lights = (each / np.median(each) + 0.05 for each in (radiance, shot.truth))
    first, second = (each / each.sum(axis=2, keepdims=True) for each in lights)
    errors = 50 * np.abs(first - second).sum(axis=2)
    flags, size = cv2.INTER_NEAREST | cv2.WARP_INVERSE_MAP, errors.shape[::-1]
    is_covered = cv2.warpAffine(np.ones(errors.shape, np.uint8), shot.maps[-1][:2], size, flags=flags) > 0
    return [float(errors[each].mean()) for each in (~is_covered, shot.swept, is_covered & ~shot.swept)]
