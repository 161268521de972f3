"""Rate against relative error: --max-error beside OpenEXR DWAA, lossy JPEG XT and Ultra HDR."""

import argparse
import shutil
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import imagecodecs
import numpy as np

import hdrcodec
from benchmarks import peers
from benchmarks.harness import OUR_COLOUR, PEER_COLOUR, print_ratios, print_table
from benchmarks.images import Image, identical, load_folder
from hdrcodec._model.picture import Array

QUANTILES = {"Median": 0.5, "99.9th percentile": 0.999, "Largest": 1.0}
COLOURS = (OUR_COLOUR, PEER_COLOUR, "#2b8a3e", "#868e96")
OURS, DWAA = "hdrcodec", "OpenEXR DWAA"
DEFAULT_DWAA_LEVEL = 45

RoundTrip = Callable[[Array], tuple[bytes, Array]]
"""From half-float RGB to a file, and to what that decodes to."""


@dataclass(frozen=True)
class Point:
    """One setting on a folder: each image's bits per pixel, and the `QUANTILES` of all samples' errors."""

    rates: list[float]
    errors: list[float]

    @property
    def bpp(self) -> float:
        return float(np.mean(self.rates))


def ours(bound: float, samples: Array) -> tuple[bytes, Array]:
    """Ends the run if any sample breaks the guarantee."""
    data = hdrcodec.encode(samples, max_error=bound, threads=1)
    restored = hdrcodec.decode(data, threads=1)
    free = np.isfinite(samples) & (samples != 0)
    is_within = (relative_errors(restored[free], samples[free]) <= bound).all()
    if not (is_within and identical(restored[~free], samples[~free])):
        raise SystemExit(f"hdrcodec broke its bound of {bound:g}")
    return data, restored


def peer(codec: peers.Codec, samples: Array) -> tuple[bytes, Array]:
    data = codec.encode(codec.prepare(Image("", samples)))
    return data, codec.decode(data)


def ultra_hdr(quality: int, samples: Array) -> tuple[bytes, Array]:
    """libultrahdr takes display light, so the median sample is exposed as mid-grey, and that is undone."""
    light = np.nan_to_num(samples.astype(np.float32), posinf=0).clip(0)
    exposure = 2.0 ** np.rint(np.log2(0.18 / np.median(light[light > 0])))
    rgba = np.ones((*samples.shape[:2], 4), np.float16)
    rgba[..., :3] = np.minimum(light * exposure, np.finfo(np.float16).max)
    data = bytes(imagecodecs.ultrahdr_encode(rgba, quality))
    return data, imagecodecs.ultrahdr_decode(data)[..., :3].astype(np.float32) / exposure


def contenders() -> dict[str, dict[str, RoundTrip]]:
    """Each codec's settings, finest first."""
    dwaa = partial(peers.openexr, "DWAA", 1)
    found: dict[str, dict[str, RoundTrip]] = {
        OURS: {f"{percent:g}%": partial(ours, percent / 100) for percent in (0.2, 0.5, 1, 2, 5, 10)},
        DWAA: {
            f"level {level}": partial(peer, dwaa(dwaCompressionLevel=float(level)))
            for level in (10, DEFAULT_DWAA_LEVEL, 150, 500)
        },
        # A 12-bit residual with a flat quantisation table is what suits this measure of error.
        "JPEG XT": {
            f"-Q {quality}": partial(peer, peers.jpeg_xt(["-Q", str(quality), "-r12", "-rqt", "1"]))
            for quality in (97, 90, 75, 40)
        },
        "Ultra HDR": {f"quality {quality}": partial(ultra_hdr, quality) for quality in (100, 95, 85)},
    }
    if not shutil.which("jpeg"):
        print("JPEG XT is left out: there is no `jpeg` command.", file=sys.stderr)
        del found["JPEG XT"]
    return found


def relative_errors(restored: Array, original: Array) -> Array:
    errors: Array = np.abs(restored.astype(np.float64) / original - 1)
    return errors


def measure(round_trip: RoundTrip, images: Sequence[Image]) -> Point:
    """Only positive normal halves count, since not every peer sets out to keep the others."""
    rates, errors = [], []
    for image in images:
        samples = image.as_half()
        data, restored = round_trip(samples)
        counted = np.isfinite(samples) & (samples >= np.finfo(np.float16).smallest_normal)
        rates.append(8 * len(data) / image.pixels)
        errors.append(relative_errors(restored[counted], samples[counted]).astype(np.float32))
    quantiles = np.quantile(np.concatenate(errors), list(QUANTILES.values()))
    return Point(rates, quantiles.tolist())


def compare_with_dwaa(images: Sequence[Image], bounded: Point, dwaa: Point) -> None:
    sizes = zip(images, bounded.rates, dwaa.rates, strict=True)
    rows = ((image.name, f"{first:.2f}", f"{second:.2f}") for image, first, second in sizes)
    print_table("Bits per pixel", ("Image", "hdrcodec at 1%", "DWAA at its default"), rows)
    pixels = [image.pixels for image in images]
    total = np.dot(bounded.rates, pixels) / np.dot(dwaa.rates, pixels)
    print_ratios({"mean bpp at 1% / DWAA": bounded.bpp / dwaa.bpp, "total bytes at 1% / DWAA": total})


def draw(title: str, curves: dict[str, dict[str, Point]], path: Path) -> None:
    from matplotlib.figure import Figure  # Only --plot needs matplotlib.

    figure = Figure(figsize=(11, 4.4), dpi=120, layout="constrained")
    figure.suptitle(f"{title}. Lower left is better.")
    for index, (axes, name) in enumerate(zip(figure.subplots(1, len(QUANTILES)), QUANTILES, strict=True)):
        for (codec, points), colour in zip(curves.items(), COLOURS, strict=False):
            places = [(point.bpp, 100 * point.errors[index]) for point in points.values()]
            axes.plot(*zip(*places, strict=True), "o-", color=colour, label=None if index else codec)
        axes.set(
            title=name, yscale="log", xlabel="Size (bits per pixel)", ylabel="Relative error of a sample"
        )
        axes.yaxis.set_major_formatter(lambda percent, _: f"{percent:,.10g}%")
        axes.set_xlim(left=0)
        axes.grid(which="major", alpha=0.2)
        axes.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside lower center", ncols=len(curves), frameon=False)
    figure.savefig(path)


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks.bounded_error", description="Rate against error."
    )
    parser.add_argument("folder", type=Path)
    parser.add_argument("--plot", type=Path, metavar="OUT.png", help="draw rate against error")
    options = parser.parse_args(arguments)
    images = load_folder(options.folder)
    if not images:
        parser.error(f"{options.folder} holds no RGB OpenEXR or Radiance file")
    curves = {
        codec: {setting: measure(round_trip, images) for setting, round_trip in settings.items()}
        for codec, settings in contenders().items()
    }
    rows = (
        (f"{codec}, {setting}", f"{point.bpp:.2f}", *(f"{error:,.2%}" for error in point.errors))
        for codec, points in curves.items()
        for setting, point in points.items()
    )
    title = f"Rate and error on {options.folder.resolve().name}, {len(images)} images"
    print_table(title, ("Codec", "bpp", *QUANTILES), rows)
    compare_with_dwaa(images, curves[OURS]["1%"], curves[DWAA][f"level {DEFAULT_DWAA_LEVEL}"])
    if options.plot:
        draw(title, curves, options.plot)


if __name__ == "__main__":
    main()
