"""Simulates a camera that takes a bracket, with known motion and a known scene."""

import io
from dataclasses import dataclass

import cv2
import numpy as np
import PIL.Image

from hdrcodec._model.picture import Array

MAX_SHIFT, MAX_DEGREES = 0.03, 1.0
_BORDER = 0.045


@dataclass(frozen=True)
class Camera:
    """Settings for a bracket.

    Attributes:
        stops: Of each exposure, rising.
        is_jpeg: 8 bits with a film-like curve and JPEG, or else 16 linear bits.
        electrons: At clipping.
        key: The median of the middle exposure, with clipping at 1.
    """

    stops: tuple[float, ...]
    is_jpeg: bool
    electrons: float = 8000
    key: float = 0.1

    def record(self, light: Array, random: np.random.Generator) -> Array:
        noise = np.sqrt(light.clip(0) * self.electrons + 9) / self.electrons
        signal = (light + noise * random.standard_normal(light.shape, np.float32)).clip(0, 1)
        if not self.is_jpeg:
            return np.rint(65535 * signal).astype(np.uint16)
        toe, file = signal**0.8, io.BytesIO()
        pixels = np.rint(255 * 1.3 * toe / (toe + 0.3)).astype(np.uint8)
        PIL.Image.fromarray(pixels).save(file, "JPEG", quality=92)
        return np.asarray(PIL.Image.open(file))


@dataclass(frozen=True)
class Shot:
    """A bracket in rising order, the light of its middle view, and the maps from that view to each frame."""

    frames: list[Array]
    times: list[float]
    truth: Array
    maps: list[Array]
    swept: Array
    """Where a moving thing is in some frame."""


def shoot(scene: Array, camera: Camera, seed: int, *, shake: float = 1, mover: float = 0) -> Shot:
    """`shake` scales the largest motion. `mover` is the radiance of a moving thing over the median."""
    random = np.random.default_rng(seed)
    scene = np.nan_to_num(scene).clip(0)
    scene = cv2.GaussianBlur(scene * np.float32(camera.key / np.median(scene[scene > 0])), (0, 0), 0.6)
    border = int(_BORDER * scene.shape[1])
    height, width = (side - 2 * border for side in scene.shape[:2])
    middle, path = len(camera.stops) // 2, random.uniform(0.3, 0.6, 2)
    times = [2.0 ** (stops - camera.stops[middle]) for stops in camera.stops]
    frames, maps, swept = [], [], np.zeros(scene.shape[:2], bool)
    for index, time in enumerate(times):
        light = scene
        if mover:
            light, is_covered = _with_mover(scene, path, index - middle, mover * camera.key)
            swept |= is_covered
        maps.append(_motion(width, height, shake * (index != middle), random))
        to_scene = np.array([[1, 0, border], [0, 1, border], [0, 0, 1]]) @ np.linalg.inv(maps[-1])
        view = _view(light, to_scene, (width, height))
        frames.append(camera.record(view * np.float32(time), random))
        if index == middle:
            truth = view
    return Shot(frames, times, truth, maps, swept[border:-border, border:-border])


def _motion(width: int, height: int, shake: float, random: np.random.Generator) -> Array:
    angle, distance = random.uniform(0, 2 * np.pi), shake * MAX_SHIFT * width * random.uniform(0.3, 1)
    turn = cv2.getRotationMatrix2D((width / 2, height / 2), shake * MAX_DEGREES * random.uniform(-1, 1), 1)
    turn[:, 2] += distance * np.cos(angle), distance * np.sin(angle)
    return np.vstack([turn, [0, 0, 1]])


def _view(light: Array, to_scene: Array, size: tuple[int, int]) -> Array:
    """Resampled as a root, since light itself would ring around lamps."""
    flags = cv2.INTER_LANCZOS4 | cv2.WARP_INVERSE_MAP
    root = cv2.warpAffine(light**0.25, to_scene[:2], size, flags=flags, borderMode=cv2.BORDER_REFLECT)
    return root.clip(0) ** 4


def _with_mover(scene: Array, path: Array, moment: int, radiance: float) -> tuple[Array, Array]:
    """A chequered ellipse that moves by three quarters of its width from one frame to the next."""
    height, width = scene.shape[:2]
    y, x = np.ogrid[:height, :width]
    x, y = x - (path[0] + 0.09 * moment) * width, y - (path[1] + 0.01 * moment) * height
    cover = ((1 - np.hypot(x / 0.06, y / 0.1) / width) * 0.04 * width).clip(0, 1)[..., None]
    pattern = radiance * (1 + 0.5 * np.sin(x / 4) * np.sin(y / 4))[..., None] * [1.3, 0.9, 0.6]
    return (scene + cover * (pattern - scene)).astype(np.float32), cover[..., 0] > 0
