"""A path tracer that follows a batch of rays at a time."""

from collections.abc import Callable
from dataclasses import dataclass, fields

import numpy as np

from scenes.camera import Camera
from scenes.shapes import FAR, Ellipsoid, Shape, Surface
from scenes.vectors import Floats, dot, mix, random_directions, unit

_BATCH = 16_000
_GLASS_INDEX = 1.5
_BRIGHTEST_BOUNCE = 3.0
"""Cap on light that arrives by way of a matte or rough surface, where a rare path would leave a speck."""
_ROUGH = 0.02


@dataclass
class Lamp:
    """A ball of light that matte surfaces aim at. A glowing shape or the sky shows it to the camera."""

    centre: Floats
    radius: float
    glow: Floats


@dataclass
class Scene:
    """`shapes` cast shadows; `shades` are the lamps' own bodies, and cast none."""

    camera: Camera
    sky: Callable[[Floats], Floats]
    shapes: list[Shape]
    lamps: list[Lamp]
    shades: list[Ellipsoid]
    paths: int
    bounces: int = 3


def photograph(scene: Scene, height: int, width: int, paths: int, rng: np.random.Generator) -> Floats:
    """The `(H, W, 3)` light that reaches the sensor."""
    rows, columns = np.mgrid[:height, :width].reshape(2, -1).astype(np.float32)
    total = np.zeros((3, rows.size))
    for path in range(paths):
        across, down = (0.36 * float(offset) + 0.5 for offset in rng.standard_normal(2))
        x, y = (columns + across - width / 2) / width, (height / 2 - rows - down) / width
        for start in range(0, rows.size, _BATCH):
            batch = slice(start, start + _BATCH)
            total[:, batch] += _trace(scene, *scene.camera.rays(x[batch], y[batch], path, paths, rng), rng)
    return (total / paths).T.reshape(height, width, 3)


def _trace(scene: Scene, origin: Floats, direction: Floats, rng: np.random.Generator) -> Floats:
    light, weight = np.zeros_like(direction), np.ones_like(direction)
    pixel, scattered = np.arange(direction.shape[1]), np.zeros(direction.shape[1], bool)
    blurred = scattered.copy()
    solids = [*scene.shapes, *scene.shades]

    def gather(rays: Floats, glow: Floats) -> None:
        cap = np.where(blurred[rays], _BRIGHTEST_BOUNCE, np.float32(np.inf))
        light[:, pixel[rays]] += weight.take(rays, axis=1) * np.minimum(glow, cap)

    for _ in range(scene.bounces):
        distances = np.stack([solid.distance(origin, direction) for solid in solids])
        nearest, distance = distances.argmin(axis=0), distances.min(axis=0)
        escaped, hit = np.flatnonzero(distance >= FAR), np.flatnonzero(distance < FAR)
        gather(escaped, scene.sky(direction.take(escaped, axis=1)))
        origin, direction = (origin + distance * direction).take(hit, axis=1), direction.take(hit, axis=1)
        surface = _surfaces(solids, nearest[hit], origin)
        already_aimed_at = scattered[hit] & (nearest[hit] >= len(scene.shapes))
        matte = surface.colour * (1 - np.asarray(surface.clear)) * _lamplight(scene, origin, surface, rng)
        gather(hit, surface.glow * ~already_aimed_at + matte)
        direction, tint, is_matte = _bounce(surface, direction, rng)
        weight, pixel, scattered = weight.take(hit, axis=1) * tint, pixel[hit], scattered[hit] | is_matte
        blurred = blurred[hit] | is_matte | (np.asarray(surface.roughness)[0] > _ROUGH)
    return light


def _surfaces(solids: list[Shape], nearest: Floats, point: Floats) -> Surface:
    """The surface of each point's own solid."""
    merged = {field.name: np.empty_like(point) for field in fields(Surface)}
    for index in np.unique(nearest):
        own = np.flatnonzero(nearest == index)
        points = point.take(own, axis=1)
        surface = solids[index].material(points, solids[index].normal(points))
        for name, values in merged.items():
            values[:, own] = getattr(surface, name)
    return Surface(**merged)


def _lamplight(scene: Scene, point: Floats, surface: Surface, rng: np.random.Generator) -> Floats:
    """Direct light on a white surface. One shadow ray, to a lamp chosen by its share, stands for all."""
    light, total = np.zeros_like(point), np.zeros_like(point[0])
    target, size = point + 1, np.zeros_like(total)
    for lamp in scene.lamps:
        offset = lamp.centre - point
        squared = np.maximum(dot(offset, offset), lamp.radius**2)
        share = np.maximum(dot(offset, surface.normal), 0) * lamp.radius**2 / (squared * np.sqrt(squared))
        light += lamp.glow * share
        share *= lamp.glow.sum()
        total += share
        chosen = rng.random(total.size, np.float32) * total < share
        np.copyto(target, lamp.centre, where=chosen)
        size[chosen] = lamp.radius
    offset = target + size * random_directions(total.size, rng) - point
    reach, towards = np.sqrt(dot(offset, offset)), unit(offset)
    for shape in scene.shapes:
        light *= shape.distance(point, towards) > reach
    return light


def _bounce(surface: Surface, direction: Floats, rng: np.random.Generator) -> tuple[Floats, Floats, Floats]:
    """The next direction, the tint that it takes on, and whether the matte layer scattered it."""
    count = direction.shape[1]
    inside = dot(direction, surface.normal) > 0
    clear, mirror = np.asarray(surface.clear)[0] > 0, np.asarray(surface.mirror)
    normal = np.where(inside & clear, -surface.normal, surface.normal)
    facet = unit(normal + surface.roughness * rng.standard_normal((3, count), np.float32))
    cosine = np.abs(dot(direction, facet))
    fresnel = mix(mirror, 1.0, np.maximum(1 - cosine, 0) ** 5) * (mirror[1] > 0)
    shine, body = fresnel.mean(axis=0), np.mean(surface.colour, axis=0)
    chance = np.clip(shine / (shine + body * (1 - shine) + 1e-6), 0.25 * (shine > 0), 1)
    reflects = rng.random(count, np.float32) < chance

    ratio = np.where(inside, np.float32(_GLASS_INDEX), 1 / _GLASS_INDEX)
    through = np.sqrt(np.maximum(1 - ratio**2 * (1 - cosine**2), 0))
    refracted = ratio * direction + (ratio * cosine - through) * facet
    onward = np.where(clear, refracted, normal + random_directions(count, rng))
    reflected = direction + 2 * cosine * facet
    reflected -= 2 * np.minimum(dot(reflected, normal), 0) * normal
    tint = np.where(reflects, fresnel / (chance + 1e-6), surface.colour * (1 - shine) / (1 - chance + 1e-6))
    return unit(np.where(reflects, reflected, onward)), tint, ~reflects & ~clear
