"""Contrast scores and time of HE, CACHE and RG-CACHE, beside scikit-image's CLAHE."""

import argparse
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import numpy as np
import PIL.Image
from skimage.exposure import equalize_adapthist

from benchmarks.report import Target, print_table, print_targets
from benchmarks.timing import time_call
from hdrcodec._model.picture import Array
from hdrcodec.filters.contrast import discrete_entropy, eme, enhance, pcqi, pixdist

SUFFIXES = (".bmp", ".jpeg", ".jpg", ".png")
# Scores are printed and compared to this many decimals.
METRICS = {"DE": 2, "EME": 1, "PixDist": 1, "PCQI": 3}
UNTREATED, DEFAULT, CLAHE = "No enhancement", "RG-CACHE", "scikit-image `equalize_adapthist`"
METHODS: dict[str, Callable[[Array], Array]] = {
    UNTREATED: np.asarray,
    "HE": partial(enhance, method="he", threads=1),
    "CACHE": partial(enhance, method="cache", threads=1),
    "RG-CACHE, `detail=0`": partial(enhance, detail=0, threads=1),
    "RG-CACHE, `neutral_shadows=False`": partial(enhance, neutral_shadows=False, threads=1),
    DEFAULT: partial(enhance, threads=1),
    CLAHE: equalize_adapthist,
}


def mean_scores(method: Callable[[Array], Array], images: Sequence[Array]) -> Array:
    scores = [
        (discrete_entropy(result), eme(result), pixdist(result), pcqi(image, result))
        for image, result in zip(images, map(method, images), strict=True)
    ]
    return np.array(list(map(round, np.mean(scores, axis=0), METRICS.values())))


def quality(images: Sequence[Array]) -> list[Target]:
    means = {name: mean_scores(method, images) for name, method in METHODS.items()}
    rows = (
        (name, *(f"{score:.{digits}f}" for score, digits in zip(row, METRICS.values(), strict=True)))
        for name, row in means.items()
    )
    print_table(f"Mean scores of {len(images)} images, higher is better", ("Method", *METRICS), rows)
    ratios = means[DEFAULT] / np.max([means[name] for name in (UNTREATED, "HE", "CACHE")], axis=0)
    return [
        Target(f"{metric}: RG-CACHE / best of none, HE and CACHE", ratio, "at least", 1)
        for metric, ratio in zip(METRICS, ratios, strict=True)
    ]


def speed(images: Sequence[Array], repeats: int) -> list[Target]:
    kinds = {"colour": images, "grey": [np.ascontiguousarray(image[..., 1]) for image in images]}
    names = ("HE", "CACHE", DEFAULT, CLAHE)
    seconds = {
        (name, kind): np.mean([time_call(partial(METHODS[name], image), repeats)[0] for image in group])
        for name in names
        for kind, group in kinds.items()
    }
    rows = ((name, *(f"{1000 * seconds[name, kind]:.1f}" for kind in kinds)) for name in names)
    print_table("Milliseconds per image on one thread", ("Method", "Colour", "Grey"), rows)
    return [
        Target(
            f"time, {kind}: RG-CACHE / CLAHE",
            float(seconds[DEFAULT, kind] / seconds[CLAHE, kind]),
            "at most",
            1.5,
        )
        for kind in kinds
    ]


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.enhance", description=__doc__)
    parser.add_argument("folder", type=Path, help="of 8-bit PNG, JPEG or BMP photographs")
    parser.add_argument("--repeats", type=int, default=3, help="keep the best time (default: %(default)s)")
    options = parser.parse_args(arguments)
    paths = sorted(path for path in options.folder.glob("*") if path.suffix.lower() in SUFFIXES)
    if not paths:
        parser.error(f"{options.folder} holds no PNG, JPEG or BMP file")
    images = [np.asarray(PIL.Image.open(path).convert("RGB")) for path in paths]
    print_targets(quality(images) + speed(images, options.repeats))


if __name__ == "__main__":
    main()
