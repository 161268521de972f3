"""Render the scenes that `benchmarks.renders` measures: `python benchmarks/mitsuba_scenes.py FOLDER`.

It needs `pip install mitsuba` and a recent LLVM (19 works, 15 does not), and nothing of this project.
Files that exist are kept.
"""

import argparse
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

mi: Any = import_module("mitsuba")
Node = dict[str, Any]

SIDE = 256
FILMS = (("gaussian", 16), ("box", 16), ("gaussian", 4), ("gaussian", 64))
"""The pixel filter and the samples per pixel of each noisy render."""
FINENESS = 8
"""Both references come from one picture this many times as wide."""


def rgb(*value: float) -> Node:
    return {"type": "rgb", "value": list(value)}


def matte(colour: Node) -> Node:
    return {"type": "diffuse", "reflectance": colour}


def plastic(colour: Node, roughness: float) -> Node:
    return {"type": "roughplastic", "diffuse_reflectance": colour, "alpha": roughness}


def metal(material: str, roughness: float) -> Node:
    return {"type": "roughconductor", "material": material, "alpha": roughness}


def ball(x: float, y: float, z: float, radius: float, surface: Node) -> Node:
    return {"type": "sphere", "center": [x, y, z], "radius": radius, "surface": surface}


def glow(*radiance: float) -> Node:
    return {"type": "area", "radiance": rgb(*radiance)}


def clouds(seed: int, slope: float) -> Any:
    """Noise of deviation 1 whose amplitude falls as a power of the frequency."""
    frequency = np.hypot(*np.meshgrid(np.fft.fftfreq(256), np.fft.fftfreq(256))) + 0.01
    white = np.random.default_rng(seed).standard_normal((256, 256))
    field = np.fft.ifft2(np.fft.fft2(white) / frequency**slope).real
    return field / field.std()


def painted(pattern: Any, *colour: float) -> Node:
    data = np.clip(pattern[..., None] * np.array(colour), 0.01, 0.9).astype(np.float32)
    return {"type": "bitmap", "bitmap": mi.Bitmap(data), "raw": True}


def checks(count: int, light: Node, dark: Node) -> Node:
    scale = mi.ScalarTransform4f().scale([count, count, 1])
    return {"type": "checkerboard", "color0": light, "color1": dark, "to_uv": scale}


def cornell() -> Node:
    return dict(mi.cornell_box())


def textured() -> Node:
    """The box with a tiled floor, a wooden back wall, a mottled block and a striped ball."""
    scene = cornell()
    grain = 0.7 + 0.3 * np.sin(np.arange(256) * 0.5 + 2.5 * clouds(1, 2.2))
    scene["floor"]["bsdf"] = matte(checks(6, rgb(0.8, 0.8, 0.75), rgb(0.1, 0.12, 0.2)))
    scene["back"]["bsdf"] = matte(painted(grain, 0.75, 0.5, 0.3))
    scene["large-box"]["bsdf"] = matte(painted(np.exp(0.35 * clouds(2, 1.5)), 0.3, 0.45, 0.65))
    stripes = checks(7, rgb(0.8, 0.6, 0.1), rgb(0.5, 0.1, 0.3))
    scene["small-box"] = ball(0.4, -0.65, 0.4, 0.35, plastic(stripes, 0.2))
    return scene


def caustics() -> Node:
    """The box with balls of glass and metal under a smaller, brighter lamp."""
    scene = cornell()
    scene["light"]["to_world"] = scene["light"]["to_world"].scale([0.6, 0.6, 1])
    scene["light"]["emitter"] = glow(50, 42, 28)
    scene["small-box"] = ball(0.42, -0.62, 0.35, 0.38, {"type": "dielectric"})
    scene["large-box"] = ball(-0.42, -0.58, -0.3, 0.42, metal("Au", 0.12))
    scene["bead"] = ball(-0.4, -0.85, 0.6, 0.15, {"type": "conductor", "material": "Ag"})
    return scene


