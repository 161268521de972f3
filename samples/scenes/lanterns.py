"""Paper lanterns over a cobbled lane, at dusk after rain."""

import numpy as np

from scenes.camera import Camera
from scenes.noise import Noise
from scenes.shapes import Box, Ellipsoid, Shape, Surface
from scenes.tracer import Lamp, Scene
from scenes.vectors import Floats, dot, fraction, mix, smoothstep, unit, vector

HALF_WIDTH = 2.6
RED, AMBER, GOLD = vector(3.2, 0.22, 0.07), vector(3.6, 1.1, 0.12), vector(3.6, 2.2, 0.55)
JADE, ROSE, BLUE = vector(0.15, 1.7, 1.0), vector(2.8, 0.3, 0.8), vector(0.25, 0.9, 2.8)
PAPERS = (RED, GOLD, JADE, AMBER, ROSE, RED, AMBER, BLUE, GOLD, RED, AMBER)
MOON = unit(vector(-0.075, 0.345, 1))


class Lane:
    def __init__(self, rng: np.random.Generator) -> None:
        self.cloudy, self.gritty, self.rolling = Noise(rng, 1.65), Noise(rng, 0.9), Noise(rng, 2.6)

    def sky(self, direction: Floats) -> Floats:
        x, y, _ = direction
        light = mix(vector(0.002, 0.006, 0.03), vector(0.05, 0.1, 0.26), np.exp(-np.abs(y) / 0.16))
        light *= np.exp(0.2 * self.cloudy(x * 3, y * 9))
        return np.asarray(light + vector(40, 42, 44) * (dot(direction - MOON, direction - MOON) < 0.009**2))

    def _courses(self, u: Floats, v: Floats) -> tuple[Floats, Floats, Floats]:
        """Staggered blocks of unit size: the position within each, from -1 to 1, and its lot."""
        u = u + 0.5 * np.floor(v)
        return 2 * fraction(u) - 1, 2 * fraction(v) - 1, self.gritty.lot(u, v)

    def cobbles(self, point: Floats, normal: Floats) -> Surface:
        x, _, z = point
        wobble = 0.07 * self.rolling(x * 2, z * 2)
        u, v, lot = self._courses(x / 0.24 + wobble, z / 0.19 - wobble)
        crown = smoothstep(1.0, 0.6, u**6 + v**6)
        grit = self.gritty(x * 2, z * 2)
        flood = self.rolling(x * 0.45 + 1, z * 0.3) + 1.3 * np.exp(-((x / 1.3) ** 2)) * (
            1 + 1.3 * np.exp(-((z - 3.6) ** 2))
        )
        dry = smoothstep(0.95, 0.65, flood - 0.45 * crown * lot)
        tilt = np.stack([0.16 * u**3 + 0.1 * (lot - 0.5), np.zeros_like(x), 0.16 * v**3 + 0.015 * grit])
        stone = mix(vector(0.1, 0.11, 0.13), vector(0.24, 0.2, 0.17), lot) * np.exp(0.2 * grit)
        return Surface(
            unit(normal + tilt * dry + 0.003 * wobble * vector(8, 0, 20)),
            stone * (0.12 + 0.88 * crown) * (0.2 + 0.8 * dry),
            mirror=mix(0.22, 0.04, dry) * (crown * dry + 1 - dry > 0.3),
            roughness=0.004 + 0.05 * dry,
        )

    def house(self, point: Floats, normal: Floats) -> Surface:
        x, y, z = point
        along = np.where(np.abs(normal[0]) > 0.5, z + 1.3 * np.sign(x), x + 1.4)
        u, v, lot = self._courses(along / 0.3, y / 0.105)
        grit, stain = self.gritty(along, y), self.cloudy(along * 0.5 + x, y * 0.5)
        brick = mix(vector(0.1, 0.06, 0.05), vector(0.34, 0.21, 0.15), lot)
        brick = np.where((np.abs(u) > 0.94) | (np.abs(v) > 0.8), vector(0.04, 0.04, 0.04), brick)
        paint = np.where(x < 0, vector(0.6, 0.42, 0.16), vector(0.1, 0.3, 0.4))
        wall = np.where(stain + 1.1 * y > 1.9, paint, brick) * np.exp(0.1 * grit + 0.14 * stain)

        across, up = (fraction(along / 2.8) - 0.5) * 2.8, (fraction(y / 2.7) - 0.58) * 2.7
        edge = np.maximum(np.abs(across) - 0.55, np.abs(up) - 0.66)
        bars = (np.abs(fraction(across / 0.275) - 0.5) > 0.42) | (np.abs(fraction(up / 0.33) - 0.5) > 0.45)
        room = self.gritty.lot(along / 2.8, y / 2.7 + 9 * np.sign(x))
        pane = (edge < 0) & ~bars
        lamplight = 0.2 + 2.4 * np.exp(-(across**2 + (up - 0.1) ** 2) / 0.16)
        curtain = np.exp(0.25 * self.rolling(along * 7, y * 0.2))
        glow = vector(0.7, 0.31, 0.075) * lamplight * curtain * smoothstep(0.2, 0.7, room) * pane
        colour = np.where(edge < 0.1, vector(0.05, 0.022, 0.012) * np.exp(0.2 * grit), wall)
        return Surface(normal, colour, mirror=0.05 * pane.astype(np.float32), glow=glow)

    def timber(self, point: Floats, normal: Floats) -> Surface:
        return Surface(normal, vector(0.04, 0.025, 0.018) * np.exp(0.3 * self.gritty(*point[1:])), mirror=0.0)

    def lantern(self, centre: Floats, radii: Floats, paper: Floats) -> Ellipsoid:
        """Ribbed paper between two dark caps, brightest where the flame is behind it."""

        def material(point: Floats, normal: Floats) -> Surface:
            x, y, z = (point - centre) / radii
            turn = np.arctan2(x, z) * (8 / np.pi)
            ribs = 0.3 + 0.7 * smoothstep(0.5, 0.38, np.abs(fraction(turn) - 0.5))
            fibres = np.exp(0.1 * self.gritty(turn * 0.2, y) + 0.1 * np.sin(y * 55))
            flame = np.exp(-(x * x + (y + 0.15) ** 2) / 0.13)
            light = paper * (0.025 + 0.2 * z**4 + 0.7 * flame) + vector(24, 14, 5) * flame**14
            return Surface(normal, 0.02, mirror=0.0, glow=light * ribs * fibres * (np.abs(y) < 0.9))

        return Ellipsoid(centre, radii, material)


