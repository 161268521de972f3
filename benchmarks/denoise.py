"""PSNR and time of `denoise` under white and simulated camera noise, beside scikit-image and OpenCV."""

import argparse
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import cv2
import numpy as np
import PIL.Image
from skimage.restoration import denoise_nl_means

from benchmarks.camera import Camera
from benchmarks.harness import print_ratios, print_table, time_call
from hdrcodec._model.picture import Array
from hdrcodec.filters.nlm import denoise

SUFFIXES = (".bmp", ".png")
BIKES = "kodim05"
TABLE_1 = {20: 30.59, 30: 28.85, 40: 26.46}
"""The paper's PSNR on "bikes", by the top of sigma's range."""
TOP_SIGMA = 30
CAMERAS = {
    "Little noise, JPEG 98": Camera(2500, zoom=1.5, chroma_smoothing=1, quality=98),
    "Smoothed chroma, JPEG 92": Camera(900, chroma_smoothing=3, sharpening=1, quality=92),
    "Smoothed luminance and chroma, JPEG 95": Camera(300, chroma_smoothing=2, luma_smoothing=0.8),
    "JPEG 75, 4:2:0": Camera(700, "gradient", chroma_smoothing=1, quality=75, subsampling="4:2:0"),
    "Much noise, no smoothing or JPEG": Camera(200, "bilinear", zoom=1.5, sharpening=0, quality=None),
}
SIDE = 384
"""The side of the simulated cameras' pictures, in pixels."""
OWN_STRENGTHS = (0.7, 0.85, 1.2, 1.4, 2)
"""The values of `strength` that are tried in search of the best one."""
STRENGTHS = (1, 2, 3, 4, 6, 8, 11, 15, 20)
"""The values that are tried for OpenCV's `h` and `hColor`."""
DEFAULT, PAPER, SKIMAGE = "`denoise`", '`method="paper"`', "scikit-image, true sigma"
METHODS = {PAPER: partial(denoise, method="paper", threads=1), DEFAULT: partial(denoise, threads=1)}


def psnr(result: Array, clean: Array) -> float:
    """PSNR over all samples. Identical pictures score as if one sample were off by one."""
    return float(10 * np.log10(255**2 * clean.size / max(np.sum((result - clean.astype(float)) ** 2), 1)))


def to_bytes(levels: Array) -> Array:
    return np.asarray(np.rint(levels).clip(0, 255), np.uint8)


def with_white_noise(clean: Array, top: int) -> Array:
    """Equation (1): each sample has its own sigma, uniform from 1 to `top`."""
    random = np.random.default_rng(0)
    return to_bytes(random.normal(clean, random.uniform(1, top, clean.shape)))


def scikit_image(noisy: Array, top: int) -> Array:
    """Its fast mode with the settings of its gallery example, given the root mean square of sigma."""
    sigma = np.sqrt((top**2 + top + 1) / 3) / 255
    unit = denoise_nl_means(noisy, 5, 6, h=0.6 * sigma, sigma=sigma, channel_axis=-1)
    return to_bytes(255 * unit)


def opencv(noisy: Array, strengths: tuple[int, int]) -> Array:
    return cv2.fastNlMeansDenoisingColored(noisy[..., ::-1], None, *strengths)[..., ::-1]


def climb(score: Callable[[tuple[int, int]], float], start: tuple[int, int]) -> tuple[tuple[int, int], float]:
    """Hill-climb to a locally best pair of `STRENGTHS`, and return it with its score."""
    scores: dict[tuple[int, int], float] = {}
    best = start
    while True:
        first, second = (STRENGTHS[max(STRENGTHS.index(h) - 1, 0) : STRENGTHS.index(h) + 2] for h in best)
        nearby = {(h, best[1]) for h in first} | {(best[0], h) for h in second}
        scores |= {pair: score(pair) for pair in sorted(nearby - set(scores))}
        if scores[best] == max(scores.values()):
            return best, scores[best]
        best = max(scores, key=scores.__getitem__)


