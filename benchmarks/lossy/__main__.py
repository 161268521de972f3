"""Prints the lossy coder's size beside its peers' at equal quality, the light that each keeps, and speed."""

import argparse
import shutil
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path

import numpy as np

import hdrcodec
from benchmarks import peers
from benchmarks.harness import print_ratios, print_table
from benchmarks.images import Image, load_folder
from benchmarks.lossy import pictures
from benchmarks.lossy.curves import DWAA, PEERS, Cache, Curve, ours, size_at
from benchmarks.lossy.measures import Judge, Point
from hdrcodec._model.fidelity import DEFAULT_LOSSY

OURS = "hdrcodec"
QUALITIES = (1, 20, 35, 50, 65, 80, 90, 100)
LEVELS = {
    "Score 32": ("score", 32),
    "Score 38": ("score", 38),
    "PU21 38": ("pu21", 38),
    "PU21 44": ("pu21", 44),
}

Curves = Mapping[str, list[list[Curve]]]
"""By codec and then by picture: the curve for the picture as it is, and any for scaled copies."""


def print_sizes(images: Sequence[Image], curves: Curves) -> None:
    def sizes(codec: str, scales: slice = slice(None)) -> list[list[float]]:
        return [[size_at(each[scales], *level) for each in curves[codec]] for level in LEVELS.values()]

    rows = (
        (image.name, *("" if np.isnan(size) else f"{size:.2f}" for size in row))
        for image, row in zip(images, np.transpose(sizes(OURS)), strict=True)
    )
    print_table("Our bits per pixel", ("Image", *LEVELS), rows)
    for title, scales in (
        ("each peer at its best scale", slice(None)),
        ("the pictures as they are", slice(1)),
    ):
        ratios = {name: np.divide(sizes(OURS), sizes(name, scales)) for name in curves if name != OURS}
        rows = ((name, *map(_mean_ratio, by_level)) for name, by_level in ratios.items())
        print_table(f"Our size at equal quality, with {title}", ("Against", *LEVELS), rows)


def _mean_ratio(ratios: Sequence[float]) -> str:
    """The geometric mean, over the pictures on which both codecs span the level."""
    known = [ratio for ratio in ratios if not np.isnan(ratio)]
    if not known:
        return "not reached"
    return f"{np.exp(np.log(known).mean()):.3f}" + f" ({len(known)} of {len(ratios)})" * (
        known != list(ratios)
    )


def print_light(curves: Curves) -> None:
    rows = []
    for codec, by_picture in curves.items():
        shares = np.array([(point.light, point.source_light) for each in by_picture for point in each[0]])
        rows.append((f"{codec}, any setting", *(f"{min(each):.1%} to {max(each):.1%}" for each in shares.T)))
    print_table("Light kept, with the pictures as they are", ("Codec", "Picture", "Brightest source"), rows)


def print_defaults(images: Sequence[Image], own: Sequence[Point], dwaa: Sequence[Point]) -> None:
    table = np.array(
        [[(each.bpp, each.score, each.pu21) for each in pair] for pair in zip(own, dwaa, strict=True)]
    )
    names = [f"{image.name}, default" for image in images] + ["Mean"]
    rows = (
        (name, *(f"{first:.2f} / {second:.2f}" for first, second in row.T))
        for name, row in zip(names, [*table, table.mean(axis=0)], strict=True)
    )
    print_table(f"--lossy {DEFAULT_LOSSY} / DWAA at level 45", ("Image", "bpp", "Score", "PU21-PSNR"), rows)


def print_speed(images: Sequence[Image], repeats: int) -> None:
    """The calls take turns, and each counts its least processor time."""
    dwab = peers.openexr("DWAB", 1, dwaCompressionLevel=45.0)
    names = ("--lossy", "Lossless default", "DWAB at level 45")
    seconds = np.zeros((len(names), 2))
    for image in images:
        encode = partial(hdrcodec.encode, image.as_source(), threads=1)
        decode = partial(hdrcodec.decode_picture, threads=1)
        encoders = (partial(encode, lossy=True), encode, partial(dwab.encode, image.as_half()))
        calls = [
            (each, partial(undo, each()))
            for each, undo in zip(encoders, (decode, decode, dwab.decode), strict=True)
        ]
        seconds += np.min(
            [[list(map(_processor_time, pair)) for pair in calls] for _ in range(repeats)], axis=0
        )
    speeds = sum(image.pixels for image in images) / 1e6 / seconds
    rows = ((name, *(f"{speed:.1f}" for speed in row)) for name, row in zip(names, speeds, strict=True))
    print_table("Megapixels a second on one thread", ("Codec", "Encode", "Decode"), rows)
    print_ratios(
        {
            f"{way} speed / {names[other]}": speeds[0, column] / speeds[other, column]
            for column, way in enumerate(("encode", "decode"))
            for other in (1, 2)
        }
    )


def _processor_time(call: Callable[[], object]) -> float:
    start = time.process_time()
    call()
    return time.process_time() - start


def parse(arguments: Sequence[str] | None) -> tuple[argparse.Namespace, list[Image]]:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.lossy", description=__doc__)
    add = parser.add_argument
    add("folder", type=Path)
    add("--peers", nargs="*", choices=PEERS, default=list(PEERS))
    add("--qualities", nargs="*", type=int, default=QUALITIES, metavar="Q", help="ours, besides the default")
    add("--cache", type=Path, metavar="FILE.json", help="keep the peers' points here, and use them again")
    add("--repeats", type=int, default=3, help="of each timed call; 0 leaves speed out")
    add("--plot", type=Path, metavar="OUT.png", help="draw size against both measures")
    add("--crops", type=Path, metavar="OUT.png", help="master and default at -4, 0 and +4 stops")
    options = parser.parse_args(arguments)
    if not (images := load_folder(options.folder)):
        parser.error(f"{options.folder} holds no RGB OpenEXR or Radiance file")
    if "xt" in options.peers and not shutil.which("jpeg"):
        print("JPEG XT is left out: there is no `jpeg` command.", file=sys.stderr)
        options.peers.remove("xt")
    return options, images


def main(arguments: Sequence[str] | None = None) -> None:
    options, images = parse(arguments)
    cache, qualities = Cache(options.cache), sorted({*options.qualities, DEFAULT_LOSSY})
    curves: dict[str, list[list[Curve]]] = {OURS: []} | {PEERS[key].name: [] for key in options.peers}
    dwaa = []
    for image in images:
        judge = Judge(image.as_float32())
        files = (ours(image, quality) for quality in qualities)
        curves[OURS].append([[judge.measure(len(data), decoded) for data, decoded in files]])
        for key in options.peers:
            curves[PEERS[key].name].append(cache.curves(PEERS[key], image, judge))
        dwaa.append(cache.curves(DWAA, image, judge)[0][0])
    print_sizes(images, curves)
    print_light(curves)
    print_defaults(images, [each[0][qualities.index(DEFAULT_LOSSY)] for each in curves[OURS]], dwaa)
    if options.repeats:
        print_speed(images, options.repeats)
    if options.plot:
        pictures.draw_curves(f"Size and quality on {len(images)} pictures", curves, options.plot)
    if options.crops:
        pictures.draw_crops(
            [(each.as_float32(), ours(each, DEFAULT_LOSSY)[1]) for each in images], options.crops
        )


if __name__ == "__main__":
    main()
