"""Wrote `conformance/vault/`, which is never written again. Run it as root, with a new folder's name."""

import os
import sys
import tempfile
from pathlib import Path

import numpy as np

import hdrcodec
import hdrcodec.vault


def write_original(top: Path) -> None:
    """No folder is empty, since Git could not hold it."""
    (top / "shot").mkdir()
    ramp = np.linspace(0.1, 4, 48 * 64 * 3).reshape(48, 64, 3)
    pictures = {"shot/a.exr": ramp, "shot/A.exr": ramp[:2, :2], "b.pfm": np.sqrt(ramp)}
    for name, image in pictures.items():
        hdrcodec.write(top / name, hdrcodec.Picture.from_array(image.astype(np.float32)))
    (top / "shot/c.exr.jpg").write_bytes(
        hdrcodec.encode_file((top / "shot/A.exr").rename(top / "c.exr"), exact=True)
    )
    (top / "c.exr").rename(top / "shot/A.exr")
    for name in b"b.pfm.jpg", b"SHA256SUMS", b"caf\xe9.txt", b"10:30 %41 5%.txt", b"cut.exr":
        (top / os.fsdecode(name)).write_bytes(name)
    (top / "latest").symlink_to("shot")
    os.link(top / "shot/a.exr", top / "shot/held.exr")
    os.setxattr(top / "b.pfm", "user.take", b"\0\xff")
    os.chown(top / "cut.exr", 1001, 100)
    (top / "cut.exr").chmod(0o2750)
    for path in (*top.rglob("*"), top):
        time = -1 if path.name == "cut.exr" else 1_700_000_000_123_456_789
        os.utime(path, ns=(time, time), follow_symlinks=False)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        write_original(Path(folder))
        hdrcodec.vault.archive(folder, sys.argv[1])