def cells(values: Sequence[float] | Array) -> list[str]:
    return [f"{value:.2f}" for value in values]


def white_noise(images: dict[str, Array], repeats: int) -> None:
    methods: dict[str, Callable[[Array], Array]] = {SKIMAGE: partial(scikit_image, top=TOP_SIGMA), **METHODS}
    noisy = [with_white_noise(clean, TOP_SIGMA) for clean in images.values()]
    scores, seconds = {"Noisy": list(map(psnr, noisy, images.values()))}, {}
    for name, method in methods.items():
        times, results = zip(*(time_call(partial(method, each), repeats) for each in noisy), strict=True)
        scores[name], seconds[name] = list(map(psnr, results, images.values())), np.mean(times)
    rows = ((name, *cells([*row, float(np.mean(row))])) for name, row in scores.items())
    print_table(f"Sigma from 1 to {TOP_SIGMA}, PSNR in dB", ("Method", *images, "Mean"), rows)
    rows = ((name, f"{1000 * time:.0f}") for name, time in seconds.items())
    print_table("Time on one thread", ("Method", "Milliseconds per image"), rows)
    print_ratios({"time, `denoise` / scikit-image": float(seconds[DEFAULT] / seconds[SKIMAGE])})


def bikes(clean: Array) -> None:
    scores = {}
    for name, method in METHODS.items():
        results = [method(with_white_noise(clean, top)) for top in TABLE_1]
        scores[name] = [psnr(result, clean) for result in results]
    rows = ((name, *cells(row)) for name, row in {"Table 1": list(TABLE_1.values()), **scores}.items())
    print_table('"Bikes", PSNR in dB', ("Sigma", *(f"1 to {top}" for top in TABLE_1)), rows)


def camera_noise(images: Sequence[Array]) -> None:
    def mean_psnr(shots: list[tuple[Array, Array]], method: Callable[[Array], Array]) -> float:
        return float(np.mean([psnr(method(noisy), clean) for noisy, clean in shots]))

    def opencv_psnr(shots: list[tuple[Array, Array]], strengths: tuple[int, int]) -> float:
        return mean_psnr(shots, partial(opencv, strengths=strengths))

    rows, best = [], (3, 3)
    for name, camera in CAMERAS.items():
        shots = [camera.shoot(image, SIDE) for image in images]
        best, peer = climb(partial(opencv_psnr, shots), best)
        noisy, paper, blind = (mean_psnr(shots, each) for each in (np.asarray, *METHODS.values()))
        tuned = max(blind, *(mean_psnr(shots, partial(METHODS[DEFAULT], strength=s)) for s in OWN_STRENGTHS))
        rows.append((name, f"{best[0]}, {best[1]}", *cells([noisy, peer, paper, blind, tuned])))
    header = ("Camera", "Best `h`, `hColor`", "Noisy", "OpenCV", *METHODS, "Best `strength`")
    print_table("Camera noise, mean PSNR in dB", header, rows, labels=2)


def no_noise(images: dict[str, Array]) -> None:
    scores = {name: [psnr(run(each), each) for each in images.values()] for name, run in METHODS.items()}
    rows = ((name, *cells(row)) for name, row in scores.items())
    print_table("No added noise, PSNR against the input in dB", ("Method", *images), rows)


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.denoise", description=__doc__)
    parser.add_argument("folder", type=Path, help=f"of clean PNG or BMP photographs; {BIKES} is the paper's")
    parser.add_argument("--repeats", type=int, default=3, help="keep the best time (default: %(default)s)")
    options = parser.parse_args(arguments)
    paths = sorted(path for path in options.folder.glob("*") if path.suffix.lower() in SUFFIXES)
    if not paths:
        parser.error(f"{options.folder} holds no PNG or BMP file")
    images = {path.stem: np.asarray(PIL.Image.open(path).convert("RGB")) for path in paths}
    white_noise(images, options.repeats)
    if BIKES in images:
        bikes(images[BIKES])
    camera_noise(list(images.values()))
    no_noise(images)


if __name__ == "__main__":
    main()
