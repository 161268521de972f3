"""The solids that scenes are built from, and the surfaces that they wear."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from scenes.vectors import Floats, dot, unit

FAR = 1e9
_NEAR = 2e-3


@dataclass
class Surface:
    """A matte layer under a glossy coat. Each field is one value, or one per point."""

    normal: Floats
    colour: Floats | float = 0.0
    mirror: Floats | float = 0.04
    """The coat's reflectance head-on: high and coloured for a metal, 0 for no coat."""
    roughness: Floats | float = 0.0
    glow: Floats | float = 0.0
    clear: Floats | float = 0.0
    """1 for glass, which passes the light that other surfaces scatter."""


Material: TypeAlias = Callable[[Floats, Floats], Surface]
"""The surface at given points with given geometric normals."""


@dataclass
class Ellipsoid:
    centre: Floats
    radii: Floats | float
    material: Material

    def distance(self, origin: Floats, direction: Floats) -> Floats:
        origin, direction = (origin - self.centre) / self.radii, direction / self.radii
        speed = dot(direction, direction)
        middle = -dot(origin, direction) / speed
        closest = origin + middle * direction
        depth = 1 - dot(closest, closest)
        half = np.sqrt(np.maximum(depth, 0) / speed)
        return _first_ahead(middle - half, middle + half, depth > 0)

    def normal(self, point: Floats) -> Floats:
        return unit((point - self.centre) / self.radii**2)


@dataclass
class Box:
    low: Floats
    high: Floats
    material: Material

    def distance(self, origin: Floats, direction: Floats) -> Floats:
        pace = 1 / (direction + 1e-12)
        a, b = (self.low - origin) * pace, (self.high - origin) * pace
        enter, leave = np.minimum(a, b).max(axis=0), np.maximum(a, b).min(axis=0)
        return _first_ahead(enter, leave, enter < leave)

    def normal(self, point: Floats) -> Floats:
        offset = point - (self.low + self.high) / 2
        gap = np.abs(offset) - (self.high - self.low) / 2
        return unit(np.sign(offset) * (gap == gap.max(axis=0)))


Shape: TypeAlias = Ellipsoid | Box


def _first_ahead(enter: Floats, leave: Floats, crosses: Floats) -> Floats:
    return np.where(crosses & (leave > _NEAR), np.where(enter > _NEAR, enter, leave), FAR)
