"""Balls of gold, glass, marble and lacquer on a walnut table, under studio lights."""

import numpy as np

from scenes.camera import Camera
from scenes.noise import Noise
from scenes.shapes import Box, Ellipsoid, Material, Shape, Surface
from scenes.tracer import Lamp, Scene
from scenes.vectors import Floats, fraction, mix, smoothstep, unit, vector

KEY = Lamp(vector(-7, 7, -3), 1.4, vector(84, 72, 56))
RIM = Lamp(vector(8, 4.5, 4), 0.8, vector(34, 64, 120))


class Studio:
    def __init__(self, rng: np.random.Generator) -> None:
        self.cloudy, self.gritty, self.rolling = Noise(rng, 1.7), Noise(rng, 0.9), Noise(rng, 2.8)

    def sky(self, direction: Floats) -> Floats:
        """A dim room with a tall window behind the camera."""
        bearing, height = np.arctan2(direction[0], -direction[2]), direction[1]
        window = (np.abs(bearing - 0.9) < 0.36) & (np.abs(height - 0.42) < 0.27)
        panes = (fraction((bearing - 0.54) / 0.24) > 0.1) & (fraction((height - 0.15) / 0.18) > 0.1)
        room = mix(vector(0.05, 0.045, 0.045), vector(0.2, 0.2, 0.22), smoothstep(0, 1, height))
        room += vector(1.3, 1.2, 1.05) * smoothstep(0.8, 0.98, height)
        return np.asarray(room + vector(1.9, 2.3, 2.9) * (window & panes))

    def walnut(self, point: Floats, normal: Floats) -> Surface:
        along, across = 0.88 * point[0] + 0.47 * point[2], 0.88 * point[2] - 0.47 * point[0]
        board = self.gritty.lot(across / 1.1, np.zeros_like(along))
        rings = fraction(across * 7 + 1.1 * self.rolling(along * 0.12 + 8 * board, across * 0.6))
        pores = self.gritty(along * 0.12, across * 2.5)
        seam = smoothstep(0.5, 0.485, np.abs(fraction(across / 1.1) - 0.5))
        wood = mix(vector(0.17, 0.068, 0.024), vector(0.05, 0.018, 0.008), rings**2) * (0.6 + 0.7 * board)
        return Surface(normal, wood * np.exp(0.2 * pores) * seam, mirror=0.04 * seam, roughness=0.022)

    def backdrop(self, point: Floats, normal: Floats) -> Surface:
        x, y, _ = point
        paint = np.exp(0.16 * self.cloudy(x * 0.3, y * 0.3)) * (0.25 + np.exp(-((x + 1) ** 2) / 18))
        return Surface(normal, vector(0.012, 0.075, 0.1) * paint, mirror=0.0)

    def marble(self, point: Floats, normal: Floats) -> Surface:
        x, y, z = point
        layers = x * 2 + y * 3 + 0.7 * self.cloudy(x * 0.6 + z * 0.3, y * 0.6)
        veins = np.exp(-np.abs(np.sin(layers * 1.6)) * 6)
        return Surface(normal, mix(vector(0.8, 0.77, 0.72), vector(0.08, 0.1, 0.14), veins), roughness=0.01)

    def hammered_copper(self, point: Floats, normal: Floats) -> Surface:
        across, up = self.rolling.slope(point[0] * 5 + point[2] * 3, point[1] * 6)
        dents = 0.013 * np.stack([across, up, np.zeros_like(up)])
        return Surface(unit(normal + dents), vector(0.3, 0.1, 0.04), vector(0.8, 0.4, 0.25), roughness=0.04)


def gold(_: Floats, normal: Floats) -> Surface:
    return Surface(normal, mirror=vector(1.0, 0.71, 0.27), roughness=0.015)


def glass(_: Floats, normal: Floats) -> Surface:
    return Surface(normal, vector(0.93, 0.99, 0.98), clear=1.0)


def lacquer(colour: Floats) -> Material:
    return lambda _, normal: Surface(normal, colour, mirror=0.05)


def shade(lamp: Lamp) -> Ellipsoid:
    return Ellipsoid(lamp.centre, lamp.radius, lambda _, normal: Surface(normal, mirror=0.0, glow=lamp.glow))


def build(rng: np.random.Generator) -> Scene:
    studio = Studio(rng)
    balls: list[tuple[float, float, float, Material]] = [
        (0.1, 1.1, 1.0, gold),
        (-1.75, 0.5, 0.74, studio.marble),
        (1.35, -0.6, 0.62, glass),
        (-0.6, -0.9, 0.42, lacquer(vector(0.62, 0.012, 0.015))),
        (2.3, 1.6, 0.66, lacquer(vector(0.015, 0.09, 0.55))),
        (-1.75, -1.2, 0.27, studio.hammered_copper),
        (0.35, -1.55, 0.19, lacquer(vector(0.02, 0.42, 0.2))),
        (2.3, -0.8, 0.2, lacquer(vector(0.85, 0.45, 0.02))),
    ]
    shapes: list[Shape] = [
        Box(vector(-14, -1, -9), vector(14, 0, 8), studio.walnut),
        Box(vector(-14, 0, 8), vector(14, 7, 9), studio.backdrop),
        *(Ellipsoid(vector(x, radius, z), radius, material) for x, z, radius, material in balls),
    ]
    swag = [(x, 1.15 + 0.035 * (x - 0.6) ** 2 + rng.uniform(-0.25, 0.25)) for x in np.linspace(-5.6, 5.6, 14)]
    bulbs = [Lamp(vector(x, y, 7.5), 0.06, vector(30, 13, 3.2) * rng.uniform(0.5, 1.2)) for x, y in swag]
    lamps = [KEY, RIM, *bulbs]
    camera = Camera(vector(0, 2.1, -8), vector(0.1, 0.75, -0.3), zoom=1.3, aperture=0.11)
    return Scene(camera, studio.sky, shapes, lamps, [shade(lamp) for lamp in lamps], paths=192, bounces=4)
