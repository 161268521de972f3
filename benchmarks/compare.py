"""Size and speed on a folder of half-float or Radiance images, beside JPEG XT, JPEG XL and OpenEXR."""

import argparse
import shutil
from collections.abc import Sequence
from pathlib import Path
from statistics import mean

from benchmarks import peers
from benchmarks.images import Image, load_folder
from benchmarks.plot import Score, draw
from benchmarks.report import Target, print_table, print_targets

CODECS = ("e1", "e2", "e3", "xt", "jxl", "zip", "piz", "htj2k")
KINDS = {"float16": "half-float", "rgbe": "Radiance"}
QUANTITIES = {"size": "size", "encode": "encode speed", "decode": "decode speed"}
CROP_SIDE = 256

# Our codec, the quantity, the peer, and the bound on ours over the peer's, or on ours alone.
Goal = tuple[str, str, str | None, float]
GOALS: dict[str, list[Goal]] = {
    "float16": [
        ("e2", "size", "jxl", 1.0),
        ("e2", "decode", "piz", 1.0),
        ("e2", "encode", "piz", 0.6),
        ("e2", "decode", "htj2k", 1.0),
        ("e1", "size", None, 25.0),
        ("e1", "encode", "piz", 1.4),
        ("e1", "decode", "piz", 1.1),
        ("e3", "size", None, 23.36),
    ],
    "rgbe": [("e2", "size", "jxl", 0.97), ("e2", "decode", "piz", 0.7)],
}
CROP_GOALS: dict[str, list[Goal]] = {
    "float16": [("e2", "decode", "piz", 0.7), ("e2", "encode", "piz", 0.5)],
    "rgbe": [],
}


def choose_codecs(keys: Sequence[str], threads: int, rgbe: bool) -> dict[str, peers.Codec]:
    codecs = {f"e{effort}": peers.ours(effort, threads, rgbe=rgbe) for effort in (1, 2, 3)} | {
        "xt": peers.jpeg_xt(),
        "jxl": peers.jpeg_xl(threads),
        "zip": peers.openexr("ZIP", threads),
        "piz": peers.openexr("PIZ", threads),
        "htj2k": peers.openexr("HTJ2K256", threads),
    }
    return {key: codec for key, codec in codecs.items() if key in keys}


def score(codec: peers.Codec, images: Sequence[Image], results: Sequence[peers.Result]) -> Score:
    """The mean of the images' sizes, and all their pixels over all their time."""
    megapixels = sum(image.pixels for image in images) / 1e6
    return Score(
        codec.name,
        codec.opens_as_jpeg,
        size=mean(result.bpp for result in results),
        encode=megapixels / sum(result.encode_seconds for result in results),
        decode=megapixels / sum(result.decode_seconds for result in results),
    )


def targets(scores: dict[str, Score], goals: Sequence[Goal]) -> list[Target]:
    """The goals whose codecs all ran. A size in bits is judged as it is printed."""
    found = []
    for own, quantity, peer, bound in goals:
        if own not in scores or (peer and peer not in scores):
            continue
        what, value = f"{scores[own].name}: {QUANTITIES[quantity]}", getattr(scores[own], quantity)
        if peer:
            what, value = f"{what} / {scores[peer].name}", value / getattr(scores[peer], quantity)
        else:
            what, value, bound = f"{what} / {bound:g} bpp", round(value, 2) / bound, 1
        found.append(Target(what, value, "at most" if quantity == "size" else "at least", bound))
    return found


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.compare", description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument(
        "--codecs", nargs="+", choices=CODECS, default=CODECS, help="e1 to e3 are our efforts"
    )
    parser.add_argument("--threads", type=int, default=1, help="for every codec but JPEG XT (default: 1)")
    parser.add_argument(
        "--repeats", type=int, default=3, help="keep the best of this many times (default: 3)"
    )
    parser.add_argument(
        "--crops", action="store_true", help=f"code only the middle {CROP_SIDE} x {CROP_SIDE} of each image"
    )
    parser.add_argument("--plot", type=Path, metavar="OUT.png", help="draw size against speed")
    options = parser.parse_args(arguments)
    if "xt" in options.codecs and not shutil.which("jpeg"):
        parser.error("JPEG XT needs the `jpeg` command: install libjpeg-tools, or leave xt out of --codecs")
    folder = [image.middle(CROP_SIDE) if options.crops else image for image in load_folder(options.folder)]
    groups = {kind: images for kind in GOALS if (images := [image for image in folder if image.kind == kind])}
    if not groups:
        parser.error(f"{options.folder} holds no half-float RGB OpenEXR file and no Radiance file")
    for kind, images in groups.items():
        threads = "one thread" if options.threads == 1 else f"{options.threads} threads"
        noun = "crop" if options.crops else "image"
        title = f"{len(images)} {KINDS[kind]} {noun}{'s' * (len(images) > 1)}, {threads}"
        codecs = choose_codecs(options.codecs, options.threads, kind == "rgbe")
        scores = run(title, images, codecs, options.repeats)
        print_targets(targets(scores, (CROP_GOALS if options.crops else GOALS)[kind]))
        if options.plot:
            stem = options.plot.stem + (f"-{kind}" if len(groups) > 1 else "")
            draw(title, list(scores.values()), options.plot.with_stem(stem))


def run(
    title: str, images: Sequence[Image], codecs: dict[str, peers.Codec], repeats: int
) -> dict[str, Score]:
    """Measure and print. The codecs take turns on each image, so a slow spell falls on them all."""
    results = [
        {key: peers.measure(codec, image, repeats) for key, codec in codecs.items()} for image in images
    ]
    scores = {key: score(codec, images, [row[key] for row in results]) for key, codec in codecs.items()}
    print_table(
        "Bits per pixel",
        ("Image", *codecs),
        (
            (image.name, *(f"{result.bpp:.2f}" for result in row.values()))
            for image, row in zip(images, results, strict=True)
        ),
    )
    print_table(
        title,
        ("Codec", "Opens as JPEG", "bpp", "Encode MP/s", "Decode MP/s"),
        (
            (
                s.name,
                "yes" if s.opens_as_jpeg else "no",
                f"{s.size:.2f}",
                f"{s.encode:.2f}",
                f"{s.decode:.2f}",
            )
            for s in scores.values()
        ),
        labels=2,
    )
    if images[0].kind == "rgbe":
        print("JPEG XT and OpenEXR code these pixels as halves, which clips values past 65,504.\n")
    return scores


if __name__ == "__main__":
    main()
