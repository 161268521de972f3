"""Synthetic pictures, and tools for taking files apart, that the tests share."""

import numpy as np

from hdrcodec._container import carrier, layout, parsing, writing
from hdrcodec._residual import coders

DTYPES = ["uint8", "uint16", "uint32", "float16", "float32", "float64"]
FITTED_CODERS = [make for make in coders.CODERS if not make.__name__.startswith(("Deflate", "Sparse"))]
"""The table without the coders that win on small planes, so that small pictures reach the others."""


def scene(height=96, width=128, dtype="float16", channels=3, seed=0):
    """Shading over twelve stops, with texture, edges and noise."""
    rng = np.random.default_rng(seed)
    y, x = np.mgrid[:height, :width]
    stops = 12 * x / width - 8 + np.sin(x / 3 + y / 5) * 0.4 + 2 * ((y // 20 + x // 30) % 3 == 0)
    tint = 1 + 0.4 * np.sin(y[..., None] / 17 + np.arange(channels))
    light = 2.0 ** stops[..., None] * tint * (1 + 0.01 * rng.standard_normal((height, width, channels)))
    if np.dtype(dtype).kind == "u":
        light = np.iinfo(dtype).max * light / (1 + light)
    return light.astype(dtype)


def random_bits(shape, dtype, seed=0):
    size = int(np.prod(shape)) * np.dtype(dtype).itemsize
    return np.frombuffer(np.random.default_rng(seed).bytes(size), dtype).reshape(shape)


def same_bits(first, second):
    return first.shape == second.shape and first.dtype == second.dtype and first.tobytes() == second.tobytes()


def chunks_of(data):
    """A file's chunks, as a list of [tag, body]."""
    return [[tag, bytes(body)] for tag, body in parsing.chunks_in(data)]


def with_chunks(data, replacement, version=1):
    """The same JPEG carrying other chunks, with valid checksums."""
    payload = [
        bytes([version]),
        *(piece for tag, body in replacement for piece in writing.build_chunk(tag, [body])),
    ]
    return b"".join(carrier.assemble(carrier.take_apart(memoryview(data)), payload))


def mappings(data):
    tiles = [body for tag, body in chunks_of(data) if tag == layout.TILE]
    return {plane.mapping for tile in tiles for plane in layout.Tile.parse(tile).planes}
