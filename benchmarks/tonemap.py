"""Tone mapping by TMQI, shadow noise and speed: python -m benchmarks.tonemap FOLDER..."""

import argparse
import math
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np
from PIL import Image
from scipy import ndimage, special, stats

import hdrcodec
from benchmarks.harness import print_ratios, print_table, time_call
from benchmarks.images import image_files
from hdrcodec._base.rendering import Preview, render
from hdrcodec._colour import choose_scene
from hdrcodec._model.picture import Array, Picture
from hdrcodec.filters import tonemap

_BLOCK = 8
_SHADOW_SHARE = 0.2
_FLAT_SHARE = 0.25
_ADDED_NOISE = 0.2  # of the shadows' light

LUMINANCE = np.array([0.2126, 0.7152, 0.0722])

_WINDOW = 11
_SCALES = ((16, 0.0448), (8, 0.2856), (4, 0.3001), (2, 0.2363), (1, 0.1333))  # cycles per degree, weight
_NATURAL_BRIGHTNESS = stats.norm(115.94, 27.99)
_NATURAL_CONTRAST = stats.beta(4.4, 10.1, scale=64.29)
_LIKELIEST_CONTRAST = 64.29 * 3.4 / 12.5

SHORTEST_SIDE = _WINDOW << (len(_SCALES) - 1)


class Score(NamedTuple):
    """Each is at most 1, and higher is better."""

    quality: float
    fidelity: float
    naturalness: float


def tmqi(hdr: Array, picture: Array) -> Score:
    """The tone-mapped image quality index of Yeganeh and Wang (IEEE Trans. Image Processing 22(2), 2013).

    Score `(H, W, 3)` levels from 0 to 255 against linear light. No side is under `SHORTEST_SIDE`.
    """
    light, levels = hdr @ LUMINANCE, picture @ LUMINANCE
    light = (light - light.min()) * (2**32 - 1) / (np.ptp(light) or 1)
    fidelity, naturalness = _fidelity(light, levels), _naturalness(levels)
    return Score(0.8012 * fidelity**0.3046 + 0.1988 * naturalness**0.7088, fidelity, naturalness)


def _fidelity(light: Array, levels: Array) -> float:
    fidelity = 1.0
    for frequency, weight in _SCALES:
        fidelity *= max(_similarity(light, levels, frequency), 0) ** weight
        light, levels = _blocks(light, 2).mean(axis=(1, 3)), _blocks(levels, 2).mean(axis=(1, 3))
    return fidelity


def _similarity(light: Array, levels: Array, frequency: float) -> float:
    """Whether local contrast is visible in both or in neither, times the local correlation."""
    sensitivity = 260 * (0.0192 + 0.114 * frequency) * math.exp(-((0.114 * frequency) ** 1.1))
    threshold = 128 / (math.sqrt(2) * sensitivity)
    deviations = [np.sqrt(np.maximum(_covariance(plane, plane), 0)) for plane in (light, levels)]
    seen, shown = (special.ndtr(3 * (deviation / threshold - 1)) for deviation in deviations)
    strength = (2 * seen * shown + 0.01) / (seen**2 + shown**2 + 0.01)
    structure = (_covariance(light, levels) + 10) / (deviations[0] * deviations[1] + 10)
    # Rounding can carry a correlation past 1 where either plane is flat.
    return float(np.mean(strength * structure.clip(-1, 1)))


def _covariance(a: Array, b: Array) -> Array:
    return _local_mean(a * b) - _local_mean(a) * _local_mean(b)


def _local_mean(plane: Array) -> Array:
    radius = _WINDOW // 2
    return ndimage.gaussian_filter(plane, 1.5, radius=radius)[radius:-radius, radius:-radius]


def _naturalness(levels: Array) -> float:
    contrast = _blocks(levels, _WINDOW).std(axis=(1, 3), ddof=1).mean()
    likelihood = _NATURAL_BRIGHTNESS.pdf(levels.mean()) * _NATURAL_CONTRAST.pdf(contrast)
    peak = _NATURAL_BRIGHTNESS.pdf(_NATURAL_BRIGHTNESS.mean()) * _NATURAL_CONTRAST.pdf(_LIKELIEST_CONTRAST)
    return float(likelihood / peak)


