"""A simulated camera: a scene becomes counts on a Bayer mosaic, and the counts become a JPEG."""

import io
from dataclasses import dataclass
from typing import Literal

import cv2
import numpy as np
import PIL.Image

from hdrcodec._model.picture import Array

WHITE_BALANCE = np.array([2.0, 1.0, 1.6], np.float32)
COLOUR_MATRIX = np.array([[1.7, -0.6, -0.1], [-0.2, 1.5, -0.3], [0.05, -0.5, 1.45]], np.float32)
GAMMA = 2.2
READ_NOISE = 2.0
"""The standard deviation of the sensor's read noise, in photons."""
_TOE = 0.005  # of white: the tone curve is straight below about this


@dataclass(frozen=True)
class Camera:
    """Lengths are standard deviations in pixels."""

    photons: float
    """The photons that a green pixel collects at white."""
    demosaicer: Literal["bilinear", "gradient", "directional"] = "directional"
    zoom: float = 2
    """The scene is enlarged, as a lens and a fine sensor leave little detail in single pixels."""
    lens_blur: float = 0.8
    chroma_smoothing: float = 0
    luma_smoothing: float = 0
    """The share of luminance that comes from an edge-preserving filter."""
    contrast: float = 0.4
    sharpening: float = 0.5
    quality: int | None = 95
    """The JPEG quality, or None for no JPEG."""
    subsampling: Literal["4:4:4", "4:2:2", "4:2:0"] = "4:2:2"

    def shoot(self, scene: Array, side: int, seed: int = 0) -> tuple[Array, Array]:
        """The middle of an 8-bit RGB scene with noise, and through the same steps without noise or JPEG."""
        mosaic = self._expose(scene, side)
        random = np.random.default_rng(seed)
        counts = random.normal(random.poisson(mosaic * self.photons), READ_NOISE)
        return self._compress(self._develop(counts / self.photons)), self._develop(mosaic)

    def _expose(self, scene: Array, side: int) -> Array:
        light = cv2.resize(scene, None, fx=self.zoom, fy=self.zoom, interpolation=cv2.INTER_CUBIC)
        top, left = (max(size - side, 0) // 2 for size in light.shape[:2])
        light = (light[top : top + side, left : left + side] / np.float32(255)) ** GAMMA
        sensed = _blur(light, self.lens_blur) @ np.linalg.inv(COLOUR_MATRIX).T / WHITE_BALANCE
        mosaic: Array = (sensed * _sites(sensed)).sum(axis=2).clip(0)
        return mosaic

    def _develop(self, mosaic: Array) -> Array:
        balanced = (mosaic * (_sites(mosaic) @ WHITE_BALANCE)).astype(np.float32)
        light = (_demosaic(balanced, self.demosaicer) @ COLOUR_MATRIX.T).clip(0, 1)
        black, white = _TOE ** (1 / GAMMA), (1 + _TOE) ** (1 / GAMMA)
        tones = ((light + _TOE) ** (1 / GAMMA) - black) / (white - black)
        tones += self.contrast * tones * (1 - tones) * (2 * tones - 1)
        planes = cv2.cvtColor(tones, cv2.COLOR_RGB2YCrCb)
        luma = planes[..., 0].copy()
        luma += self.luma_smoothing * (cv2.bilateralFilter(luma, 5, 1.2 / self.photons**0.5, 1.2) - luma)
        if self.chroma_smoothing:
            planes += 0.85 * (_blur(planes, self.chroma_smoothing) - planes)
        planes[..., 0] = luma + self.sharpening * (luma - _blur(luma, 1.2))
        return np.asarray(np.rint(255 * cv2.cvtColor(planes, cv2.COLOR_YCrCb2RGB)).clip(0, 255), np.uint8)

    def _compress(self, pixels: Array) -> Array:
        if self.quality is None:
            return pixels
        file = io.BytesIO()
        PIL.Image.fromarray(pixels).save(file, "JPEG", quality=self.quality, subsampling=self.subsampling)
        return np.asarray(PIL.Image.open(file))


def _sites(image: Array) -> Array:
    """`(H, W, 3)`: 1 where the mosaic has that colour."""
    rows, columns = np.indices(image.shape[:2])
    sites: Array = np.eye(3, dtype=np.float32)[rows % 2 + columns % 2]
    return sites


def _blur(image: Array, deviation: float) -> Array:
    return cv2.GaussianBlur(image, (0, 0), deviation)


def _filter(image: Array, taps: Array) -> Array:
    return cv2.filter2D(image, -1, taps)


def _demosaic(mosaic: Array, method: str) -> Array:
    """Each colour alone; or green first, along both axes or the smoother one, then differences from it."""
    sites, tent = _sites(mosaic), np.outer([1, 2, 1], [1, 2, 1]) / 4
    cross = np.array([[0, 1, 0], [1, 4, 1], [0, 1, 0]]) / 4
    green = _filter(mosaic * sites[..., 1], cross)
    base = np.zeros_like(green)
    if method != "bilinear":
        taps, slope = np.array([[-1, 2, 2, 2, -1]]) / 4, np.array([[1, 1, 0, -1, -1]]) / 2
        across, down = _filter(mosaic, taps), _filter(mosaic, taps.T)
        rough_across, rough_down = (_blur(np.abs(_filter(mosaic, each)), 0.7) for each in (slope, slope.T))
        chosen = np.where(rough_across < rough_down, across, down)
        base = green = np.where(
            sites[..., 1], mosaic, (across + down) / 2 if method == "gradient" else chosen
        )
    red, blue = (base + _filter((mosaic - base) * sites[..., colour], tent) for colour in (0, 2))
    return np.dstack([red, green, blue])
