"""Time and memory of archiving, verifying and restoring a tree of many small files."""

import argparse
import os
import tempfile
from collections.abc import Sequence
from pathlib import Path

from benchmarks.harness import Usage, print_ratios, print_table, time_python

_PER_FOLDER = 100


def write_tree(top: Path, count: int) -> None:
    """`count` entries: folders that each hold small text files and a link."""
    for index in range(count):
        number, place = divmod(index, _PER_FOLDER)
        folder = top / f"shot_{number:05}"
        if place == 0:
            folder.mkdir(parents=True)
        elif place == 1:
            (folder / "latest").symlink_to("camera_track.1002.json")
        else:
            (folder / f"camera_track.{1000 + place}.json").write_text(f'{{"frame": {index}}}\n' * 20)


def timed(*words: str | Path) -> tuple[Usage, float]:
    """A command's usage, and the processor time of all its processes."""
    before = os.times()
    usage = time_python("-m", "hdrcodec", *words, repeats=1)
    after = os.times()
    return usage, after.children_user + after.children_system - before.children_user - before.children_system


def measure(count: int, parent: Path | None) -> dict[str, tuple[Usage, float]]:
    with tempfile.TemporaryDirectory(dir=parent) as folder:
        source, vault, target = (Path(folder, name) for name in ("source", "vault", "target"))
        write_tree(source, count)
        return {
            "archive": timed("archive", source, vault),
            "archive again": timed("archive", source, vault),
            "verify": timed("verify", vault),
            "restore": timed("restore", vault, target),
        }


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--entries", type=int, default=100_000, help="the size of the larger tree")
    parser.add_argument("--folder", type=Path, help="where to put the trees (default: the temporary folder)")
    options = parser.parse_args(arguments)
    few = options.entries // 10
    small, large = measure(few, options.folder), measure(options.entries, options.folder)
    print_table(
        f"{options.entries:,} entries",
        ("Command", "Seconds", "CPU seconds", "Largest process, MB"),
        (
            (name, f"{usage.seconds:.1f}", f"{cpu:.1f}", f"{usage.peak_bytes / 1e6:.0f}")
            for name, (usage, cpu) in large.items()
        ),
    )
    title = f"CPU time per entry / that with {few:,}"
    print_ratios({f"{name}: {title}": cpu / small[name][1] / 10 for name, (_, cpu) in large.items()})


if __name__ == "__main__":
    main()
