"""The samples and JPEG pictures that cases are made from."""

import hashlib
import io
import subprocess
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np
from PIL import Image

from hdrcodec._model.picture import Array


class Valid(NamedTuple):
    """A file, and the channels that went into it."""

    name: str
    about: str
    data: bytes
    channels: list[Array]


def canonical(channels: Iterable[Array]) -> bytes:
    """Channel by channel, row by row, little-endian."""
    return b"".join(channel.astype(channel.dtype.newbyteorder("<")).tobytes() for channel in channels)


def sha256(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def light(height: int, width: int, dtype: str, channels: int = 3) -> Array:
    """A lamp over a rippled, tinted floor with a step in it, and a little noise."""
    y, x = np.mgrid[:height, :width]
    stops = 3 - 9 * np.hypot(x / width - 0.7, y / height - 0.3) + 0.3 * np.sin(x / 2 - y / 3) + (x > 2 * y)
    tint = 1 + 0.5 * np.cos((x + y)[..., None] / 11 + 2 * np.arange(channels))
    image = 2 ** stops[..., None] * tint * np.random.default_rng(1).normal(1, 0.004, tint.shape)
    if np.dtype(dtype).kind == "u":
        image = np.iinfo(dtype).max * image / (1 + image)
    samples: Array = image.astype(dtype)
    return samples


def noise(height: int, width: int, dtype: str, seed: int = 0) -> Array:
    """Any bit patterns."""
    data = np.random.default_rng(seed).bytes(height * width * np.dtype(dtype).itemsize)
    return np.frombuffer(data, dtype).reshape(height, width).copy()


def with_specials(plane: Array) -> Array:
    """A float plane whose second row starts with each kind of unusual value."""
    limits, plane = np.finfo(plane.dtype), plane.copy()
    plane[1, :8] = [np.nan, np.inf, -np.inf, -0.0, 0.0, limits.smallest_subnormal, limits.min, limits.max]
    plane.view(f"u{plane.itemsize}")[1, 8] = 256**plane.itemsize - 2
    return plane


def radiance(height: int, width: int) -> list[Array]:
    """R, G, B and E, with some black pixels."""
    image = light(height, width, "float64")
    exponents = np.frexp(image.max(axis=2))[1]
    pixels = np.dstack([np.ldexp(image, 8 - exponents[..., None]), exponents + 128]).astype(np.uint8)
    pixels[-2:, :3] = 0
    return list(np.moveaxis(pixels, 2, 0))


def cjpeg(height: int, width: int, options: str = "", scans: str = "") -> bytes:
    """A JPEG from libjpeg-turbo's command. Its saturated specks make the decoder's clamps matter."""
    pixels = light(height, width, "uint8")
    specks = noise(height, width, "uint8")
    pixels[specks < 48] = 255 * (specks[specks < 48, None] >> np.arange(3) & 1)
    portable = io.BytesIO()
    Image.fromarray(pixels).save(portable, "PPM")
    with tempfile.TemporaryDirectory() as folder:
        script = Path(folder, "scans")
        script.write_text(scans)
        command = ["cjpeg", *options.split(), *(["-scans", str(script)] if scans else [])]
        return subprocess.run(command, input=portable.getvalue(), capture_output=True, check=True).stdout
