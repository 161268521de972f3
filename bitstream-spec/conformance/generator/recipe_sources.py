"""Image files as other libraries write them, for recipes to rebuild."""

import io
import struct
import tempfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import OpenEXR
import tifffile
from PIL import Image

import hdrcodec
from generator.sources import light
from hdrcodec._model.picture import Array


def files(height: int, width: int) -> Iterator[tuple[str, bytes]]:
    """The name and bytes of each, most with a picture of this size."""
    half, single, words, small = (
        light(height, width, name) for name in ("float16", "float32", "uint16", "uint8")
    )
    half[:, width // 3 :] = single[:, width // 3 :] = 1  # So that the smallest chunks compress too.
    for name in ("NO", "RLE", "ZIPS", "ZIP", "PXR24"):
        yield f"exr-{name.lower()}", _exr({"RGB": half, "Z": single[..., 0].copy()}, name)
    yield "exr-piz", _exr({"RGB": half[1:, 1:].copy(), "id": small[1:, 1:, 0].astype(np.uint32)}, "PIZ")
    ramp = np.arange(31 * 561, dtype=np.uint16).reshape(31, 561)
    yield "exr-piz-modular", _exr({"Y": ramp.view(np.float16)}, "PIZ")
    yield (
        "tiff-planar",
        _tiff(words.transpose(2, 0, 1), planarconfig="separate", byteorder=">", rowsperstrip=4),
    )
    yield "tiff-lzw", _tiff(words, compression="lzw", predictor=2, tile=(16, 16))
    yield "tiff-float", _tiff(single, compression="zlib", predictor=3)
    yield "tiff-packbits", _tiff(small[..., 0] // 64, compression="packbits", photometric="miniswhite")
    yield "png", _pillow(Image.fromarray(small), "PNG")
    yield "png-palette", _pillow(Image.fromarray(small).quantize(4), "PNG")
    yield "png-interlaced", _interlaced(words[..., 0])
    yield "bmp", _pillow(Image.fromarray(small[:, 1:]), "BMP")
    for name in ("hdr", "pfm"):
        hdrcodec.write(
            file := io.BytesIO(), hdrcodec.Picture.from_array(single), format=name, allow_loss=True
        )
        yield name, file.getvalue()
    np.save(file := io.BytesIO(), np.asfortranarray(single.astype(">f8")))
    yield "npy-fortran", file.getvalue()


def _exr(channels: dict[str, Array], compression: str) -> bytes:
    header = {
        "compression": getattr(OpenEXR, f"{compression}_COMPRESSION"),
        "comments": "A long remark. " * 8,
    }
    with tempfile.TemporaryDirectory() as folder:
        OpenEXR.File(header, channels).write(f"{folder}/a.exr")
        return Path(folder, "a.exr").read_bytes()


def _tiff(array: Array, **options: Any) -> bytes:
    tifffile.imwrite(file := io.BytesIO(), array, **{"photometric": "rgb", "metadata": None, **options})
    return file.getvalue()


def _pillow(image: Image.Image, name: str) -> bytes:
    image.save(file := io.BytesIO(), name)
    return file.getvalue()


def _interlaced(plane: Array) -> bytes:
    starts, strides = ("00", "04", "40", "02", "20", "01", "10"), ("88", "88", "84", "44", "42", "22", "21")
    passes = (
        plane[int(y) :: int(down), int(x) :: int(across)]
        for (y, x), (down, across) in zip(starts, strides, strict=True)
    )
    stream = zlib.compress(b"".join(b"\0" + row.astype(">u2").tobytes() for each in passes for row in each))
    header = b"IHDR" + struct.pack(">II5B", *plane.shape[::-1], 16, 0, 0, 0, 1)
    chunks = header, b"IDAT" + stream[:9], b"IDAT" + stream[9:], b"IEND"
    return b"\x89PNG\r\n\x1a\n" + b"".join(
        (len(chunk) - 4).to_bytes(4) + chunk + zlib.crc32(chunk).to_bytes(4) for chunk in chunks
    )
