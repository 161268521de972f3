"""The C on 64-bit ARM. The real encoder and decoder run here, and each of their kernel calls runs in QEMU."""

import dataclasses
import re
import shutil
import struct
import subprocess
from collections import Counter
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from pictures import random_bits, scene

import hdrcodec
from hdrcodec._core import codec as core
from hdrcodec._formats import differences, samples

COMPILER, EMULATOR = "aarch64-linux-gnu-gcc", "qemu-aarch64"
FLAGS = ["-std=c11", "-O3", "-ffp-contract=off", "-fno-math-errno", "-fno-trapping-math"]  # As in setup.py.
FLAGS += ["-Wall", "-Wextra", "-Werror"]
CORE = Path(__file__).parents[2] / "hdrcodec" / "_core"
BINDING = [CORE / "binding" / "loan.c", CORE / "binding" / "codec" / "residual.c"]
STAND_IN = Path(__file__).with_name("aarch64")
FUNCTIONS = sorted(re.findall(r"METHOD\((\w+)\)", BINDING[1].read_text()))
HEADER = struct.Struct("<c31sq")

pytestmark = pytest.mark.skipif(
    not (shutil.which(COMPILER) and shutil.which(EMULATOR)), reason=f"needs {COMPILER} and {EMULATOR}"
)


def cross_compile(folder, *arguments):
    process = subprocess.run(
        [COMPILER, *FLAGS, f"-I{CORE / 'lib'}", *arguments], cwd=folder, capture_output=True, text=True
    )
    assert (process.returncode, process.stderr) == (0, "")


@pytest.fixture(scope="module")
def objects(tmp_path_factory):
    """The whole library, compiled with warnings as errors."""
    folder = tmp_path_factory.mktemp("aarch64")
    sources = {f"{index}.o": path for index, path in enumerate(sorted((CORE / "lib").rglob("*.c")))}
    for name, path in sources.items():
        cross_compile(folder, "-c", path, "-o", name)
    return [folder / name for name, path in sources.items() if "filters" not in path.parts]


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
    folder = objects[0].parent
    cross_compile(
        folder, "-static", f"-I{STAND_IN}", STAND_IN / "server.c", *BINDING, *objects, "-lm", "-o", "server"
    )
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
        monkeypatch.setattr(core, name, partial(emulated.call, name))
    assert not core.has_vector_path()
    for (picture, effort), data in zip(jobs, files, strict=True):
        assert hdrcodec.encode(picture, effort=effort, threads=1) == data
        before = emulated.calls["decode"]
        assert not differences(hdrcodec.decode_picture(data, 1), picture)
        assert emulated.calls["decode"] > before
    assert sorted(emulated.calls) == FUNCTIONS
