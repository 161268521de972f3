"""Time of `--exact` encoding and decoding beside plain encoding, and of `decode --samples`."""

import argparse
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

import hdrcodec
from benchmarks.harness import print_table
from benchmarks.images import image_files
from hdrcodec._files.decoding import decode
from hdrcodec._files.job import FileJob, Settings

HEADER = (
    "File",
    "Bytes added",
    "Plain encode",
    "Exact encode",
    "Exact decode",
    "--samples",
    "Exact encode / (plain encode + exact decode)",
    "--samples / exact decode",
)


def least_times(calls: Mapping[str, Callable[[], object]], repeats: int) -> dict[str, float]:
    """Each call's least CPU time. They take turns, so that a busy spell slows all alike."""
    least = dict.fromkeys(calls, float("inf"))
    for _ in range(max(repeats, 1)):
        for name, call in calls.items():
            start = time.process_time()
            call()
            least[name] = min(least[name], max(time.process_time() - start, 1e-6))
    return least


def measure(path: Path, folder: Path, repeats: int) -> tuple[str, ...]:
    """Decoding goes from file to file, as the command's does."""
    archive, output = folder / "archive.jpg", folder / path.name
    archive.write_bytes(hdrcodec.encode_file(path, exact=True))
    added = archive.stat().st_size - len(hdrcodec.encode_file(path))
    job = FileJob(archive, str(output), Settings(threads=1, force=True))
    times = least_times(
        {
            "plain": lambda: hdrcodec.encode_file(path, threads=1),
            "exact": lambda: hdrcodec.encode_file(path, exact=True, threads=1),
            "samples": lambda: decode(job._replace(settings=job.settings._replace(samples=True))),
            "original": lambda: decode(job),
        },
        repeats,
    )
    if output.read_bytes() != path.read_bytes():
        raise SystemExit(f"{path.name} did not come back byte for byte")
    seconds = (f"{times[name]:.3f}" for name in ("plain", "exact", "original", "samples"))
    ratios = times["exact"] / (times["plain"] + times["original"]), times["samples"] / times["original"]
    return path.name, f"{added:,}", *seconds, *(f"{ratio:.2f}x" for ratio in ratios)


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.exact", description=__doc__)
    parser.add_argument("folder", type=Path, help="a folder of OpenEXR or Radiance files")
    parser.add_argument("--repeats", type=int, default=5, help="runs, of which the fastest counts")
    options = parser.parse_args(arguments)
    if not (paths := image_files(options.folder)):
        parser.error(f"{options.folder} holds no OpenEXR or Radiance file")
    with tempfile.TemporaryDirectory() as folder:
        rows = [measure(path, Path(folder), options.repeats) for path in paths]
    print_table(f"{options.folder.name}, seconds of CPU time on one thread", HEADER, rows)


if __name__ == "__main__":
    main()
