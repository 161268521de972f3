"""The pixels under test, and the check that they came back."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

import hdrcodec
from hdrcodec._formats.compare import differences
from hdrcodec._model.picture import Array, Part, Picture, rgbe_to_float

SUFFIXES = (".exr", ".hdr")


@dataclass(frozen=True)
class Image:
    """`(H, W, 3)` floats, or the `(H, W, 4)` bytes of a Radiance file."""

    name: str
    samples: Array

    @property
    def pixels(self) -> int:
        return int(self.samples[..., 0].size)

    @property
    def kind(self) -> str:
        """`float16`, `float32` or `rgbe`."""
        return "rgbe" if self.samples.dtype == np.uint8 else self.samples.dtype.name

    def middle(self, side: int) -> "Image":
        """A contiguous crop of at most `side` each way."""
        top, left = (max(length - side, 0) // 2 for length in self.samples.shape[:2])
        return Image(self.name, self.samples[top : top + side, left : left + side].copy())

    def as_float32(self) -> Array:
        """The same values, exactly."""
        if self.kind == "rgbe":
            return rgbe_to_float(list(np.moveaxis(self.samples, 2, 0)))
        return self.samples.astype(np.float32)

    def as_half(self) -> Array:
        """The nearest half-float values."""
        if self.kind == "float16":
            return self.samples
        largest = float(np.finfo(np.float16).max)
        return np.clip(self.as_float32(), -largest, largest).astype(np.float16)

    def as_picture(self) -> Picture:
        channels = dict(zip("RGBE", np.moveaxis(self.samples, 2, 0), strict=False))
        return Picture([Part(channels, rgbe=self.kind == "rgbe")])

    def as_source(self) -> Array | Picture:
        """What `hdrcodec.encode` takes: an array would not mark RGBE bytes as such."""
        return self.as_picture() if self.kind == "rgbe" else self.samples


def image_files(folder: Path) -> list[Path]:
    """The OpenEXR and Radiance files directly in a folder."""
    return sorted(path for path in folder.glob("*") if path.suffix.lower() in SUFFIXES)


def load(path: Path) -> Image | None:
    """The top level of a file's first R, G, B layer, or None if it has no such layer."""
    part = hdrcodec.read(path).parts[0]
    if part.rgbe:
        return Image(path.name, np.stack(list(part.channels.values()), axis=-1))
    layers = sorted((name[:-1] for name in part.channels if name.rpartition(".")[2] == "R"), key=len)
    for layer in layers:
        if all(layer + colour in part.channels for colour in "RGB"):
            return Image(path.name, np.stack([part.channels[layer + colour] for colour in "RGB"], axis=-1))
    return None


def load_folder(folder: Path) -> list[Image]:
    return [image for path in image_files(folder) if (image := load(path))]


def identical(a: Array | Picture, b: Array | Picture) -> bool:
    """Whether every bit of every sample agrees, and for pictures the names and metadata too."""
    if isinstance(a, Picture) and isinstance(b, Picture):
        return not differences(b, a)
    if isinstance(a, Picture) or isinstance(b, Picture):
        return False
    bits = f"u{a.itemsize}"
    return a.dtype == b.dtype and np.array_equal(a.view(bits), b.view(bits))


def require_lossless(what: str, source: Array | Picture, restored: Array | Picture) -> None:
    """End the run rather than report a figure for a lossy result."""
    if not identical(source, restored):
        raise SystemExit(f"{what} is not lossless")
