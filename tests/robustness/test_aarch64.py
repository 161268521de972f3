"""The C on 64-bit ARM. The real encoder and decoder run here, and each of their kernel calls runs in QEMU."""

import dataclasses
import shutil
import struct
import subprocess
import sysconfig
from collections import Counter
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from pictures import random_bits, scene

import hdrcodec
from hdrcodec._codec import _native
from hdrcodec._formats import differences, samples

COMPILER, EMULATOR = "aarch64-linux-gnu-gcc", "qemu-aarch64"
FLAGS = ["-std=c11", "-O3", "-ffp-contract=off", "-fno-math-errno", "-fno-trapping-math"]  # As in setup.py.
FLAGS += ["-Wall", "-Wextra", "-Werror"]
PACKAGE = Path(__file__).parents[2] / "hdrcodec"
STAND_IN = Path(__file__).with_name("aarch64")
FUNCTIONS = [name for name in dir(_native) if not name.startswith("_")]
HEADER = struct.Struct("<c31sq")

pytestmark = pytest.mark.skipif(
    not (shutil.which(COMPILER) and shutil.which(EMULATOR)), reason=f"needs {COMPILER} and {EMULATOR}"
)


def cross_compile(folder, *arguments):
    process = subprocess.run([COMPILER, *FLAGS, *arguments], cwd=folder, capture_output=True, text=True)
    assert (process.returncode, process.stderr) == (0, "")


@pytest.fixture(scope="module")
def objects(tmp_path_factory):
    """Gives the folder that holds a native folder's object files, compiled once."""
    root, include = tmp_path_factory.mktemp("aarch64"), Path(sysconfig.get_path("include"))
    # Debian's pyconfig.h looks for one under the target's name. The host's has the same type sizes.
    (root / "aarch64-linux-gnu").symlink_to(include.parent / (sysconfig.get_config_var("MULTIARCH") or ""))

    def compiled(native):
        folder = root / native.parent.name
        if not folder.exists():
            folder.mkdir()
            options = ["-c", "-fPIC", "-DPy_LIMITED_API=0x030B0000", f"-I{include}", f"-I{root}"]
            cross_compile(folder, *options, *native.glob("*.c"))
        return folder

    return compiled


@pytest.mark.parametrize("native", sorted(PACKAGE.glob("**/native")), ids=lambda path: path.parent.name)
def test_it_compiles_without_warnings(objects, native):
    assert {path.stem for path in objects(native).glob("*.o")} == {path.stem for path in native.glob("*.c")}


class Emulated:
    """Calls the functions of `_native` in aarch64/server.c, and copies back what they write."""

    def __init__(self, process):
        self.process, self.calls = process, Counter()

    def call(self, name, *arguments):
        self.calls[name] += 1
        buffers = []
        self.send(arguments, name, buffers)
        self.process.stdin.flush()
        result, *contents = (self.receive() for _ in range(1 + len(buffers)))
        changed = [
            (view, after) for view, after in zip(buffers, contents, strict=True) if bytes(view) != after
        ]
        for view, after in changed:
            view.cast("B")[:] = after
        return result

    def send(self, value, name, buffers):
        def header(kind, number):
            self.process.stdin.write(HEADER.pack(kind, name.encode(), number))

        if value is None:
            header(b"\0", 0)
        elif isinstance(value, int | np.integer):
            header(b"i", value)
        elif isinstance(value, tuple) or dataclasses.is_dataclass(value):
            items = [("", item) for item in value] if isinstance(value, tuple) else vars(value).items()
            header(b"t", len(items))
            for key, item in items:
                self.send(item, key, buffers)
        else:
            buffers.append(memoryview(value))
            header(b"b", buffers[-1].nbytes)
            self.process.stdin.write(bytes(buffers[-1]))

    def receive(self):
        kind, _, number = HEADER.unpack(self.process.stdout.read(HEADER.size))
        return self.process.stdout.read(number) if kind == b"b" else number if kind == b"i" else None


@pytest.fixture(scope="module")
def emulated(objects):
    native = PACKAGE / "_codec" / "native"
    folder, faces = objects(native), ("module", "arguments")
    kernels = [path for path in folder.glob("*.o") if path.stem not in faces]
    sources = [STAND_IN / "server.c", *(native / f"{name}.c" for name in faces)]
    cross_compile(folder, "-static", f"-I{STAND_IN}", *sources, *kernels, "-lm", "-o", "server")
    with subprocess.Popen(
        [EMULATOR, folder / "server"], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as process:
        yield Emulated(process)


def pictures():
    """Palettes over two strips, direct codes with an anchor, long residuals, and Radiance's ratios."""
    holed = np.where(scene(48, 64, "uint8", 1, seed=1) % 5 == 0, 0, scene(48, 64, "float32", 1))
    wild = np.where(random_bits((48, 64, 1), "uint8") < 8, random_bits((48, 64, 1), "float32"), holed)
    arrays = [scene(136, 96), scene(48, 64).astype("float32"), holed, wild, scene(48, 64, "float64", 1)]
    channels, _ = samples.to_rgbe(list(np.moveaxis(scene(64, 96, "float32"), -1, 0)))
    return [*map(hdrcodec.Picture.from_array, arrays), hdrcodec.Picture([hdrcodec.Part(channels, rgbe=True)])]


def test_the_kernels_give_the_same_bytes_and_samples(emulated, monkeypatch):
    jobs = [(picture, 3 - index % 3) for index, picture in enumerate(pictures())]
    files = [hdrcodec.encode(picture, effort=effort, threads=1) for picture, effort in jobs]
    for name in FUNCTIONS:
        monkeypatch.setattr(_native, name, partial(emulated.call, name))
    assert not _native.has_vector_path()
    for (picture, effort), data in zip(jobs, files, strict=True):
        assert hdrcodec.encode(picture, effort=effort, threads=1) == data
        before = emulated.calls["decode"]
        assert not differences(hdrcodec.decode_picture(data, 1), picture)
        assert emulated.calls["decode"] > before
    assert sorted(emulated.calls) == FUNCTIONS
