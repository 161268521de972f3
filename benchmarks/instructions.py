"""The instructions that the core executes to decode a pixel on 64-bit ARM, counted from QEMU's log."""

import argparse
import os
import re
import tempfile
from collections import Counter
from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import hdrcodec
from benchmarks import aarch64
from benchmarks.harness import print_table
from benchmarks.images import load

STAGES = ("hdr_decode_jpeg", "hdr_decode_tile")
_INSTRUCTION = re.compile(r"0x([0-9a-f]+):")


def count(log: Iterable[str]) -> Counter[str]:
    """For each stage, the instructions from its entry to the next read of the file or write of the samples.

    QEMU lists a block's instructions when it translates them, and gives a `Trace` line each time it runs.
    """
    totals: Counter[str] = Counter()
    lengths: dict[str, int] = {}
    listed, stage = 0, ""
    for line in log:
        if line.startswith("Trace"):
            _, _, block, _, *symbol = line.split()
            if listed:
                lengths[block], listed = listed, 0
            if symbol and symbol[0] in (*STAGES, "hdr_read_span", "hdr_check_base", "_IO_fwrite", "fwrite"):
                stage = symbol[0]
            totals[stage] += lengths[block]
        elif _INSTRUCTION.match(line):
            listed += 1
    return totals


def measure(folder: Path, data: bytes, portable: bool) -> Counter[str]:
    log = folder / "log"
    os.mkfifo(log)  # A pipe, because the log would take gigabytes on disk.

    def read() -> Counter[str]:
        with log.open() as lines:
            return count(lines)

    with ThreadPoolExecutor(1) as pool:
        totals = pool.submit(read)
        found = aarch64.decode(folder, data, "-d", "in_asm,exec,nochain", "-D", str(log), portable=portable)
    if found != aarch64.samples_of(hdrcodec.decode_picture(data)):
        raise SystemExit("the emulated core gives other samples")
    log.unlink()
    return totals.result()


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.instructions", description=__doc__)
    parser.add_argument("image", type=Path)
    parser.add_argument("--side", type=int, default=256, help="of the central crop (default: 256)")
    parser.add_argument("--efforts", type=int, nargs="+", default=[1, 2], choices=[1, 2, 3])
    options = parser.parse_args(arguments)
    if aarch64.MISSING:
        parser.error(f"needs {' and '.join(aarch64.MISSING)}")
    if not (image := load(options.image)):
        parser.error(f"{options.image} is not an RGB image")
    crop = image.middle(options.side)
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        programs = aarch64.build(Path(folder))
        for effort in options.efforts:
            data = hdrcodec.encode(crop.as_picture(), effort=effort)
            for name in ("NEON", "portable"):
                totals = measure(programs, data, name == "portable")
                shares = [totals[stage] / crop.pixels for stage in STAGES]
                rows.append([str(effort), name, *(f"{share:.0f}" for share in (*shares, sum(shares)))])
    print_table("Instructions per pixel", ["Effort", "Kernels", "Base", "Tiles", "Whole"], rows, labels=2)


if __name__ == "__main__":
    main()
