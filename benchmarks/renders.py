"""PSNR and time of `denoise` on path-traced pictures: `python -m benchmarks.renders FOLDER`.

`benchmarks/mitsuba_scenes.py` fills the folder.
"""

import argparse
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.harness import print_table
from hdrcodec._model.picture import Array
from hdrcodec.filters import denoise


def clipped(light: Array) -> Array:
    """The sRGB curve."""
    light = light.clip(0, 1)
    return np.where(light < 0.0031308, 12.92 * light, 1.055 * light ** (1 / 2.4) - 0.055)


def reinhard(light: Array) -> Array:
    return clipped(light.clip(0) / (1 + light.clip(0)))


def psnr(light: Array, reference: Array, curve: Callable[[Array], Array]) -> float:
    return float(-10 * np.log10(np.mean((curve(light) - curve(reference)) ** 2)))


def options_for(layers: Array) -> dict[str, dict[str, Any]]:
    guides = {"albedo": layers[..., 3:6], "normal": layers[..., 6:9], "depth": layers[..., 9]}
    return {"As a photograph": {"noise": "camera"}, "Blind": {}, "With guides": guides}


def measure(layers: Array, reference: Array, seconds: dict[str, float]) -> dict[str, tuple[float, ...]]:
    """Each method's gains under the two curves, and its share of the light. Adds its time to `seconds`."""
    noisy, results = layers[..., :3], {}
    for method, options in options_for(layers).items():
        start = time.process_time()
        result = denoise(noisy, threads=1, **options)
        seconds[method] = seconds.get(method, 0) + time.process_time() - start
        gains = (
            psnr(result, reference, curve) - psnr(noisy, reference, curve) for curve in (clipped, reinhard)
        )
        results[method] = (*gains, float(result.sum() / noisy.sum()))
    return results


def main() -> None:
    parser = argparse.ArgumentParser(description="Measure denoise on path-traced pictures.")
    parser.add_argument("folder", type=Path)
    paths = sorted(parser.parse_args().folder.glob("*.npz"))
    if not paths:
        parser.error("the folder has no scenes; benchmarks/mitsuba_scenes.py makes them")
    rows = []
    seconds: dict[str, float] = {}
    for path in paths:
        scene = np.load(path)
        for name in scene:
            film = name.rstrip("0123456789")
            if film == name:
                continue
            samples, results = name.removeprefix(film), measure(scene[name], scene[film], seconds)
            before = psnr(scene[name][..., :3], scene[film], clipped)
            gains = (f"{first:+.1f} / {second:+.1f}" for first, second, _ in results.values())
            kept = min(results[method][2] for method in ("Blind", "With guides"))
            rows.append((path.stem, film, samples, f"{before:.1f}", *gains, f"{kept:.1%}"))
    header = ("Scene", "Pixel filter", "Samples", "Noisy", *seconds, "Light kept")
    print_table("Gain in dB, clipped / Reinhard", header, rows, labels=2)
    times = [(method, f"{spent / seconds['As a photograph']:.1f}x") for method, spent in seconds.items()]
    print_table("Time", ("Method", "Ratio"), times)


if __name__ == "__main__":
    main()
