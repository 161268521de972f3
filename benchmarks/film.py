"""Size and decoding time of 10-bit DPX frames beside FFV1 version 3. It needs FFmpeg."""

import argparse
import io
import re
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

import hdrcodec
from benchmarks.harness import print_ratios, print_table
from benchmarks.images import load_folder

_FRAMES = 3
"""FFmpeg decodes so many copies of a frame in one run."""


class Result(NamedTuple):
    """Bytes, and seconds of CPU time."""

    name: str
    ffv1_size: int
    own_size: int
    ffv1_time: float
    samples_time: float
    file_time: float


def frames(folder: Path, grain: float) -> Iterator[tuple[str, bytes]]:
    """The folder's 10-bit RGB DPX files, and its HDR pictures as log scans with the median at mid-grey."""
    for path in sorted(folder.glob("*.dpx")):
        part = hdrcodec.read(path).parts[0]
        if part.metadata.get("dpx/bits") == b"\x0a" and list(part.channels) == list("RGB"):
            yield path.name, path.read_bytes()
    for image in load_folder(folder):
        light = np.nan_to_num(image.as_float32()).clip(0, 1e6)
        light *= 0.18 / np.median(light[light > 0])
        black = 10 ** ((95 - 685) / 300)
        codes = 685 + 300 * np.log10(light * (1 - black) + black)
        codes += np.random.default_rng(0).normal(0, grain, codes.shape)
        picture = hdrcodec.Picture.from_array(np.rint(codes).clip(0, 1023).astype(np.uint16))
        picture.parts[0].metadata = {"dpx/bits": b"\x0a", "cineon-log": b""}
        hdrcodec.write(file := io.BytesIO(), picture, format="dpx")
        yield image.name, file.getvalue()


def ffmpeg(*arguments: object) -> subprocess.CompletedProcess[bytes]:
    command = ["ffmpeg", "-nostdin", "-y", "-benchmark", *map(str, arguments)]
    return subprocess.run(command, check=True, capture_output=True)


def encode_ffv1(source: Path, context: int) -> tuple[int, Path]:
    """The size of the frame without any container, and a video of it."""
    video = source.with_suffix(f".{context}.mkv")
    options = f"-c:v ffv1 -level 3 -coder 1 -context {context} -g 1 -slices 4 -slicecrc 1".split()
    return len(ffmpeg("-i", source, *options, video, *options, "-f", "rawvideo", "-").stdout), video


def ffv1_time(video: Path) -> float:
    """FFmpeg's own count of its CPU time, which leaves out starting it and opening the file."""
    run = ffmpeg("-threads", 1, "-stream_loop", _FRAMES - 1, "-i", video, "-f", "null", "-")
    return float(re.findall(rb"utime=([\d.]+)s", run.stderr)[-1]) / _FRAMES


def own_time(call: Callable[[], object]) -> float:
    start = time.process_time()
    for _ in range(_FRAMES):
        call()
    return (time.process_time() - start) / _FRAMES


def measure(name: str, data: bytes, effort: int, repeats: int) -> Result:
    own = hdrcodec.encode_file(io.BytesIO(data), exact=True, effort=effort)
    if hdrcodec.restore(own) != data:
        raise SystemExit(f"{name} did not return")
    with tempfile.TemporaryDirectory() as folder:
        (source := Path(folder, "frame.dpx")).write_bytes(data)
        size, video = min(encode_ffv1(source, context) for context in (0, 1))
        calls = [partial(call, own, threads=1) for call in (hdrcodec.decode, hdrcodec.restore)]
        runs = [(ffv1_time(video), *map(own_time, calls)) for _ in range(repeats)]
    return Result(name, size, len(own), *map(min, zip(*runs, strict=True)))


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--grain", type=float, default=0, help="noise to add to HDR pictures, in code values")
    parser.add_argument("--effort", type=int, default=2)
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args(arguments)
    results = [
        measure(name, data, options.effort, options.repeats)
        for name, data in frames(options.folder, options.grain)
    ]
    if not results:
        raise SystemExit(f"{options.folder} has no 10-bit RGB DPX, OpenEXR or Radiance file")
    header = ["Frame", "FFV1", "hdrcodec", "Ratio", "FFV1 ms", "Samples ms", "File ms"]
    rows = [
        [name, f"{theirs:,}", f"{own:,}", f"{own / theirs:.3f}x", *(f"{1000 * each:.1f}" for each in times)]
        for name, theirs, own, *times in results
    ]
    print_table("10-bit DPX", header, rows)
    total = Result("", *(sum(column) for column in list(zip(*results, strict=True))[1:]))
    print_ratios(
        {
            "size / FFV1": total.own_size / total.ffv1_size,
            "speed of decoding the samples / FFV1": total.ffv1_time / total.samples_time,
            "speed of restoring the file / FFV1": total.ffv1_time / total.file_time,
        }
    )


if __name__ == "__main__":
    main()