def build(rng: np.random.Generator) -> Scene:
    lane = Lane(rng)
    shapes: list[Shape] = [
        Box(vector(-60, -1, -20), vector(60, 0, 60), lane.cobbles),
        Box(vector(-9, 0, -3), vector(-HALF_WIDTH, 5.3, 15), lane.house),
        Box(vector(-9, 0, 15), vector(-HALF_WIDTH + 0.3, 3.1, 26), lane.house),
        Box(vector(HALF_WIDTH, 0, -3), vector(9, 5.3, 12), lane.house),
        Box(vector(HALF_WIDTH + 0.2, 0, 12), vector(9, 3.1, 24), lane.house),
        Box(vector(-12, 0, 31), vector(12, 2.9, 34), lane.house),
        Box(vector(-9, 2.65, -3), vector(-HALF_WIDTH + 0.55, 2.75, 26), lane.timber),
        Box(vector(HALF_WIDTH - 0.45, 2.65, -3), vector(9, 2.75, 24), lane.timber),
    ]
    shades: list[Ellipsoid] = []
    lamps: list[Lamp] = []
    for row, z in enumerate((5.0, 7.6, 11.0, 16.0, 24.0)):
        wire = 2.72
        shapes.append(Box(vector(-3, wire, z), vector(3, wire + 0.012, z + 0.012), lane.timber))
        count = 4 + row % 2
        for x in np.linspace(-1.7, 1.7, count):
            radius = rng.uniform(0.21, 0.29)
            radii = vector(radius, radius * rng.uniform(0.85, 1.25), radius)
            top = wire - rng.uniform(0.0, 0.28 if row < 2 else 0.0)
            centre = vector(x + rng.uniform(-0.15, 0.15), top - radii[1, 0], z)
            paper = PAPERS[len(shades) % len(PAPERS)]
            shades.append(lane.lantern(centre, radii, paper))
            lamps.append(Lamp(centre, radius, 1.3 * paper + vector(0.3, 0.4, 0.4)))
            if row < 2:
                cord = centre * vector(1, 0, 1)
                low, high = vector(-0.006, top - 0.02, 0), vector(0.006, wire, 0.012)
                shapes.append(Box(cord + low, cord + high, lane.timber))
    camera = Camera(vector(0.35, 0.85, 0), vector(0, 1.15, 6), zoom=0.8, aperture=0.012)
    return Scene(camera, lane.sky, shapes, lamps, shades, paths=96, bounces=2)
