"""Size of float32 pictures beside the best of JPEG XL and every lossless OpenEXR method."""

import argparse
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from benchmarks import peers
from benchmarks.harness import print_ratios, print_table
from benchmarks.images import Image, image_files, load
from hdrcodec._model.errors import UnsupportedError
from hdrcodec._model.picture import Array

WIDE, SMOOTH, NOISY = CASES = ("stored wide", "smooth render", "noisy low bits")
REC709_TO_REC2020 = np.array([[0.6274, 0.3293, 0.0433], [0.0691, 0.9195, 0.0114], [0.0164, 0.0880, 0.8956]])
SKIPPED_FOLDERS = ("unusual",)
"""Test charts and edge cases, which `whole_files` covers."""


def smooth_render(side: int) -> Array:
    """A shaded ball before a sky gradient, with no noise but the rounding to float32."""
    y, x = np.mgrid[-1 : 1 : side * 1j, -1 : 1 : side * 1j][..., None]
    sky = np.array([0.3, 0.5, 0.9]) * np.exp(0.8 * y) + np.array([6, 4, 2]) / (
        1 + 9 * ((x - 0.7) ** 2 + (y + 0.7) ** 2)
    )
    depth = np.sqrt(np.maximum(0.3 - x * x - y * y, 0))
    facing = np.maximum(0.5 * x - 0.5 * y + 0.7 * depth, 0) / np.sqrt(0.3)
    ball = np.array([0.8, 0.25, 0.1]) * (0.05 + facing) + 20 * facing**60
    return np.asarray(np.where(depth > 0, ball, sky), np.float32)


def generated(side: int) -> Iterator[tuple[str, Image]]:
    ball = smooth_render(side)
    y, x = np.mgrid[0 : 1 : side * 1j, 0 : 1 : side * 1j]
    ramps = np.stack([0.1 + 4 * x, 0.2 + x * y, 2 ** (6 * y - 3)], axis=-1).astype(np.float32)
    grainy = (ball * np.random.default_rng(0).lognormal(0, 0.02, ball.shape)).astype(np.float32)
    yield WIDE, Image("generated: grainy ball as halves", grainy.astype(np.float16).astype(np.float32))
    yield SMOOTH, Image("generated: ball", ball)
    yield SMOOTH, Image("generated: ramps", ramps)
    yield NOISY, Image("generated: grainy ball", grainy)


def classify(samples: Array) -> str:
    """Smooth means that a line through two neighbours predicts the last byte of most samples."""
    codes = samples.view(np.int32).astype(np.int64)
    if not (codes & 0x1FFF).any():
        return WIDE
    return SMOOTH if samples.shape[1] > 2 and np.median(np.abs(np.diff(codes, 2, axis=1))) < 128 else NOISY


def real(folder: Path, limit: int | None) -> Iterator[tuple[str, Image]]:
    """Float32 files as they are and others widened. Each folder's first half file is also regraded."""
    for inner in (folder, *sorted(path for path in folder.iterdir() if path.name not in SKIPPED_FOLDERS)):
        graded = False
        for path in image_files(inner)[:limit]:
            image = None
            with suppress(UnsupportedError):
                image = load(path)
            if image is None:
                continue
            samples = image.as_float32()
            yield classify(samples), Image(image.name, samples)
            if image.kind == "float16" and not graded:
                graded = True
                yield (
                    NOISY,
                    Image(f"{image.name} in Rec. 2020", (samples @ REC709_TO_REC2020.T).astype(np.float32)),
                )


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.float32", description=__doc__)
    parser.add_argument("folder", type=Path, help="images in it and in its subfolders are used")
    parser.add_argument("--limit", type=int, help="use only the first files of each folder")
    parser.add_argument("--side", type=int, default=768, help="of the generated pictures (default: 768)")
    parser.add_argument("--threads", type=int, default=1)
    options = parser.parse_args(arguments)
    if not options.folder.is_dir():
        parser.error(f"{options.folder} is not a folder")
    exr = [peers.openexr(method, options.threads) for method in peers.LOSSLESS_EXR]

    rows = []
    ratios: dict[str, list[tuple[float, float]]] = {case: [] for case in CASES}
    pictures = [*real(options.folder, options.limit), *generated(options.side)]
    for case, image in sorted(pictures, key=lambda picture: CASES.index(picture[0])):
        own = peers.measure(peers.ours(2, options.threads), image).bpp
        jxl = peers.measure(peers.jpeg_xl(options.threads), image).bpp
        best_exr, method = min((peers.measure(codec, image).bpp, codec.name.split()[-1]) for codec in exr)
        best = min(jxl, best_exr)
        ratios[case].append((own, best))
        rows.append(
            (case, image.name, method, f"{best_exr:.2f}", f"{jxl:.2f}", f"{own:.2f}", f"{own / best:.3f}x")
        )
    header = ("Case", "Image", "Best OpenEXR", "OpenEXR", "JPEG XL", "hdrcodec", "hdrcodec / best")
    print_table("float32, bits per pixel", header, rows, labels=3)

    summary = {}
    for case, pairs in ratios.items():
        own_sizes, best_sizes = np.array(pairs).T
        summary[f"{case}: mean size / best peer's"] = own_sizes.sum() / best_sizes.sum()
        summary[f"{case}: worst image / best peer"] = (own_sizes / best_sizes).max()
    print_ratios(summary)


if __name__ == "__main__":
    main()
