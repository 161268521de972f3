"""Render the sample scenes: `python samples/render.py [SCENE ...]`."""

import argparse
from pathlib import Path

import imagecodecs
import numpy as np
import OpenEXR
from scenes import lanterns, studio, sunset
from scenes.camera import develop
from scenes.tracer import photograph
from scenes.vectors import Floats

SCENES = {
    "sunset": (sunset.build, ".exr"),
    "lanterns": (lanterns.build, ".exr"),
    "studio": (studio.build, ".hdr"),
}
SEED = 2015


def save(path: Path, image: Floats) -> None:
    """Write an `(H, W, 3)` image as Radiance RGBE or as half-float OpenEXR."""
    if path.suffix == ".hdr":
        path.write_bytes(imagecodecs.rgbe_encode(image, header=True, rle=True))
    else:
        header = {"compression": OpenEXR.PIZ_COMPRESSION, "type": OpenEXR.scanlineimage}
        OpenEXR.File(header, {"RGB": image.astype(np.float16)}).write(str(path))


def main() -> None:
    parser = argparse.ArgumentParser(description="Render the sample scenes.")
    parser.add_argument("scenes", nargs="*", metavar="SCENE", help=f"{', '.join(SCENES)} (default: all)")
    parser.add_argument("--width", type=int, default=640, help="in pixels; the height is 5/8 of it")
    parser.add_argument("--paths", type=int, help="light paths per pixel (default: the scene's own)")
    parser.add_argument("--folder", type=Path, default=Path(__file__).parent, help="where to write")
    options = parser.parse_args()
    if unknown := set(options.scenes) - set(SCENES):
        parser.error(f"no such scene: {', '.join(sorted(unknown))}")
    for name in options.scenes or SCENES:
        build, suffix = SCENES[name]
        rng = np.random.default_rng(SEED)
        scene = build(rng)
        light = photograph(scene, options.width * 5 // 8, options.width, options.paths or scene.paths, rng)
        path = options.folder / f"{name}{suffix}"
        save(path, develop(light, rng))
        print(path)


if __name__ == "__main__":
    main()
