"""Draws docs/images/renders.jpg: a draft of the studio sample, denoised without guides and with them."""

import sys
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from hdrcodec._model.picture import Array
from hdrcodec.filters import denoise

ROOT = Path(__file__).resolve().parents[2]
HEIGHT, WIDTH, PATHS = 350, 560, 8
CROP = np.s_[50:350, 70:450]

sys.path.insert(0, str(ROOT / "samples"))
studio, tracer = import_module("scenes.studio"), import_module("scenes.tracer")


def guides(scene: Any, random: np.random.Generator) -> dict[str, Array]:
    """The albedo and normal of what each pixel sees first, through the same lens."""
    rows, columns = np.mgrid[:HEIGHT, :WIDTH].reshape(2, -1).astype(np.float32)
    solids, total = [*scene.shapes, *scene.shades], np.zeros((2, 3, rows.size))
    for path in range(PATHS):
        across, down = random.normal(0.5, 0.36, (2, rows.size)).astype(np.float32)
        x, y = (columns + across - WIDTH / 2) / WIDTH, (HEIGHT / 2 - rows - down) / WIDTH
        origin, direction = scene.camera.rays(x, y, path, PATHS, random)
        distances = np.stack([solid.distance(origin, direction) for solid in solids])
        hit = distances.min(axis=0) < tracer.FAR
        points = (origin + distances.min(axis=0) * direction)[:, hit]
        surface = tracer._surfaces(solids, distances.argmin(axis=0)[hit], points)
        total[..., hit] += surface.colour, surface.normal
    albedo, normal = (total / PATHS).transpose(0, 2, 1).reshape(2, HEIGHT, WIDTH, 3)
    return {"albedo": albedo, "normal": normal}


def panel(light: Array, label: str) -> Array:
    shown = 2 * light[CROP].clip(0)
    image = Image.fromarray(np.rint(255 * (shown / (1 + shown)) ** (1 / 2.2)).astype(np.uint8))
    font = ImageFont.load_default(16)
    ImageDraw.Draw(image).text((8, 6), label, "white", font, stroke_width=2, stroke_fill="black")
    return np.asarray(image)


if __name__ == "__main__":
    random = np.random.default_rng(2015)
    scene = studio.build(random)
    noisy = tracer.photograph(scene, HEIGHT, WIDTH, PATHS, random)
    pictures = {
        f"{PATHS} paths per pixel": noisy,
        "Denoised": denoise(noisy),
        "With albedo and normal": denoise(noisy, **guides(scene, random)),
    }
    sheet = np.hstack([panel(light, label) for label, light in pictures.items()])
    Image.fromarray(sheet).save(ROOT / "docs/images/renders.jpg", quality=85, subsampling=0, optimize=True)
