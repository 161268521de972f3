"""Checks an installed hdrcodec, away from the checkout: it loads, files come back and `view` works."""

import importlib
import json
import shutil
import subprocess
import sys
import sysconfig
import tempfile
import urllib.request
from pathlib import Path

import hdrcodec

CHECKOUT = Path(__file__).resolve().parents[1]

DECODE = """
import { readFileSync } from "node:fs";
import { open } from "./hdrcodec.mjs";
const master = await open(readFileSync("a.jpg"));
for (const { samples } of master.decode()) process.stdout.write(Buffer.from(samples.buffer));
"""


def check_view(command: Path, folder: Path) -> None:
    """The server gives the whole page and a file, which the decoder that it gives can read."""
    page = [path.name for path in (CHECKOUT / "hdrcodec/_viewer/page").glob("*.*s")]
    fetch = urllib.request.build_opener(urllib.request.ProxyHandler({})).open
    arguments = [command, "view", next(folder.glob("archive/sunset*.jpg")), "--no-browser"]
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, text=True) as process:
        try:
            url = process.stdout.readline().strip()
            assert url and b"<canvas" in fetch(url).read()
            for name in (*page, "hdrcodec.wasm"):
                (folder / name).write_bytes(fetch(url + name).read())
            ((key, *_),) = json.load(fetch(url + "files"))
            (folder / "a.jpg").write_bytes(fetch(f"{url}files/{key}").read())
        finally:
            process.terminate()
    if not shutil.which("node"):
        print("Node.js is absent, so the viewer's decoder was served but not run")
        return
    samples = subprocess.check_output(["node", "--input-type=module", "-e", DECODE], cwd=folder)
    planes = hdrcodec.read(CHECKOUT / "samples/sunset.exr").parts[0].channels.values()
    assert samples == b"".join(plane.tobytes() for plane in planes)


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
        check_view(command, Path(folder))
    print(f"hdrcodec {hdrcodec.__version__} round-trips on Python {sys.version.split()[0]}")


if __name__ == "__main__":
    main()
