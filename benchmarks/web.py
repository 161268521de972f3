"""Size of the WebAssembly module, and its speed in Node.js beside the C library's."""

import argparse
import ctypes
import gzip
import subprocess
import tempfile
import time
from pathlib import Path

import hdrcodec
from benchmarks.harness import print_table
from benchmarks.images import image_files
from hdrcodec._viewer import assets

ROOT = Path(__file__).resolve().parents[1]
TIMER = """
import { readFileSync } from "node:fs";
const [module, repeats, ...paths] = process.argv.slice(1);
const { open } = await import(module);
for (const bytes of paths.map((path) => readFileSync(path))) {
  let best = Infinity;
  for (let round = 0; round < repeats; round++) {
    const start = process.cpuUsage();
    const master = await open(bytes);
    master.decodeAll();
    master.close();
    const { user, system } = process.cpuUsage(start);
    best = Math.min(best, (user + system) / 1e6);
  }
  console.log(best);
}
"""


def build_library(folder: Path) -> Path:
    options = ("-DBUILD_SHARED_LIBS=ON", "-DHDRCODEC_PROGRAMS=OFF")
    for command in (("-S", ROOT, "-B", folder, *options), ("--build", folder)):
        subprocess.run(["cmake", *command], check=True, stdout=subprocess.DEVNULL)
    return next(folder.glob("libhdrcodec.*"))


def native_seconds(library: ctypes.CDLL, data: bytes, repeats: int) -> float:
    size = sum(
        plane.nbytes for part in hdrcodec.decode_picture(data).parts for plane in part.channels.values()
    )
    samples, file, times = ctypes.create_string_buffer(size), ctypes.c_void_p(), []
    for _ in range(repeats):
        start = time.process_time()
        limit = ctypes.c_size_t(1 << 31)
        failed = library.hdrcodec_open(data, ctypes.c_size_t(len(data)), limit, ctypes.byref(file), None)
        if failed or library.hdrcodec_decode_all(file, samples, ctypes.c_size_t(size), None):
            raise SystemExit("the C library refused a file")
        library.hdrcodec_close(file)
        times.append(time.process_time() - start)
    return min(times)


def web_seconds(paths: list[Path], repeats: int) -> float:
    module = (assets.FOLDER / assets.MODULE[0]).as_uri()
    command = ["node", "--input-type=module", "-e", TIMER, module, str(repeats), *map(str, paths)]
    return sum(map(float, subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout.split()))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--efforts", type=int, nargs="+", default=[2, 3])
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--library", type=Path, help="the shared C library (default: build it with CMake)")
    options = parser.parse_args()
    size = sum(len(gzip.compress((assets.FOLDER / name).read_bytes())) for name in assets.MODULE)
    print(f"The module takes {size / 1e3:.1f} kB gzipped.\n")
    rows = []
    with tempfile.TemporaryDirectory() as scratch:
        library = ctypes.CDLL(str(options.library or build_library(Path(scratch, "build"))))
        pictures = [hdrcodec.read(path) for path in image_files(options.folder)]
        pixels = sum(part.shape[0] * part.shape[1] for picture in pictures for part in picture.parts) / 1e6
        paths = [Path(scratch, f"{index}.jpg") for index in range(len(pictures))]
        for effort in options.efforts:
            for path, picture in zip(paths, pictures, strict=True):
                path.write_bytes(hdrcodec.encode(picture, effort=effort))
            native = sum(native_seconds(library, path.read_bytes(), options.repeats) for path in paths)
            web = web_seconds(paths, options.repeats)
            rows.append([str(effort), f"{pixels / native:.1f}", f"{pixels / web:.1f}", f"{native / web:.2f}"])
    print_table("Decoding", ("Effort", "Native MP/s", "WebAssembly MP/s", "Ratio"), rows)


if __name__ == "__main__":
    main()
