"""Arithmetic on batches of points, directions and colours, each a `(3, N)` float32 array."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[Any]


def vector(x: float, y: float, z: float) -> Floats:
    """One vector or colour, which broadcasts against a batch. x is right, y is up and z is ahead."""
    return np.array([[x], [y], [z]], np.float32)


def dot(a: Floats, b: Floats) -> Floats:
    return np.asarray(a[0] * b[0] + a[1] * b[1] + a[2] * b[2])


def unit(a: Floats) -> Floats:
    return np.asarray(a / np.sqrt(dot(a, a) + 1e-20))


def mix(a: Floats | float, b: Floats | float, amount: Floats) -> Floats:
    return np.asarray(a + (b - a) * amount)


def smoothstep(start: float, end: float, x: Floats) -> Floats:
    """0 at `start`, 1 at `end` and smooth between; `end` may be the smaller."""
    t = np.clip((x - start) / (end - start), 0, 1)
    return np.asarray(t * t * (3 - 2 * t))


def fraction(x: Floats) -> Floats:
    return np.asarray(x - np.floor(x))


def random_directions(count: int, rng: np.random.Generator) -> Floats:
    """Directions spread evenly over the sphere."""
    u, v = rng.random((2, count), np.float32)
    y, turn = 2 * u - 1, 2 * np.pi * v
    ring = np.sqrt(1 - y * y)
    return np.stack([ring * np.cos(turn), y, ring * np.sin(turn)])
