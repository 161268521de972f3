"""hdrcodec and its peers behind one interface."""

import io
import subprocess
import tempfile
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import imagecodecs
import numpy as np
import OpenEXR

import hdrcodec
from benchmarks.harness import Clock, time_call
from benchmarks.images import Image, require_lossless
from hdrcodec._model.picture import Array

LOSSLESS_EXR = ("RLE", "ZIPS", "ZIP", "PIZ", "HTJ2K32", "HTJ2K256", "ZSTD")
"""Every OpenEXR method that keeps float32 samples, under the binding's names."""


@dataclass(frozen=True)
class Codec:
    """`prepare` is not timed. It gives what `encode` takes, and `decode` must return the same."""

    name: str
    prepare: Callable[[Image], Any]
    encode: Callable[[Any], bytes]
    decode: Callable[[bytes], Any]
    opens_as_jpeg: bool = False


@dataclass(frozen=True)
class Result:
    bpp: float
    encode_seconds: float
    decode_seconds: float


def measure(codec: Codec, image: Image, repeats: int = 1, clock: Clock = time.perf_counter) -> Result:
    """Size and best times of a round trip, which must be lossless."""
    source = codec.prepare(image)
    encode_seconds, data = time_call(lambda: codec.encode(source), repeats, clock)
    decode_seconds, restored = time_call(lambda: codec.decode(data), repeats, clock)
    require_lossless(f"{codec.name} on {image.name}", source, restored)
    return Result(8 * len(data) / image.pixels, encode_seconds, decode_seconds)


def ours(effort: int, threads: int, *, rgbe: bool = False) -> Codec:
    """Arrays in and out; pictures for RGBE, whose bytes an array would not mark as such."""
    return Codec(
        f"hdrcodec effort {effort}",
        Image.as_picture if rgbe else lambda image: image.samples,
        lambda source: hdrcodec.encode(source, effort=effort, threads=threads),
        lambda data: (hdrcodec.decode_picture if rgbe else hdrcodec.decode)(data, threads=threads),
        opens_as_jpeg=True,
    )


def jpeg_xl(threads: int) -> Codec:
    """Halves go in as 16-bit integers, RGBE as its four bytes, and float32 as it is."""
    return Codec(
        "JPEG XL effort 7",
        lambda image: image.samples.view(np.uint16) if image.kind == "float16" else image.samples,
        lambda source: bytes(imagecodecs.jpegxl_encode(source, lossless=True, effort=7, numthreads=threads)),
        partial(imagecodecs.jpegxl_decode, numthreads=threads),
    )


def openexr(method: str, threads: int, **attributes: float) -> Codec:
    """In memory. OpenEXR has no RGBE type, so those pixels go in as halves."""
    workers = threads if threads > 1 else 0  # With no workers, the calling thread does the coding.
    OpenEXR.set_global_thread_count(workers)

    def encode(source: Array) -> bytes:
        header = {"compression": getattr(OpenEXR, f"{method}_COMPRESSION"), "type": OpenEXR.scanlineimage}
        stream = io.BytesIO()
        OpenEXR.File(header | attributes, {"RGB": source}, num_threads=workers).write(stream)
        return stream.getvalue()

    return Codec(
        f"OpenEXR {method}",
        lambda image: image.as_half() if image.kind == "rgbe" else image.samples,
        encode,
        lambda data: OpenEXR.File(io.BytesIO(data), num_threads=workers).channels()["RGB"].pixels,
    )


def jpeg_xt(residual: Sequence[str] = ("-Q", "100")) -> Codec:
    """The reference `jpeg` command: one thread, half precision, through PFM files. Lossless by default."""

    def encode(source: Array) -> bytes:
        header = f"PF\n{source.shape[1]} {source.shape[0]}\n1\n".encode()
        return _run_jpeg(["-q", "85", *residual, "-h", "-r"], header + source.tobytes())

    def decode(data: bytes) -> Array:
        _, size, _, samples = _run_jpeg([], data).split(b"\n", 3)
        width, height = map(int, size.split())
        return np.frombuffer(samples, ">f4").reshape(height, width, 3)

    return Codec("JPEG XT", lambda image: image.as_half().astype(">f4"), encode, decode, opens_as_jpeg=True)


def _run_jpeg(options: list[str], data: bytes) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        source, target = Path(folder, "source"), Path(folder, "target")
        source.write_bytes(data)
        subprocess.run(["jpeg", *options, str(source), str(target)], check=True, capture_output=True)
        return target.read_bytes()
