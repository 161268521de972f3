"""Reads sources.txt for the build scripts. setup.py runs it before the package can be imported."""

from pathlib import Path


def c_sources(core: Path, build: str) -> list[Path]:
    """The C files of a build, where `core` is this folder in a source tree."""
    lines = (core / "sources.txt").read_text("utf-8").splitlines()
    (words,) = (line.split()[1:] for line in lines if line.startswith(f"{build} "))
    left_out = {word[1:] for word in words if word.startswith("-")}
    return [
        path
        for path in sorted(core.rglob("*.c"))
        if any(path.is_relative_to(core / word) for word in words)
        and left_out.isdisjoint(path.relative_to(core).parts)
    ]
