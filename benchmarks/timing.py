"""Best-of-N times of calls and of commands."""

import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

T = TypeVar("T")

# A child's peak memory starts at its parent's, so a small process in between starts the command.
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


def time_call(call: Callable[[], T], repeats: int) -> tuple[float, T]:
    """The shortest time of `repeats` calls, and the last one's result."""
    times = []
    for _ in range(max(repeats, 1)):
        start = time.perf_counter()
        result = call()
        times.append(time.perf_counter() - start)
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
