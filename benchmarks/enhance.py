"""Contrast scores and time of `enhance` and the paper's methods, beside scikit-image's CLAHE."""

import argparse
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import numpy as np
import PIL.Image
from skimage.color import rgb2lab
from skimage.exposure import equalize_adapthist

from benchmarks.harness import print_ratios, print_table, time_call
from hdrcodec._model.picture import Array
from hdrcodec.filters.contrast import discrete_entropy, eme, enhance, pcqi, pixdist

SUFFIXES = (".bmp", ".jpeg", ".jpg", ".png")
# Scores are printed to this many decimals.
METRICS = {"DE": 2, "EME": 1, "PixDist": 1, "PCQI": 3}
HARMS = {"Newly clipped, worst %": 1, "Hue shift, degrees": 1}
DEFAULT, PAPER = "Default", "RG-CACHE (`paper`)"
CLAHE = "scikit-image `equalize_adapthist`"
METHODS: dict[str, Callable[[Array], Array]] = {
    "No enhancement": np.asarray,
    "`strength=0.5`": partial(enhance, strength=0.5, threads=1),
    DEFAULT: partial(enhance, threads=1),
    "`strength=2`": partial(enhance, strength=2, threads=1),
    "HE": partial(enhance, method="he", threads=1),
    "CACHE": partial(enhance, method="cache", threads=1),
    PAPER: partial(enhance, method="paper", threads=1),
    CLAHE: lambda image: np.rint(255 * equalize_adapthist(image)).astype(np.uint8),
}


def newly_clipped(image: Array, result: Array) -> float:
    """The percentage of pixels that have a channel at 0 or 255, and had none."""
    before, after = (np.isin(each, (0, 255)).any(axis=2) for each in (image, result))
    return float(100 * np.mean(after & ~before))


def hue_shift(image: Array, result: Array) -> float:
    """The mean change of CIELAB hue in degrees, weighted by chroma."""
    before, after = (rgb2lab(each)[..., 1:] @ [1, 1j] for each in (image, result))
    turns = after * before.conj()
    return float(np.average(np.abs(np.angle(turns, deg=True)), weights=np.sqrt(np.abs(turns)) + 1e-12))


def scores(method: Callable[[Array], Array], images: Sequence[Array]) -> Array:
    """One method's value for each of `METRICS`, followed by each of `HARMS`."""
    pairs = list(zip(images, map(method, images), strict=True))
    each = [(discrete_entropy(new), eme(new), pixdist(new), pcqi(old, new)) for old, new in pairs]
    harms = max(newly_clipped(*pair) for pair in pairs), np.mean([hue_shift(*pair) for pair in pairs])
    return np.array(list(map(round, [*np.mean(each, axis=0), *harms], (METRICS | HARMS).values())))


def quality(images: Sequence[Array]) -> None:
    means, columns = {name: scores(method, images) for name, method in METHODS.items()}, METRICS | HARMS
    rows = (
        (name, *(f"{score:.{digits}f}" for score, digits in zip(row, columns.values(), strict=True)))
        for name, row in means.items()
    )
    print_table(f"Mean scores of {len(images)} images", ("Method", *columns), rows)


def speed(images: Sequence[Array], repeats: int) -> None:
    kinds = {"colour": images, "grey": [np.ascontiguousarray(image[..., 1]) for image in images]}
    names = ("HE", "CACHE", PAPER, DEFAULT, CLAHE)
    seconds = {
        (name, kind): np.mean([time_call(partial(METHODS[name], image), repeats)[0] for image in group])
        for name in names
        for kind, group in kinds.items()
    }
    rows = ((name, *(f"{1000 * seconds[name, kind]:.1f}" for kind in kinds)) for name in names)
    print_table("Milliseconds per image on one thread", ("Method", "Colour", "Grey"), rows)
    print_ratios(
        {
            f"time, {kind}: default / CLAHE": float(seconds[DEFAULT, kind] / seconds[CLAHE, kind])
            for kind in kinds
        }
    )


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.enhance", description=__doc__)
    parser.add_argument("folder", type=Path, help="of 8-bit PNG, JPEG or BMP photographs")
    parser.add_argument("--repeats", type=int, default=3, help="keep the best time (default: %(default)s)")
    options = parser.parse_args(arguments)
    paths = sorted(path for path in options.folder.glob("*") if path.suffix.lower() in SUFFIXES)
    if not paths:
        parser.error(f"{options.folder} holds no PNG, JPEG or BMP file")
    images = [np.asarray(PIL.Image.open(path).convert("RGB")) for path in paths]
    quality(images)
    speed(images, options.repeats)


if __name__ == "__main__":
    main()
