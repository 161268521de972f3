"""Reading frames through `hdrcodec mount`, beside the original ZIP files on the same disk."""

import argparse
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import OpenEXR

import hdrcodec
import hdrcodec.vault
from benchmarks.harness import print_table
from benchmarks.images import load_folder, require_lossless
from benchmarks.partial import mosaic_of
from hdrcodec._files.vaults import MANIFEST
from hdrcodec._model.picture import Array
from hdrcodec._system.threads import usable_cores
from hdrcodec.vault._manifest import manifest_lines, read_manifest
from hdrcodec.vault._names import ROOT

_CACHE_MB = 256
_COLUMNS = ("Ratio", "Mounted", "Original", "CPU, mounted", "CPU, original")


def _show(image: Array, names: Sequence[str], top: Path) -> tuple[Path, Path]:
    """A folder and its vault, with a copy of the image under each name. It is encoded only once."""
    originals, vault = top / "originals", top / "vault"
    originals.mkdir(parents=True)
    hdrcodec.write(originals / names[0], hdrcodec.Picture.from_array(image))
    hdrcodec.vault.archive(originals, vault)
    entries = read_manifest(vault).entries
    first = entries[names[0]]
    copies = [first._replace(path=name, stored=f"{name}.jpg") for name in names[1:]]
    for entry in copies:
        shutil.copy(originals / first.path, originals / entry.path)
        shutil.copy(vault / first.stored, vault / entry.stored)
    (vault / MANIFEST).write_bytes(b"".join(manifest_lines([entries[ROOT], first, *copies])))
    return originals, vault


@contextmanager
def _mounted(vault: Path, *flags: str) -> Iterator[tuple[Path, int]]:
    """The folder, and the number of the process that serves it."""
    folder = vault.with_name("mounted")
    command = [sys.executable, "-m", "hdrcodec", "mount", vault, folder, "--cache", f"{_CACHE_MB}M", *flags]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            if "is mounted" not in (line := process.stderr.readline()):
                raise SystemExit(line.strip())
            yield folder, process.pid
        finally:
            process.terminate()


def _clocks(process: int) -> Array:
    """The time, and the CPU time of the mount's process together with this one and its finished children."""
    ticks = sum(map(int, Path(f"/proc/{process}/stat").read_text().rpartition(")")[2].split()[11:13]))
    return np.array([time.perf_counter(), ticks / os.sysconf("SC_CLK_TCK") + sum(os.times()[:4])])


def _read(folder: Path, names: Sequence[str], image: Array, process: int) -> Array:
    """The `_clocks` for each frame."""
    start = _clocks(process)
    for name in names:
        pixels = OpenEXR.File(str(folder / name)).channels()["RGB"].pixels
    seconds = _clocks(process) - start
    require_lossless(str(folder), image, pixels)
    return seconds / len(names)


def _peak_mb(process: int) -> int:
    return int(re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{process}/status").read_text())[1]) >> 10


def _row(title: str, ours: Array, theirs: Array) -> tuple[str, ...]:
    cells = (f"{1000 * seconds:,.0f} ms" for seconds in (ours[0], theirs[0], ours[1], theirs[1]))
    return title, f"{ours[0] / theirs[0]:.2f}x", *cells


def _frames(image: Array, count: int, repeats: int, top: Path) -> None:
    names = [f"beauty.{1001 + number}.exr" for number in range(count)]
    originals, vault = _show(image, ["first.exr", "still.exr", *names], top)
    rows, peak = [], 0
    for threads, flags in (1, ()), (usable_cores(), ()), (1, ("--exact",)):
        OpenEXR.set_global_thread_count(threads if threads > 1 else 0)
        times = []
        for _ in range(repeats):
            with _mounted(vault, *flags) as (folder, process):
                _read(folder, ["first.exr"], image, process)  # The process has now started its threads.
                cases = [(place, each) for each in (["still.exr"], names) for place in (folder, originals)]
                times.append([_read(*case, image, process) for case in cases])
                peak = max(peak, _peak_mb(process))
        best, how = np.min(times, axis=0), ", ".join([f"{threads} thread{'s' * (threads > 1)}", *flags])
        rows += [_row(f"One frame, {how}", *best[:2]), _row(f"{count} in order, {how}", *best[2:])]
    title = f"A first read by OpenEXR of {image.shape[1]} x {image.shape[0]}, {image.nbytes / 1e6:.0f} MB"
    print_table(title, ("For each frame", *_COLUMNS), rows)
    with _mounted(vault, "--threads", "16") as (folder, process), ThreadPoolExecutor(8) as readers:
        list(readers.map(lambda name: len((folder / name).read_bytes()), names))
        rows = [("One reader", f"{peak} MiB"), ("Eight, with --threads 16", f"{_peak_mb(process)} MiB")]
    print_table(f"Memory with a cache of {_CACHE_MB} MiB", ("Readers", "Peak"), rows)


def _listing(image: Array, count: int, repeats: int, top: Path) -> None:
    def seconds(folder: Path, process: int) -> Array:
        start = _clocks(process)
        subprocess.run(["ls", "-lR", folder], check=True, capture_output=True)
        return _clocks(process) - start

    originals, vault = _show(image, [f"beauty.{number:05}.exr" for number in range(count)], top)
    times = []
    for _ in range(repeats):
        with _mounted(vault) as (folder, process):
            times.append((seconds(folder, process), seconds(originals, process)))
    print_table(
        f"Listing {count:,} frames", ("Command", *_COLUMNS), [_row("`ls -lR`", *np.min(times, axis=0))]
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--size", type=int, nargs=2, default=(3072, 2160), metavar=("WIDTH", "HEIGHT"))
    parser.add_argument("--frames", type=int, default=12)
    parser.add_argument("--listed", type=int, default=10_000)
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    if not (images := [image.as_half() for image in load_folder(options.folder)]):
        parser.error(f"{options.folder} holds no RGB OpenEXR or Radiance image")
    image = mosaic_of(images, options.size[1], options.size[0])
    with tempfile.TemporaryDirectory() as top:
        _frames(image, options.frames, options.repeats, Path(top, "frames"))
        _listing(image[:32, :32], options.listed, options.repeats, Path(top, "listed"))


if __name__ == "__main__":
    main()
