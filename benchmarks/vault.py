"""Time and memory of archiving, verifying and restoring a tree of many small files."""

import argparse
import shutil
import tempfile
from collections.abc import Sequence
from pathlib import Path

from benchmarks.harness import Usage, print_ratios, print_table, time_call, time_python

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


def measure(count: int, parent: Path | None) -> tuple[dict[str, Usage], float]:
    """Each command's usage, and the time of a plain copy of the tree."""
    with tempfile.TemporaryDirectory(dir=parent) as folder:
        source, vault, target = (Path(folder, name) for name in ("source", "vault", "target"))
        write_tree(source, count)
        commands = {
            "archive": ("archive", source, vault),
            "archive again": ("archive", source, vault),
            "verify": ("verify", vault),
            "restore": ("restore", vault, target),
        }
        usage = {name: time_python("-m", "hdrcodec", *words, repeats=1) for name, words in commands.items()}
        shutil.rmtree(target)
        return usage, time_call(lambda: shutil.copytree(source, target, symlinks=True), 1)[0]


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--entries", type=int, default=100_000, help="the size of the larger tree")
    parser.add_argument("--folder", type=Path, help="where to put the trees (default: the temporary folder)")
    options = parser.parse_args(arguments)
    few = options.entries // 10
    small, _ = measure(few, options.folder)
    large, copying = measure(options.entries, options.folder)
    print_table(
        f"{options.entries:,} entries",
        ("Command", "Seconds", "Time of copytree", "Largest process, MB"),
        (
            (name, f"{each.seconds:.1f}", f"{each.seconds / copying:.1f}x", f"{each.peak_bytes / 1e6:.0f}")
            for name, each in large.items()
        ),
    )
    print_ratios(
        {
            f"{name}: time per entry / that of {few:,}": each.seconds / small[name].seconds / 10
            for name, each in large.items()
        }
    )


if __name__ == "__main__":
    main()
