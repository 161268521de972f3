"""Size and speed on multi-layer OpenEXR renders, beside OpenEXR's ZSTD and ZIP methods, on one thread."""

import argparse
import io
import time
from collections.abc import Callable, Sequence
from pathlib import Path

import OpenEXR

import hdrcodec
from benchmarks.harness import print_ratios, print_table
from benchmarks.images import image_files, require_lossless


def rewritten(file: OpenEXR.File, method: str) -> bytes:
    for part in file.parts:
        part.header["compression"] = getattr(OpenEXR, f"{method}_COMPRESSION")
        part.header.pop("chunkCount", None)
    stream = io.BytesIO()
    file.write(stream)
    return stream.getvalue()


def least_times(calls: Sequence[Callable[[], object]], repeats: int) -> list[float]:
    """Each call's least processor time. They take turns, so that a busy machine slows them alike."""
    times: list[list[float]] = [[] for _ in calls]
    for _ in range(max(repeats, 1)):
        for call, own in zip(calls, times, strict=True):
            start = time.process_time()
            call()
            own.append(max(time.process_time() - start, 1e-6))
    return list(map(min, times))


def measure(path: Path, repeats: int) -> tuple[list[str], dict[str, float]]:
    """A file's row of the table, and its ratios."""
    picture, file = hdrcodec.read(path), OpenEXR.File(str(path), separate_channels=True, num_threads=0)
    own, zstd = hdrcodec.encode(picture, threads=1), rewritten(file, "ZSTD")
    require_lossless(f"hdrcodec on {path.name}", picture, hdrcodec.decode_picture(own))
    decoders = [
        lambda: hdrcodec.decode_picture(own, threads=1),
        lambda: OpenEXR.File(io.BytesIO(zstd), separate_channels=True, num_threads=0),
    ]
    encoders = [lambda: hdrcodec.encode(picture, threads=1), lambda: rewritten(file, "ZIP")]
    times = [*least_times(decoders, 2 * repeats), *least_times(encoders, repeats)]
    row = [path.name, f"{len(own):,}", f"{len(zstd):,}", *(f"{1000 * seconds:.1f}" for seconds in times)]
    return row, {
        f"{path.name}: size / ZSTD": len(own) / len(zstd),
        f"{path.name}: decoding speed / ZSTD": times[1] / times[0],
        f"{path.name}: encoding speed / ZIP": times[3] / times[2],
    }


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.layers", description=__doc__)
    parser.add_argument("folders", type=Path, nargs="+", help="folders of OpenEXR files")
    parser.add_argument(
        "--repeats", type=int, default=3, help="encodings of each file, and half the decodings"
    )
    options = parser.parse_args(arguments)
    paths = [path for folder in options.folders for path in image_files(folder) if path.suffix == ".exr"]
    if not paths:
        parser.error("the folders hold no OpenEXR file")
    OpenEXR.set_global_thread_count(0)
    results = [measure(path, options.repeats) for path in paths]
    header = ("File", "Bytes", "ZSTD bytes", "Decode, ms", "ZSTD decode", "Encode, ms", "ZIP encode")
    print_table("Multi-layer renders", header, (row for row, _ in results))
    print_ratios({what: ratio for _, ratios in results for what, ratio in ratios.items()})


if __name__ == "__main__":
    main()
