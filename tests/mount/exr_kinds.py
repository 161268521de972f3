"""Small OpenEXR files of each layout, and the uncompressed files that they should appear as."""

import io
import struct
from dataclasses import replace
from itertools import pairwise

import numpy as np
import OpenEXR
from pictures import scene

import hdrcodec
from hdrcodec import Part, Picture
from hdrcodec._formats.exr.chunks import read_table
from hdrcodec._formats.exr.header import Source, read_headers
from hdrcodec._formats.exr.layout import Layout

NONE = {"exr/compression": b"compression\0\0"}
BOTTOM_UP = {"exr/lineOrder": b"lineOrder\0\1"}


def channels(height, width, seed=0, types=("float16", "float16", "float16", "float32", "uint32")):
    names = ("R", "G", "B", "Z", "id")
    light = scene(height, width, "float32", len(types), seed).astype("float16")
    return {
        name: (light[..., index] * np.float32(100 if dtype == "uint32" else 1)).astype(dtype)
        for index, (name, dtype) in enumerate(zip(names, types, strict=False))
    }


def window(left, top, height, width):
    box = b"box2i\0" + struct.pack("<4i", left, top, left + width - 1, top + height - 1)
    return {"exr/dataWindow": box, "exr/displayWindow": b"box2i\0" + struct.pack("<4i", 0, 0, 99, 99)}


def tiled(height, width, tile, mode=0, up=0, name="", **metadata):
    """The levels of a part. `mode` is 1 for a mip map and 2 for a rip map."""

    def halvings(side):
        return [side] if side == 1 or not mode else [side, *halvings((side + up) // 2)]

    heights, widths = halvings(height), halvings(width)
    if mode == 2:
        levels = [(x, y) for y in range(len(heights)) for x in range(len(widths))]
    else:
        levels = [(index, index) for index in range(max(len(heights), len(widths)))]
    parts = [
        Part(channels((heights + [1] * 9)[y], (widths + [1] * 9)[x], x + y), name, (x, y)) for x, y in levels
    ]
    parts[0].metadata = {"exr/tiles": b"tiledesc\0" + struct.pack("<IIB", *tile, mode + 16 * up), **metadata}
    return parts


def subsampled(steps, **metadata):
    height, width = 288, 96
    planes = {
        name: scene(height // down, width // across, seed=down)[..., 0]
        for name, (across, down) in steps.items()
    }
    return [Part(planes, metadata=window(-12, -24, height, width) | metadata)]


KINDS = {
    "scanline": lambda: [Part(channels(301, 83), metadata=window(-3, 7, 301, 83))],
    "bottom_up": lambda: [Part(channels(301, 83), metadata=dict(BOTTOM_UP))],
    "tiled": lambda: tiled(301, 83, (32, 48)),
    "tiled_bottom_up": lambda: tiled(301, 83, (32, 48), **BOTTOM_UP),
    "one_tile": lambda: tiled(150, 83, (512, 512)),
    "mip": lambda: tiled(301, 83, (16, 16), 1),
    "mip_up": lambda: tiled(151, 183, (64, 32), 1, 1),
    "rip": lambda: tiled(141, 83, (32, 32), 2),
    "chroma": lambda: subsampled({"Y": (1, 1), "RY": (2, 2), "BY": (2, 2)}),
    "uneven": lambda: subsampled({"Y": (1, 1), "a": (4, 3), "b": (1, 2), "c": (3, 1)}, **BOTTOM_UP),
    "parts": lambda: [
        Part(channels(150, 83), "beauty", metadata={"exr/owner": b"string\0someone"}),
        *tiled(70, 90, (32, 32), 1, name="texture"),
        Part(channels(140, 31, 2, ["float32"]), "depth"),
    ],
}


def written(picture):
    hdrcodec.write(file := io.BytesIO(), picture, format="exr")
    return file.getvalue()


def exr(kind):
    """A ZIP-compressed file."""
    return written(Picture(KINDS[kind](), "exr"))


def uncompressed(data):
    """The same file without compression. The OpenEXR library lays out each chunk's samples."""
    picture = hdrcodec.read(io.BytesIO(data))
    parts = [replace(part, metadata=part.metadata and part.metadata | NONE) for part in picture.parts]
    return with_gaps(written(Picture(parts, "exr")))


def with_gaps(data, gap=262_144):
    """The same file with zeros before each part's chunks."""
    source = Source(io.BytesIO(data))
    headers, _ = read_headers(source)
    head = data[: source.file.tell()]
    tables = [read_table(source, Layout.from_header(header)) for header in headers]
    starts = [int(table.min()) for table in tables]
    moved = [(table + gap * number).tobytes() for number, table in enumerate(tables, 1)]
    bodies = [bytes(gap) + data[start:stop] for start, stop in pairwise([*starts, len(data)])]
    return b"".join([head, *moved, *bodies])


def tables_of(data):
    source = Source(io.BytesIO(data))
    return [read_table(source, Layout.from_header(header)).tolist() for header in read_headers(source)[0]]


def samples(data):
    parts = OpenEXR.File(io.BytesIO(data), separate_channels=True).parts
    return [{name: each.pixels.tobytes() for name, each in part.channels.items()} for part in parts]
