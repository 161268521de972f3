"""What all benchmarks share: timing calls and commands, and printing Markdown tables."""

import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

OUR_COLOUR, PEER_COLOUR = "#d9480f", "#364f6b"
"""The colours of hdrcodec and of other codecs in plots."""

T = TypeVar("T")
Clock = Callable[[], float]

# A child process inherits its parent's peak memory, so a small launcher starts the measured command.
_LAUNCHER = """
import resource, subprocess, sys, time
start = time.perf_counter()
status = subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL).returncode
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
sys.exit(status)
"""
_BYTES_PER_RSS_UNIT = 1 if sys.platform == "darwin" else 1024


@dataclass(frozen=True)
class Usage:
    seconds: float
    peak_bytes: int


def cpu_time() -> float:
    """The seconds that this process and its finished children have run. Other work does not add to them."""
    times = os.times()
    return time.process_time() + times.children_user + times.children_system


def time_call(call: Callable[[], T], repeats: int, clock: Clock = time.perf_counter) -> tuple[float, T]:
    """The shortest time of `repeats` calls, and the last one's result."""
    times = []
    for _ in range(max(repeats, 1)):
        start = clock()
        result = call()
        times.append(clock() - start)
    return min(times), result


def time_python(*arguments: str | Path, repeats: int) -> Usage:
    """The shortest time and the highest resident memory of `python ARGUMENTS` over `repeats` runs."""
    runs = []
    for _ in range(max(repeats, 1)):
        command = [sys.executable, *map(str, arguments)]
        run = subprocess.run([sys.executable, "-c", _LAUNCHER, *command], capture_output=True, text=True)
        if run.returncode:
            raise SystemExit(f"{' '.join(command)} failed: {run.stderr.strip()}")
        seconds, peak = run.stdout.split()
        runs.append(Usage(float(seconds), int(peak) * _BYTES_PER_RSS_UNIT))
    return Usage(min(run.seconds for run in runs), max(run.peak_bytes for run in runs))


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[str]], *, labels: int = 1) -> None:
    """The first `labels` columns align left, and the numbers after them right."""
    body = list(rows)
    widths = [max(3, *map(len, column)) for column in zip(header, *body, strict=True)]
    rule = ["-" * width if i < labels else "-" * (width - 1) + ":" for i, width in enumerate(widths)]
    print(f"### {title}\n")
    for row in (header, rule, *body):
        cells = (cell.ljust(widths[i]) if i < labels else cell.rjust(widths[i]) for i, cell in enumerate(row))
        print(f"| {' | '.join(cells)} |")
    print(flush=True)


def print_ratios(ratios: Mapping[str, float]) -> None:
    """Print named ratios as a table, unless there are none."""
    if ratios:
        print_table("Ratios", ("What", "Ratio"), ((what, f"{ratio:.3f}x") for what, ratio in ratios.items()))