def outdoors() -> Node:
    """Balls on rough ground under a dusk sky, among lamps one to five pixels wide."""
    height = np.linspace(1, -1, 256)[:, None, None]
    sky = np.exp(0.3 * clouds(3, 2))[..., None] * (0.08 + 0.5 * np.exp(-6 * np.abs(height)))
    sky = sky * np.array([0.7, 0.8, 1.1])
    sky[85:95, 20:30] = 60, 40, 22
    place = mi.ScalarTransform4f()
    scene: Node = {
        "type": "scene",
        "sensor": {
            "type": "perspective",
            "fov": 42,
            "to_world": place.look_at([0, 1.6, 6], [0, 0.6, 0], [0, 1, 0]),
        },
        "sky": {"type": "envmap", "bitmap": mi.Bitmap(sky.astype(np.float32))},
        "ground": {
            "type": "rectangle",
            "to_world": place.rotate([1, 0, 0], -90).scale(7),
            "bsdf": matte(painted(np.exp(0.2 * clouds(4, 1.3)), 0.4, 0.36, 0.3)),
        },
        "block": {
            "type": "cube",
            "to_world": place.translate([-1.2, 0.9, -1]).rotate([0, 1, 0], 30).scale([0.5, 0.9, 0.5]),
            "bsdf": matte(rgb(0.7, 0.7, 0.7)),
        },
        "red": ball(0.1, 0.6, 0.3, 0.6, plastic(rgb(0.6, 0.08, 0.06), 0.1)),
        "copper": ball(1.4, 0.5, -0.5, 0.5, metal("Cu", 0.2)),
    }
    for index, x in enumerate(np.linspace(-1.7, 1.7, 6)):
        radius, y = 0.01 + 0.006 * index, 0.25 + 1.7 * (index % 2)
        scene[f"lamp{index}"] = ball(x, y, 1.4, radius, glow(90, 60, 25))
    return scene


def lens() -> Node:
    """A dim room through a wide aperture, lit by way of its ceiling, with frosted glass and a mirror."""
    scene = cornell()
    place = mi.ScalarTransform4f()
    scene["sensor"] = {
        "type": "thinlens",
        "fov": 55,
        "aperture_radius": 0.05,
        "focus_distance": 1.5,
        "to_world": place.look_at([0.5, 0.1, 1.9], [-0.1, -0.3, 0], [0, 1, 0]),
    }
    scene["light"]["to_world"] = place.translate([0.4, 0.4, 0]).rotate([1, 0, 0], -90).scale(0.25)
    scene["floor"]["bsdf"] = plastic(painted(np.exp(0.4 * clouds(5, 1.6)), 0.5, 0.35, 0.2), 0.08)
    scene["red-wall"]["bsdf"] = matte(checks(5, rgb(0.7, 0.7, 0.6), rgb(0.2, 0.3, 0.6)))
    scene["large-box"]["bsdf"] = {"type": "conductor", "material": "Al"}
    scene["frosted"] = ball(0.33, -0.18, 0.4, 0.22, {"type": "roughdielectric", "alpha": 0.1})
    scene["lamp"] = ball(-0.6, -0.7, 0.6, 0.025, glow(20, 40, 60))
    return scene


def render(scene: Node, side: int, film_filter: str, tracer: Node, samples: int, seed: int) -> Any:
    film = {"type": "hdrfilm", "width": side, "height": side, "rfilter": {"type": film_filter}}
    loaded = mi.load_dict(scene | {"sensor": scene["sensor"] | {"film": film}, "integrator": tracer})
    return np.array(mi.render(loaded, spp=samples, seed=seed))


def reduced(fine: Any, film_filter: str) -> Any:
    """The fine picture through a pixel filter. The Gaussian has a deviation of half a pixel."""
    distance = np.abs((np.arange(len(fine)) + 0.5) / FINENESS - 0.5 - np.arange(SIDE)[:, None])
    taps = distance < 0.5 if film_filter == "box" else np.maximum(np.exp(-2 * distance**2) - np.exp(-8), 0)
    taps = (taps / taps.sum(axis=1, keepdims=True)).astype(np.float32)
    return np.einsum("yi,ijc,xj->yxc", taps, fine, taps, optimize=True)


def pictures(scene: Node, passes: int) -> Node:
    """The references, and noisy renders whose channels are light, albedo, normal and depth."""
    tracer = {"type": "path", "max_depth": 8}
    guided = {"type": "aov", "aovs": "a:albedo,n:sh_normal,d:depth", "light": tracer}
    noisy = {f"{name}{count}": render(scene, SIDE, name, guided, count, 100 + count) for name, count in FILMS}
    fine = sum(render(scene, SIDE * FINENESS, "box", tracer, 1, seed) for seed in range(passes)) / passes
    return noisy | {name: reduced(fine, name) for name, _ in FILMS}


def main() -> None:
    parser = argparse.ArgumentParser(description="Render noisy scenes and their references.")
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    folder.mkdir(parents=True, exist_ok=True)
    mi.set_variant("llvm_ad_rgb")
    for build in (cornell, textured, caustics, outdoors, lens):
        path = folder / f"{build.__name__}.npz"
        if not path.exists():
            np.savez(path, **pictures(build(), 24 if build is caustics else 8))
            print(path, flush=True)


if __name__ == "__main__":
    main()
