"""A thin lens, and the flare and noise that a real camera adds."""

from dataclasses import dataclass

import numpy as np

from scenes.vectors import Floats, unit, vector

_FLARE = {0.002: 0.03, 0.008: 0.02, 0.03: 0.012, 0.1: 0.008}
"""The share of the light that the lens scatters, by radius as a fraction of the picture's width."""
_ELECTRONS = 100_000
"""Collected by a pixel at the value 1."""
_READ_NOISE = 2.0
_GOLDEN_TURN = (3 - 5**0.5) / 2


@dataclass
class Camera:
    """Looks at `target` and focuses on it. `zoom` is the focal length over the sensor's width."""

    position: Floats
    target: Floats
    zoom: float
    aperture: float = 0.0

    def rays(
        self, x: Floats, y: Floats, path: int, paths: int, rng: np.random.Generator
    ) -> tuple[Floats, Floats]:
        """Origins and directions through sensor positions, in widths from the centre.

        Successive paths spiral out over the lens, which keeps blurred lights smooth.
        """
        ahead = unit(self.target - self.position)
        right = unit(np.cross(vector(0, 1, 0), ahead, axis=0))
        up = np.cross(ahead, right, axis=0)
        reach = float(np.linalg.norm(self.target - self.position)) / self.zoom
        u, v = rng.random((2, x.size), np.float32)
        u, v = (path + u) / paths, path * _GOLDEN_TURN + v / paths**0.5
        lens = self.aperture * np.sqrt(u) * (right * np.cos(2 * np.pi * v) + up * np.sin(2 * np.pi * v))
        origin = self.position + lens
        return origin, unit(self.target + reach * (right * x + up * y) - origin)


def develop(light: Floats, rng: np.random.Generator) -> Floats:
    """What a sensor records of an `(H, W, 3)` image: flare, dark corners, shot noise and read noise."""
    height, width, _ = light.shape
    padded = (2 * height, 2 * width)
    cycles = np.hypot(*np.meshgrid(np.fft.rfftfreq(padded[1]), np.fft.fftfreq(padded[0]))) * width
    transfer = 1 + sum(share * (np.exp(-2 * np.pi * radius * cycles) - 1) for radius, share in _FLARE.items())
    spectrum = np.fft.rfft2(light, padded, axes=(0, 1)) * np.asarray(transfer)[..., None]
    image = np.fft.irfft2(spectrum, padded, axes=(0, 1))[:height, :width]
    y, x = np.mgrid[:height, :width]
    image /= (1 + 0.5 * ((x - width / 2) ** 2 + (y - height / 2) ** 2) / width**2)[..., None] ** 2
    electrons = rng.poisson(np.maximum(image, 0) * _ELECTRONS) + rng.normal(0, _READ_NOISE, image.shape)
    return np.ascontiguousarray(np.maximum(electrons, 1) / _ELECTRONS, np.float32)