def _blocks(plane: Array, side: int) -> Array:
    height, width = (length // side for length in plane.shape)
    return plane[: height * side, : width * side].reshape(height, side, width, side)


def hill(light: Array, b: float | None = None) -> Preview:
    picture = Picture.from_array(light)
    return render(choose_scene(picture), hill_b=b)


def opencv(operator: cv2.Tonemap, light: Array) -> Array:
    """OpenCV scales by the extreme samples, so one sun or black pixel ruins its result unless clipped."""
    clipped = light.clip(*np.quantile(light[light > 0], (0.001, 0.995)).tolist())
    shown = operator.process(np.ascontiguousarray(clipped[..., ::-1]))[..., ::-1]
    return np.rint(255 * np.nan_to_num(shown).clip(0, 1)).astype(np.uint8)


OPERATORS: dict[str, Callable[[Array], Array]] = {
    "default": partial(tonemap, threads=1),
    "paper": partial(tonemap, method="paper"),
    "Hill": lambda light: hill(light).pixels,
    "Reinhard": partial(opencv, cv2.createTonemapReinhard(gamma=1.5)),
    "Mantiuk": partial(opencv, cv2.createTonemapMantiuk(gamma=2.2)),
}


def shadow_noise(light: Array, shown: Array) -> tuple[float, float, float, float]:
    """RMS levels in flat shadows, of `shown` and of the Hill curve exposed to show them as brightly.

    The first pair is the grain that a blur removes, fine texture included. The second is the change
    that white noise added to the source makes.
    """
    luminance = light @ LUMINANCE
    brightness, roughness = _block_means(luminance), _block_means(_grain(luminance) ** 2)
    lit = brightness > 0
    dark = lit & (brightness <= np.quantile(brightness[lit], _SHADOW_SHARE))
    roughness[dark] /= brightness[dark] ** 2
    chosen = dark & (roughness <= np.quantile(roughness[dark], _FLAT_SHARE))

    def level(pixels: Array) -> float:
        return float(_block_means(pixels @ LUMINANCE)[chosen].mean())

    def size(errors: Array) -> float:
        return float(np.sqrt(_block_means((errors**2).mean(axis=2))[chosen].mean()))

    wanted, low, high = level(shown), -12.0, 12.0
    while high - low > 0.01:
        middle = (low + high) / 2
        matched = hill(light, 2**middle)
        low, high = (middle, high) if level(matched.pixels) > wanted else (low, middle)
    deviation = _ADDED_NOISE * float(np.median(brightness[chosen]))
    noisy = light + deviation * np.random.default_rng(0).standard_normal(light.shape, np.float32)
    curve = matched.curve
    noisy_hill = np.rint(255 / (1 + (curve.b * curve.mean / noisy.clip(1e-30)) ** curve.a))
    changes = tonemap(noisy) - shown.astype(float), noisy_hill - matched.pixels
    return size(_grain(shown)), size(_grain(matched.pixels)), size(changes[0]), size(changes[1])


def _grain(samples: Array) -> Array:
    return samples - ndimage.gaussian_filter(samples, 1.5, output=float, axes=(0, 1))


def _block_means(plane: Array) -> Array:
    height, width = (side // _BLOCK for side in plane.shape)
    return plane[: height * _BLOCK, : width * _BLOCK].reshape(height, _BLOCK, width, _BLOCK).mean(axis=(1, 3))


def load_light(path: Path) -> Array:
    """Finite, non-negative `(H, W, 3)` linear sRGB."""
    light = np.nan_to_num(choose_scene(hdrcodec.read(path)).linear(slice(None)), posinf=0).clip(0, None)
    return np.broadcast_to(light, (*light.shape[:2], 3)).copy()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="+", type=Path)
    parser.add_argument("--save", type=Path, metavar="FOLDER", help="write the results side by side")
    arguments = parser.parse_args()
    cv2.setNumThreads(1)
    names, scores, noises, times, pixels = [], [], [], [], 0
    for path in (path for folder in arguments.folders for path in image_files(folder)):
        light = load_light(path)
        if min(light.shape[:2]) < SHORTEST_SIDE or not light.any():
            continue
        seconds, pictures = zip(
            *(time_call(partial(run, light), 1) for run in OPERATORS.values()), strict=True
        )
        names.append(path.stem)
        scores.append([tmqi(light, picture) for picture in pictures])
        noises.append(shadow_noise(light, pictures[0]))
        times.append(seconds)
        pixels += light[..., 0].size
        if arguments.save:
            arguments.save.mkdir(parents=True, exist_ok=True)
            Image.fromarray(np.hstack(pictures)).save(arguments.save / f"{path.stem}.jpg", quality=95)
    if not names:
        raise SystemExit(f"found no OpenEXR or Radiance picture of {SHORTEST_SIDE} pixels or more per side")
    _report(names, np.array(scores), np.array(noises), pixels / 1e6 / np.sum(times, axis=0))
    _report_large(cv2.resize(light, (6000, 4000)))


def _report_large(light: Array) -> None:
    seconds, _ = time_call(partial(tonemap, light, threads=1), 1)
    tracemalloc.start()
    tonemap(light, threads=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    row = (f"{seconds:.1f}", f"{peak / 1e6:.0f}")
    print_table("24 megapixels, one thread", ("Seconds", "MB allocated, result included"), [row], labels=0)


def _report(names: list[str], scores: Array, noises: Array, speeds: Array) -> None:
    means = scores.mean(axis=0)
    print_table(
        "Means",
        ("Operator", "TMQI", "Fidelity", "Naturalness", "MP/s"),
        (
            (name, *(f"{value:.3f}" for value in mean), f"{speed:.1f}")
            for name, mean, speed in zip(OPERATORS, means, speeds, strict=True)
        ),
    )
    print_table(
        "TMQI and shadow noise by image",
        ("Image", *OPERATORS, "Grain", "Hill's", "Added noise", "Hill's"),
        (
            (name, *(f"{value:.3f}" for value in score[:, 0]), *(f"{value:.2f}" for value in noise))
            for name, score, noise in zip(names, scores, noises, strict=True)
        ),
    )
    quality = dict(zip(OPERATORS, means[:, 0], strict=True))
    summary = {f"TMQI / {peer}'s": quality["default"] / quality[peer] for peer in ("Reinhard", "Mantiuk")}
    for index, what in ((0, "Grain"), (2, "Added noise")):
        ratios = noises[:, index] / np.maximum(noises[:, index + 1], 1e-9)
        summary[f"{what} / Hill's, mean"] = ratios.mean()
        summary[f"{what} / Hill's, worst image"] = ratios.max()
    print_ratios(summary)


if __name__ == "__main__":
    main()
