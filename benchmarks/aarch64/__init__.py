"""Runs the codec's C for 64-bit ARM in QEMU: the decoder whole, and the kernels under the encoder here."""

import ctypes
import dataclasses
import os
import shutil
import struct
import subprocess
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import IO, Any
from unittest import mock

import numpy as np

from hdrcodec import Picture
from hdrcodec._core import codec as core
from hdrcodec._core.sources import c_sources

COMPILER, EMULATOR = "aarch64-linux-gnu-gcc", "qemu-aarch64"
MISSING = [tool for tool in (COMPILER, EMULATOR) if not shutil.which(tool)]
_OF_FORMATS = ("_scanlines", "_rows", "_choices", "_piece")
_OF_THE_READER = ("decode_", "describe_", "find_picture", "follow_", "open_", "read_tile", "restore_")
FUNCTIONS = sorted(
    name
    for name in vars(core)
    if not name.startswith(("_", *_OF_THE_READER)) and not name.endswith(_OF_FORMATS)
)

_HERE = Path(__file__).parent
_ROOT = _HERE.parents[1]
_CORE = _ROOT / "hdrcodec" / "_core"
_FLAGS = ["-std=c11", "-ffp-contract=off", "-fno-math-errno", "-fno-trapping-math"]  # As in setup.py.
_FLAGS += ["-Wall", "-Wextra", "-Werror", f"-I{_CORE / 'lib'}", f"-I{_HERE}"]
_HEADER = struct.Struct("<c31s10q")  # A `PyObject` of Python.h, up to its pointers.
_LINE = 64


def build(folder: Path, *, quick: bool = False) -> Path:
    """Compile the whole library with warnings as errors, and link two programs in `folder`.

    `server` has the encoder's bindings, and `decoder` is for `decode`.
    A `quick` build is for checking results, not speed: it forces no inlining or unrolling, which take most
    of the compiler's time, and does not optimize the portable kernels.
    """

    def compiled(source: Path) -> Path:
        target = folder / "-".join(source.with_suffix(".o").parts[-4:])
        level = ["-O0" if source.stem == "portable" else "-O2", "-DHDR_QUICK_BUILD"] if quick else ["-O3"]
        subprocess.run([COMPILER, *_FLAGS, *level, "-c", source, "-o", target], check=True)
        return target

    files = sorted({*c_sources(_CORE, "codec"), *c_sources(_CORE, "filters"), *_HERE.glob("*.c")})
    need_python = {"module.c", "formats.c", "recipes.c", "call.c", "decoding.c", "reader.c"}
    sources = [path for path in files if "binding" not in path.parts or path.name not in need_python]
    sources.sort(key=lambda path: path.stem not in ("neon", "portable"))  # These take longest.
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        objects = dict(zip(sources, pool.map(compiled, sources), strict=True))
    # The filters are a module of their own, and only have to compile.
    objects = {path: made for path, made in objects.items() if "filters" not in path.relative_to(_ROOT).parts}
    library = [made for path, made in objects.items() if "lib" in path.relative_to(_ROOT).parts]
    decoder = objects.pop(_HERE / "decoder.c")
    for name, members in ("server", objects.values()), ("decoder", [decoder, *library]):
        subprocess.run([COMPILER, "-static", *members, "-lm", "-o", folder / name], check=True)
    return folder


def decode(folder: Path, data: bytes, *options: str, portable: bool = False) -> bytes:
    """All the samples, one channel after another. The `options` are QEMU's."""
    command = [EMULATOR, *options, str(folder / "decoder"), str(len(data)), str(int(not portable))]
    return subprocess.run(command, input=data, stdout=subprocess.PIPE, check=True).stdout


def samples_of(picture: Picture) -> bytes:
    """What `decode` should give."""
    return b"".join(plane.tobytes() for part in picture.parts for plane in part.channels.values())


@contextmanager
def emulated(folder: Path) -> Iterator[Counter[str]]:
    """Within this, the encoder's kernels run in QEMU, on one thread. It gives the count of calls to each."""
    with subprocess.Popen(
        [EMULATOR, folder / "server"], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as process:
        assert process.stdin and process.stdout
        client = _Client(process.stdin, process.stdout)
        with mock.patch.multiple(core, **{name: partial(client.call, name) for name in FUNCTIONS}):
            yield client.calls


class _Client:
    """Sends the memory that a call's arrays cover, so that views keep their strides and their overlaps."""

    def __init__(self, requests: IO[bytes], answers: IO[bytes]) -> None:
        self._requests, self._answers = requests, answers
        self.calls: Counter[str] = Counter()

    def call(self, name: str, *arguments: object) -> Any:
        self.calls[name] += 1
        objects = list(_flattened(name, arguments))
        spans = _merged(sorted(_span(value) for _, value in objects if isinstance(value, np.ndarray)))
        memory, offsets = bytearray(), {}
        for start, stop in spans:
            memory += bytes((start - len(memory)) % _LINE)
            offsets[start] = len(memory)
            memory += ctypes.string_at(start, stop - start)
        self._requests.write(struct.pack("<q", len(memory)) + memory)
        self._requests.writelines(_header(key, value, offsets) for key, value in objects)
        self._requests.flush()
        result, after = self._receive(), self._answers.read(len(memory))
        for start, stop in spans:
            place = slice(offsets[start], offsets[start] + stop - start)
            if after[place] != memory[place]:
                ctypes.memmove(start, after[place], stop - start)
        return result

    def _receive(self) -> Any:
        kind, _, number, *_ = _HEADER.unpack(self._answers.read(_HEADER.size))
        if kind == b"t":
            return [self._receive() for _ in range(number)]
        if kind in b"bs":
            data = self._answers.read(number)
            return data.decode() if kind == b"s" else data
        if kind == b"f":
            return np.int64(number).view(np.float64).item()
        return number if kind == b"i" else None


def _flattened(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    """A value and then its members. Buffers become arrays."""
    is_sequence = isinstance(value, tuple | list)
    if is_sequence or dataclasses.is_dataclass(value):
        members = [("", item) for item in value] if is_sequence else list(vars(value).items())
        yield name, members
        for member in members:
            yield from _flattened(*member)
    else:
        yield name, np.asarray(memoryview(value)) if isinstance(value, bytes | memoryview) else value


def _span(array: Any) -> tuple[int, int]:
    reaches = [(side - 1) * stride for side, stride in zip(array.shape, array.strides, strict=True)]
    start = array.ctypes.data + sum(min(reach, 0) for reach in reaches)
    return start, start + (sum(map(abs, reaches)) + array.itemsize if array.size else 0)


def _merged(spans: list[tuple[int, int]]) -> list[tuple[int, int]]:
    merged = spans[:1]
    for start, stop in spans[1:]:
        if start <= merged[-1][1]:
            merged[-1] = merged[-1][0], max(merged[-1][1], stop)
        else:
            merged.append((start, stop))
    return merged


def _header(name: str, value: Any, offsets: dict[int, int]) -> bytes:
    if isinstance(value, np.ndarray):
        start = max(start for start in offsets if start <= value.ctypes.data)
        shape, strides = ([*numbers, 0, 0, 0][:3] for numbers in (value.shape, value.strides))
        view = [offsets[start] + value.ctypes.data - start, value.ndim, value.itemsize, *shape, *strides]
        return _HEADER.pack(b"b", name.encode(), value.nbytes, *view)
    kind, number = (
        (b"\0", 0) if value is None else (b"t", len(value)) if isinstance(value, list) else (b"i", value)
    )
    return _HEADER.pack(kind, name.encode(), int(number), *[0] * 9)
