"""A jetty on a mountain lake, looking into the setting sun."""

import numpy as np

from scenes.camera import Camera
from scenes.noise import Noise
from scenes.shapes import Box, Ellipsoid, Shape, Surface
from scenes.tracer import Lamp, Scene
from scenes.vectors import Floats, dot, fraction, mix, smoothstep, unit, vector

SUN = unit(vector(0.17, 0.068, 1))
SUN_RADIUS = 0.011
SUN_GLOW = vector(900, 430, 110)
LAMP_GLOW = vector(90, 48, 14)
DEPTHS = vector(0.002, 0.007, 0.011)


class Lake:
    def __init__(self, rng: np.random.Generator) -> None:
        self.cloudy, self.gritty, self.rolling = Noise(rng, 1.65), Noise(rng, 1.0), Noise(rng, 2.8)

    def sky(self, direction: Floats) -> Floats:
        bearing, height = np.arctan2(direction[0], direction[2]), np.abs(direction[1])
        from_sun = np.sqrt(dot(direction - SUN, direction - SUN))
        light = mix(vector(0.025, 0.075, 0.24), vector(0.2, 0.27, 0.42), np.exp(-((height / 0.27) ** 2)))
        horizon = mix(vector(0.5, 0.2, 0.2), vector(1.7, 0.62, 0.12), np.exp(-((from_sun / 0.55) ** 2)))
        light = mix(light, horizon, np.exp(-((height / 0.14) ** 2)))
        light += vector(4, 1.9, 0.4) * np.exp(-from_sun / 0.05)
        light = self._clouds(light, direction, from_sun)
        light += SUN_GLOW * (from_sun < SUN_RADIUS)
        return self._pines(self._ridges(light, bearing, height, from_sun), bearing, height)

    def _clouds(self, light: Floats, direction: Floats, from_sun: Floats) -> Floats:
        height = np.abs(direction[1])
        u, v = direction[0] / (height + 0.09) * 0.55 + 2.2, direction[2] / (height + 0.09) * 0.7
        density = self.cloudy(u, v + 0.2 * u) + 0.12 * self.gritty(u, v)
        sunward = self.cloudy(u + 0.01, v + 0.2 * u + 0.06)
        lit = smoothstep(-0.6, 1.0, density - sunward) * smoothstep(2.6, 0.2, density)
        fire = vector(0.75, 0.2, 0.16) * np.exp(-from_sun / 1.2) + vector(5, 1.7, 0.2) * np.exp(
            -from_sun / 0.17
        )
        cloud = vector(0.07, 0.055, 0.11) + fire * (0.1 + lit)
        return mix(light, cloud, smoothstep(-0.1, 0.9, density) * smoothstep(0.05, 0.12, height))

    def _ridges(self, light: Floats, bearing: Floats, height: Floats, from_sun: Floats) -> Floats:
        haze = vector(0.15, 0.11, 0.2) + vector(2.2, 0.65, 0.08) * np.exp(-from_sun / 0.11)
        valley = 1 - 0.62 * np.exp(-(((bearing - 0.17) / 0.22) ** 2))
        for row, (rise, distance) in enumerate([(0.135, 1.0), (0.09, 0.58), (0.05, 0.3), (0.02, 0.13)]):
            outline = self.cloudy(bearing * (1.3 + 0.3 * row) + 3, np.full_like(bearing, 1.7 * row + 0.4))
            crest = rise * valley * (1 + 0.2 * outline)
            mist = 0.7 + 0.75 * np.clip(1 - height / crest, 0, 1) ** 2
            rock = 1 + 0.04 * self.cloudy(bearing * 14 + height * 9, height * 12 + row)
            light = np.where(height < crest, haze * distance * mist * rock, light)
        return light

    def _pines(self, light: Floats, bearing: Floats, height: Floats) -> Floats:
        shore = smoothstep(-0.1, -0.55, bearing) + 0.6 * smoothstep(0.33, 0.6, bearing)
        wooded = height < 0.016 * shore
        twigs = 0.13 * self.gritty(bearing * 9, height * 30)
        for spacing in (0.041, 0.029, 0.019, 0.012):
            place = bearing / spacing
            top = shore**0.7 * spacing * (1.9 + 2.0 * self.gritty.lot(place, np.zeros_like(place) + 3))
            boughs = 0.55 + 0.45 * fraction((top - height) * 130) + twigs
            wooded |= np.abs(fraction(place) - 0.5) * spacing < (top - height) * 0.17 * boughs
        return np.where(wooded, vector(0.008, 0.011, 0.017) * (1 + twigs), light)

    def water(self, point: Floats, normal: Floats) -> Surface:
        x, _, z = point
        across, along = self.rolling.slope(x * 0.35, z * 0.8)
        breeze = smoothstep(0.2, 1.5, self.rolling(x * 0.012, z * 0.06))
        tilt = np.stack([0.5 * across, np.zeros_like(x), along]) * (0.0035 + 0.003 * breeze)
        return Surface(unit(normal + tilt), mirror=0.13, roughness=0.003 + 0.008 * breeze, glow=DEPTHS)

    def planks(self, point: Floats, normal: Floats) -> Surface:
        x, y, z = point
        plank = z / 0.19
        age = self.gritty.lot(plank, np.zeros_like(z))
        grain = self.gritty(x * 0.25 + 7 * age, (z + y) * 5)
        solid = smoothstep(0.49, 0.42, np.abs(fraction(plank) - 0.5))
        colour = vector(0.46, 0.27, 0.14) * (0.5 + 0.7 * age) * np.exp(0.3 * grain) * solid
        return Surface(normal, np.minimum(colour, 0.9), mirror=0.0)

    def post(self, point: Floats, normal: Floats) -> Surface:
        grain = self.gritty((point[0] + point[2]) * 4, point[1] * 0.4)
        return Surface(normal, vector(0.2, 0.12, 0.07) * np.exp(0.35 * grain), mirror=0.0)


def build(rng: np.random.Generator) -> Scene:
    lake = Lake(rng)
    shapes: list[Shape] = [
        Box(vector(-4000, -1, -50), vector(4000, 0, 4000), lake.water),
        Box(vector(-2.3, 0.3, 0), vector(-0.7, 0.38, 12.2), lake.planks),
        Box(vector(-2.28, 0, 11.96), vector(-2.21, 2.25, 12.04), lake.post),
        Box(vector(-2.28, 2.19, 11.98), vector(-1.72, 2.23, 12.02), lake.post),
        Ellipsoid(vector(-1.82, 2.13, 12), vector(0.15, 0.06, 0.15), lake.post),
    ]
    for x in (-2.4, -0.7):
        for z in (4.6, 7.0, 9.5, 12.0):
            shapes.append(
                Box(vector(x, -0.1, z), vector(x + 0.11, rng.uniform(0.72, 0.85), z + 0.11), lake.post)
            )
    bulb = Ellipsoid(vector(-1.82, 2.0, 12), 0.085, lambda _, normal: Surface(normal, glow=LAMP_GLOW))
    lamps = [Lamp(SUN * 1000, SUN_RADIUS * 1000, SUN_GLOW * 30), Lamp(bulb.centre, 0.085, LAMP_GLOW * 4)]
    camera = Camera(vector(0, 1.6, 0), vector(0, 1.85, 12), zoom=0.85)
    return Scene(camera, lake.sky, shapes, lamps, [bulb], paths=64)
