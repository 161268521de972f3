"""Simulated cameras, which shoot brackets of an HDR image with the faults of real ones."""

import io
from collections.abc import Callable
from dataclasses import dataclass

import cv2
import numpy as np
import PIL.Image

from hdrcodec._model.picture import Array

MAX_SHIFT, MAX_DEGREES = 0.03, 1.0
_BORDER = 0.045


def srgb(light: Array) -> Array:
    return np.where(light < 0.0031308, 12.92 * light, 1.055 * light ** (1 / 2.4) - 0.055)


def _hill(power: float, knee: float) -> Callable[[Array], Array]:
    return lambda light: (1 + knee) * light**power / (light**power + knee)


CURVES: dict[str, Callable[[Array], Array]] = {
    "sRGB": srgb,
    "film": _hill(0.8, 0.3),
    "vivid": _hill(1.15, 0.085),
    "filmic": lambda x: srgb(x * (10.04 * x + 0.06) / (x * (9.72 * x + 1.18) + 0.14) / 0.915),
    "smoothstep": lambda light: (lambda v: v + 0.7 * (v * v * (3 - 2 * v) - v))(srgb(light)),
    "faded": lambda light: 0.06 + 0.94 * _hill(0.9, 0.18)(light),
}
"""From light to signal, both with clipping at 1. All but the first are S-shaped."""


@dataclass(frozen=True)
class Camera:
    """Settings for a bracket.

    Attributes:
        stops: Of each exposure, rising.
        is_jpeg: 8 bits with a curve and JPEG 4:2:0, or else 16 linear bits.
        electrons: At clipping.
        key: The median of the middle exposure, with clipping at 1.
        curve: Of a JPEG, from `CURVES`.
        is_processed: Highlights bloom and bleach, colours are boosted and edges sharpened. From frame to
            frame, the shutter, the white balance and the lifting of shadows vary a little.
    """

    stops: tuple[float, ...]
    is_jpeg: bool
    electrons: float = 8000
    key: float = 0.1
    curve: str = "film"
    is_processed: bool = False

    @property
    def response(self) -> Array:
        """The light of a JPEG's 256 levels."""
        light = np.linspace(0, 1, 4096) ** 3
        return np.interp(np.linspace(0, 1, 256), CURVES[self.curve](light), light)

    def record(self, light: Array, random: np.random.Generator) -> Array:
        if self.is_processed:
            light = _bloomed(light * np.exp2(random.normal(0, 0.06) + random.normal(0, 0.02, 3)))
        noise = np.sqrt(light.clip(0) * self.electrons + 9) / self.electrons
        signal = (light + noise * random.standard_normal(light.shape, np.float32)).clip(0, 1)
        if not self.is_jpeg:
            return np.rint(65535 * signal).astype(np.uint16)
        signal, file = CURVES[self.curve](signal), io.BytesIO()
        if self.is_processed:
            signal = _finished(signal, random.uniform(0, 0.15))
        PIL.Image.fromarray(np.rint(255 * signal.clip(0, 1)).astype(np.uint8)).save(file, "JPEG", quality=92)
        return np.asarray(PIL.Image.open(file))


def _bloomed(light: Array) -> Array:
    """Light past clipping spills into the other channels and the pixels around."""
    spill = (light.max(axis=2) - 1).clip(0, 8)
    bloomed: Array = light + (0.2 * spill + 0.15 * cv2.GaussianBlur(spill, (0, 0), 2))[..., None]
    return bloomed


def _finished(signal: Array, lift: float) -> Array:
    grey = signal @ [0.3, 0.59, 0.11]
    sharpening = 0.5 * (grey - cv2.GaussianBlur(grey, (0, 0), 1))
    gain = 1 + lift * (1 - cv2.blur(grey, (41, 41))) ** 4
    finished: Array = (1.15 * signal + (sharpening - 0.15 * grey)[..., None]) * gain[..., None]
    return finished


@dataclass(frozen=True)
class Shot:
    """A bracket in rising order, the light of its middle view, and the maps from that view to each frame."""

    frames: list[Array]
    times: list[float]
    truth: Array
    maps: list[Array]
    swept: Array
    """The pixels that the moving object covers in any frame."""


def shoot(scene: Array, camera: Camera, seed: int, *, shake: float = 1, mover: float = 0) -> Shot:
    """`shake` scales the largest motion. `mover` is the radiance of a moving object over the median."""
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
    """Resample a root of the light, because resampling linear light would ring around lamps."""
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


def with_lamp(scene: Array) -> Array:
    """The scene with a small, warm bulb in the middle."""
    y, x = np.indices(scene.shape[:2]) - np.array(scene.shape[:2])[:, None, None] // 2
    glow = 500 * ((np.abs(x) < 4) & (np.abs(y) < 2)) + 40 * np.exp(-(x**2 + y**2) / 60)
    light: Array = scene + np.median(scene[scene > 0]) * glow[..., None] * [1, 0.5, 0.15]
    return light.astype(np.float32)
