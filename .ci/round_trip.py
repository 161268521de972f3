"""Checks an installed hdrcodec, away from the checkout: each native module loads and a file comes back."""

import importlib
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

import hdrcodec

CHECKOUT = Path(__file__).resolve().parents[1]


def main() -> None:
    package = Path(hdrcodec.__file__).parent
    assert package != CHECKOUT / "hdrcodec", "this is the checkout, not an installed package"
    assert (package / "py.typed").exists()
    for name in ("codec", "filters"):
        importlib.import_module(f"hdrcodec._core.{name}")
    command = Path(sysconfig.get_path("scripts"), "hdrcodec")
    samples = CHECKOUT / "samples"
    with tempfile.TemporaryDirectory() as folder:
        for arguments in (
            ("encode", samples, "archive"),
            ("decode", "archive", "restored"),
            ("verify", "archive", samples),
            ("verify", "archive", "restored"),
        ):
            subprocess.run([command, *arguments], cwd=folder, check=True)
    print(f"hdrcodec {hdrcodec.__version__} round-trips on Python {sys.version.split()[0]}")


if __name__ == "__main__":
    main()
