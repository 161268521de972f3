"""Memory and time on a huge panorama, the gain from a second thread, and the command's start-up."""

import argparse
import math
import tempfile
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import OpenEXR

from benchmarks import peers
from benchmarks.harness import Usage, print_ratios, print_table, time_python
from benchmarks.images import Image, load_folder, require_lossless
from hdrcodec._model.picture import Array

PARTS = ("panorama", "threads", "startup")
WAYS = ("encode", "decode")
UHD = (3840, 2160)
MEGAPIXEL = (1250, 800)
_STAGGER = 37


def tiled(tile: Array, width: int, height: int) -> Array:
    """A picture of any size and the same texture: the tile, mirrored over and over.

    Each column of tiles starts on another row. With repeats along a row, the ZIP file would be carried.
    """
    rows, columns = tile.shape[:2]
    picture = np.empty((height, width, tile.shape[2]), tile.dtype)
    for index, left in enumerate(range(0, width, columns)):
        phases = (np.arange(height) + _STAGGER * index) % (2 * rows)
        column = tile[np.minimum(phases, 2 * rows - 1 - phases), :: -1 if index % 2 else 1]
        picture[:, left : left + columns] = column[:, : width - left]
    return picture


def command_round_trip(samples: Array, repeats: int) -> dict[str, Usage]:
    """ZIP OpenEXR to JPEG and back through the command, with its default options."""
    with tempfile.TemporaryDirectory() as folder:
        source, coded, restored = (Path(folder, name) for name in ("source.exr", "coded.jpg", "restored.exr"))
        header = {"compression": OpenEXR.ZIP_COMPRESSION, "type": OpenEXR.scanlineimage}
        OpenEXR.File(header, {"RGB": samples}).write(str(source))
        usage = {
            "encode": time_python("-m", "hdrcodec", "encode", source, coded, "--force", repeats=repeats),
            "decode": time_python("-m", "hdrcodec", "decode", coded, restored, "--force", repeats=repeats),
        }
        require_lossless("the command", samples, OpenEXR.File(str(restored)).channels()["RGB"].pixels)
    return usage


def panorama(tile: Array, width: int, height: int, repeats: int) -> dict[str, float]:
    tenth = (math.ceil(width / math.sqrt(10)), math.ceil(height / math.sqrt(10)))
    rows, pace, peak = [], {}, {}
    for name, (columns, lines) in {"tenth": tenth, "whole": (width, height)}.items():
        for way, usage in command_round_trip(tiled(tile, columns, lines), repeats).items():
            pace[name, way], peak[name, way] = 1e9 * usage.seconds / (columns * lines), usage.peak_bytes
            figures = (f"{usage.seconds:.2f}", f"{pace[name, way]:.1f}", f"{usage.peak_bytes / 1e6:,.0f}")
            rows.append(
                (f"{columns} x {lines}", way, *figures, f"{columns * lines * tile[0, 0].nbytes / 1e6:,.0f}")
            )
    header = ("Size", "Command", "Seconds", "ns per pixel", "Peak MB", "Raw samples MB")
    print_table("Through the command", header, rows, labels=2)
    raw = width * height * tile[0, 0].nbytes
    ratios = {}
    for way in WAYS:
        ratios[f"{way}: peak memory / raw samples"] = peak["whole", way] / raw
        ratios[f"{way}: time per pixel / a tenth the size"] = pace["whole", way] / pace["tenth", way]
    return ratios


def library_round_trip(tile: Array, width: int, height: int, count: int) -> Array:
    """The seconds to encode and to decode, on `count` threads."""
    result = peers.measure(peers.ours(2, count), Image("the tiled picture", tiled(tile, width, height)))
    return np.array([result.encode_seconds, result.decode_seconds])


def threads(tile: Array, width: int, height: int, repeats: int) -> dict[str, float]:
    """Two processes with a picture each show what the machine's second core is worth."""
    run = partial(library_round_trip, tile, width, height)
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        # The three take turns, so that a slow spell falls on all.
        rounds = [(run(1), run(2), np.max(list(pool.map(run, (1, 1))), axis=0) / 2) for _ in range(repeats)]
    speeds = dict(zip(WAYS, width * height / 1e6 / np.min(rounds, axis=0).T, strict=True))
    rows = ((way, *(f"{speed:.2f}" for speed in row)) for way, row in speeds.items())
    header = ("Call", "One thread", "Two threads", "Two processes")
    print_table(f"Threads at {width} x {height}, MP/s", header, rows)
    return {f"{way}: two threads' speed / one's": two / one for way, (one, two, _) in speeds.items()}


def startup(tile: Array, repeats: int) -> dict[str, float]:
    decode = command_round_trip(tiled(tile, *MEGAPIXEL), repeats)["decode"].seconds
    numpy = time_python("-c", "import numpy", repeats=repeats).seconds
    rows = [("`hdrcodec decode`, one megapixel to ZIP EXR", decode), ('`python -c "import numpy"`', numpy)]
    print_table("Start-up", ("Command", "ms"), ((name, f"{1000 * seconds:.0f}") for name, seconds in rows))
    return {"decode of one megapixel: time / importing numpy": decode / numpy}


def size(text: str) -> tuple[int, int]:
    width, height = map(int, text.lower().split("x"))
    return width, height


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.scale", description=__doc__)
    parser.add_argument("folder", type=Path, help="its largest image is tiled to each size, as halves")
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument(
        "--size", type=size, default="16384x8192", help="of the panorama (default: %(default)s)"
    )
    parser.add_argument(
        "--repeats", type=int, help="keep the best time (default: 2 for the panorama, else 15)"
    )
    options = parser.parse_args(arguments)
    images = load_folder(options.folder)
    if not images:
        parser.error(f"{options.folder} holds no RGB OpenEXR file and no Radiance file")
    tile = max(images, key=lambda image: image.pixels).as_half()
    width, height = options.size
    ratios: dict[str, float] = {}
    if "panorama" in options.parts:
        ratios |= panorama(tile, width, height, options.repeats or 2)
    if "threads" in options.parts:
        ratios |= threads(tile, min(width, UHD[0]), min(height, UHD[1]), options.repeats or 15)
    if "startup" in options.parts:
        ratios |= startup(tile, options.repeats or 15)
    print_ratios(ratios)


if __name__ == "__main__":
    main()
