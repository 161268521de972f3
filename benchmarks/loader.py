"""HDRCodecLoader beside three.js's HDRLoader in Chromium, and environment maps' sizes and kept light."""

import argparse
import json
import subprocess
import tempfile
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import numpy as np

import hdrcodec
from benchmarks import peers
from benchmarks.bounded_error import DEFAULT_DWAA_LEVEL, peer, ultra_hdr
from benchmarks.harness import print_table
from benchmarks.images import load
from benchmarks.lossy.measures import Judge, Point
from hdrcodec._model.picture import Array
from tests.browser import Page, launch

ROOT = Path(__file__).resolve().parents[1]
RADIANCE, LOSSLESS, LOSSY = "Radiance .hdr", "hdrcodec", "hdrcodec --lossy"
LOADERS = {RADIANCE: "HDRLoader", LOSSLESS: "HDRCodecLoader", LOSSY: "HDRCodecLoader"}
IMPORTS = {
    "three": "./three/build/three.module.js",
    "HDRLoader": "./three/examples/jsm/loaders/HDRLoader.js",
    "HDRCodecLoader": "./dist/three.js",
}
TIMER = """async (name, file, method) => {
  const loader = new (await import(name))[name]();
  const blob = await (await fetch(file)).blob();
  const source = method === "loadAsync" ? URL.createObjectURL(blob) : await blob.arrayBuffer();
  const start = performance.now();
  const { image } = await loader[method](source);
  const milliseconds = performance.now() - start;
  if (!image.data.length) throw new Error(`${file} gave no texels`);
  return milliseconds;
}"""


class QuietHandler(SimpleHTTPRequestHandler):
    def log_message(self, *_: object) -> None:
        pass


@contextmanager
def served(folder: Path) -> Iterator[str]:
    """The address of an empty page in the folder, which can import the loaders."""
    subprocess.run(["node", ROOT / "web/build.js"], check=True)
    (folder / "dist").symlink_to(ROOT / "web/dist")
    (folder / "three").symlink_to(ROOT / "node_modules/three")
    (folder / "index.html").write_text(
        f'<script type="importmap">{json.dumps({"imports": IMPORTS})}</script>'
    )
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(QuietHandler, directory=folder)) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/"
        server.shutdown()


def versions_of(path: Path) -> tuple[Array, dict[str, tuple[bytes, Array]]]:
    """A panorama's light, and in each format its file and what that decodes to."""
    image = load(path)
    assert image
    light, picture = image.as_float32(), hdrcodec.read(path)
    versions = {RADIANCE: (path.read_bytes(), light)}
    for name, lossy in ((LOSSLESS, None), (LOSSY, True)):
        data = hdrcodec.encode(picture, lossy=lossy)
        versions[name] = data, hdrcodec.decode(data)
    dwaa = peers.openexr("DWAA", 1, dwaCompressionLevel=float(DEFAULT_DWAA_LEVEL))
    versions["OpenEXR DWAA"] = peer(dwaa, image.as_half())
    versions["Ultra HDR"] = ultra_hdr(95, image.as_half())
    return light, versions


def first_load(page: Page, url: str, loader: str, file: str) -> float:
    """In a new profile, whose process has compiled nothing."""
    profile, earlier = page.send("browser.createUserContext"), page.context
    page.context = page.send("browsingContext.create", type="tab", **profile)["context"]
    page.goto(url)
    milliseconds = page.evaluate(TIMER, loader, file, "loadAsync")
    page.send("browser.removeUserContext", **profile)
    page.context = earlier
    return float(milliseconds)


def time_loaders(page: Page, url: str, files: dict[str, list[str]], repeats: int, first_loads: int) -> None:
    """The formats take turns, and each file counts its least time."""
    page.goto(url)
    ways = {
        "loadAsync": (repeats, lambda *job: page.evaluate(TIMER, *job, "loadAsync")),
        "On the main thread": (repeats, lambda *job: page.evaluate(TIMER, *job, "createDataTexture")),
        "A page's first load": (first_loads, partial(first_load, page, url)),
    }
    turns = list(zip(*(files[name] for name in LOADERS), strict=True))
    columns = {}
    for way, (count, run) in ways.items():
        times = [[list(map(run, LOADERS.values(), turn)) for turn in turns] for _ in range(count)]
        if times:
            means = np.min(times, axis=0).mean(axis=0)
            columns[way] = [f"{each:.1f} ms, {each / means[0]:.2f}x" for each in means]
    rows = zip((f"{name}, time" for name in LOADERS), *columns.values(), strict=True)
    print_table("From bytes to texture", ("File", *columns), rows)


def print_sizes(sizes: dict[str, list[int]], points: dict[str, list[Point]]) -> None:
    rows = []
    for name, each in points.items():
        shares = ([point.light for point in each], [point.source_light for point in each])
        kept = (f"{min(share):.1%} to {max(share):.1%}" for share in shares)
        rows.append((name, f"{np.mean(sizes[name]) / 1e3:,.0f}", *kept))
    print_table("Size and kept light", ("File", "Mean kB", "All light", "Brightest source"), rows)


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.loader", description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--repeats", type=int, default=7)
    parser.add_argument("--first-loads", type=int, default=3, help="repeats of a page's first load")
    options = parser.parse_args(arguments)
    paths = sorted(options.folder.glob("*.hdr"))
    if not paths:
        parser.error(f"{options.folder} holds no Radiance file")
    if not (ROOT / "node_modules/three").exists():
        parser.error("three.js is absent: run `npm install`")
    files: dict[str, list[str]] = {}
    sizes: dict[str, list[int]] = {}
    points: dict[str, list[Point]] = {}
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        for index, path in enumerate(paths):
            light, versions = versions_of(path)
            judge = Judge(light)
            for place, (name, (data, decoded)) in enumerate(versions.items()):
                Path(scratch, f"{index}-{place}").write_bytes(data)
                files.setdefault(name, []).append(f"{index}-{place}")
                sizes.setdefault(name, []).append(len(data))
                points.setdefault(name, []).append(judge.measure(len(data), decoded))
        print_sizes(sizes, points)
        with served(Path(scratch)) as url, launch("chromium", Path(scratch)) as page:
            time_loaders(page, url, files, options.repeats, options.first_loads)


if __name__ == "__main__":
    main()
