"""Folders of small masters."""

from pathlib import Path

import numpy as np

import hdrcodec


def write_master(path, seed=0, side=40):
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    image = np.random.default_rng(seed).gamma(2, 0.5, (side, side, 3)).astype(np.float16)
    hdrcodec.write(path, hdrcodec.Picture.from_array(image), allow_loss=True, overwrite=True)


def names_in(folder):
    return sorted(path.relative_to(folder).as_posix() for path in Path(folder).rglob("*") if path.is_file())


def identities(folder):
    """Changes when any file is written again."""
    return {path: (path.stat().st_ino, path.stat().st_mtime_ns) for path in Path(folder).rglob("*.jpg")}
