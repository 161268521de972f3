"""Size and speed on a folder of half-float or Radiance images, beside JPEG XT, JPEG XL and OpenEXR."""

import argparse
import shutil
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import mean

from benchmarks import peers
from benchmarks.harness import OUR_COLOUR, PEER_COLOUR, Clock, cpu_time, print_table
from benchmarks.images import Image, load_folder

CODECS = ("e1", "e2", "e3", "xt", "jxl", "zip", "piz", "htj2k", "zstd")
KINDS = {"float16": "half-float", "rgbe": "Radiance"}
QUANTITIES = {"size": "Size", "encode": "Encode speed", "decode": "Decode speed"}
CROP_SIDE = 256


@dataclass(frozen=True)
class Score:
    """One codec on one folder: bits per pixel, and megapixels per second each way."""

    name: str
    opens_as_jpeg: bool
    size: float
    encode: float
    decode: float

    @property
    def is_ours(self) -> bool:
        return self.name.startswith("hdrcodec")


def draw(title: str, scores: Sequence[Score], path: Path) -> None:
    from matplotlib.figure import Figure  # Only --plot needs matplotlib.

    figure = Figure(figsize=(11, 4.6), dpi=120, layout="constrained")
    figure.suptitle(f"{title}. Lower right is better; filled points open as JPEG.")
    ours = [score for score in scores if score.is_ours]
    for axes, way in zip(figure.subplots(1, 2), ("encode", "decode"), strict=True):
        axes.plot([getattr(score, way) for score in ours], [score.size for score in ours], color=OUR_COLOUR)
        for score in scores:
            colour, point = OUR_COLOUR if score in ours else PEER_COLOUR, (getattr(score, way), score.size)
            axes.scatter(*point, 55, colour if score.opens_as_jpeg else "white", edgecolors=colour, zorder=3)
            # Our efforts lie close together, so their labels fan out.
            offset = (8, 5 - 9 * ours.index(score)) if score in ours else (7, 4)
            axes.annotate(score.name, point, offset, textcoords="offset points", color=colour, fontsize=9)
        speeds = [getattr(score, way) for score in scores]
        axes.set(xscale="log", xlim=(min(speeds) / 1.6, max(speeds) * 7))
        axes.set(xlabel=f"{way.capitalize()} speed (megapixels per second)", ylabel="Size (bits per pixel)")
        axes.xaxis.set_major_formatter("{x:g}")
        axes.margins(y=0.12)
        axes.grid(which="both", alpha=0.2)
        axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(path)


def choose_codecs(keys: Sequence[str], threads: int, rgbe: bool) -> dict[str, peers.Codec]:
    codecs = {f"e{effort}": peers.ours(effort, threads, rgbe=rgbe) for effort in (1, 2, 3)} | {
        "xt": peers.jpeg_xt(),
        "jxl": peers.jpeg_xl(threads),
        "zip": peers.openexr("ZIP", threads),
        "piz": peers.openexr("PIZ", threads),
        "htj2k": peers.openexr("HTJ2K256", threads),
        "zstd": peers.openexr("ZSTD", threads),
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


def print_ratios_to_peers(scores: dict[str, Score]) -> None:
    """Print the size and speeds of each of our efforts, divided by those of each other codec."""
    ours = [score for score in scores.values() if score.is_ours]
    rows = [
        (
            f"{own.name} / {peer.name}",
            *(f"{getattr(own, key) / getattr(peer, key):.3f}x" for key in QUANTITIES),
        )
        for own in ours
        for peer in scores.values()
        if not peer.is_ours
    ]
    if rows:
        print_table("Ratios", ("Codecs", *QUANTITIES.values()), rows)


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
    parser.add_argument("--cpu-time", action="store_true", help="count CPU time, as a busy machine needs")
    parser.add_argument("--plot", type=Path, metavar="OUT.png", help="draw size against speed")
    options = parser.parse_args(arguments)
    if "xt" in options.codecs and not shutil.which("jpeg"):
        parser.error("JPEG XT needs the `jpeg` command: install libjpeg-tools, or leave xt out of --codecs")
    folder = [image.middle(CROP_SIDE) if options.crops else image for image in load_folder(options.folder)]
    groups = {kind: images for kind in KINDS if (images := [image for image in folder if image.kind == kind])}
    if not groups:
        parser.error(f"{options.folder} holds no half-float RGB OpenEXR file and no Radiance file")
    for kind, images in groups.items():
        threads = "one thread" if options.threads == 1 else f"{options.threads} threads"
        noun = "crop" if options.crops else "image"
        title = f"{len(images)} {KINDS[kind]} {noun}{'s' * (len(images) > 1)}, {threads}"
        codecs = choose_codecs(options.codecs, options.threads, kind == "rgbe")
        scores = run(
            title, images, codecs, options.repeats, cpu_time if options.cpu_time else time.perf_counter
        )
        print_ratios_to_peers(scores)
        if options.plot:
            stem = options.plot.stem + (f"-{kind}" if len(groups) > 1 else "")
            draw(title, list(scores.values()), options.plot.with_stem(stem))


def run(
    title: str, images: Sequence[Image], codecs: dict[str, peers.Codec], repeats: int, clock: Clock
) -> dict[str, Score]:
    """Measure and print. The codecs take turns on each image, so a slow spell falls on them all."""
    results = [
        {key: peers.measure(codec, image, repeats, clock) for key, codec in codecs.items()}
        for image in images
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
