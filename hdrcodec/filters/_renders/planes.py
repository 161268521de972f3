"""A render's light and its guides (albedo, normal, depth) as `(C, H, W)` planes on a common scale."""

from dataclasses import dataclass

import numpy as np

from hdrcodec._model.errors import OptionError
from hdrcodec._model.picture import Array
from hdrcodec.filters._image import Image
from hdrcodec.filters._spatial import trim
from hdrcodec.filters._tiles import Tile

_NORMAL_SCALE = 0.45
_DEPTH_SCALE = 2
_FAR = 1e9
"""Renderers give the background a depth of 0, of infinity, or of more than this."""


@dataclass(frozen=True, eq=False)
class Guides:
    """Those that are given, each as `(H, W, 1 or 3)`."""

    images: dict[str, Image]
    typical_depth: float = 1.0

    @classmethod
    def checked(cls, shape: tuple[int, ...], **guides: Array | None) -> "Guides":
        """Raise OptionError unless each guide is an image of the picture's size."""
        images = {}
        for name, guide in guides.items():
            if guide is None:
                continue
            try:
                images[name] = image = Image.checked(guide)
            except OptionError as error:
                raise OptionError(f"{name}: {error}") from None
            if image.array.shape[:2] != shape[:2]:
                raise OptionError(f"{name} has the size {image.array.shape[:2]}, and the image {shape[:2]}")
        depth = images.get("depth")
        return cls(images, median_magnitude(depth.colour[..., :1], _FAR) / depth.white if depth else 1.0)

    def planes(self, tile: Tile, margin: int) -> Array:
        """The guides of a tile as bounded planes, scaled so that equal steps matter about equally."""
        height, width = (side + 2 * margin for side in tile.shape)
        found = [np.empty((0, height, width), np.float32)]
        for name, image in self.images.items():
            planes = np.nan_to_num(cut(image.colour, tile, margin), posinf=0, neginf=0) / image.white
            if name == "albedo":
                found.append(planes.clip(0, 1))
            elif name == "normal":
                found.append(_NORMAL_SCALE * planes.clip(-1, 1))
            else:
                depth = np.abs(planes[:1])
                nearness = self.typical_depth / (depth + self.typical_depth)
                found.append(_DEPTH_SCALE * np.where(depth > 0, nearness, 0))
        return np.concatenate(found)


def cut(picture: Array, tile: Tile, margin: int) -> Array:
    """Float32 planes of a tile of an `(H, W, C)` picture, with a margin that is mirrored past its edges."""

    def planes(rows: slice, columns: slice) -> Array:
        with np.errstate(over="ignore", invalid="ignore"):
            return np.ascontiguousarray(np.moveaxis(picture[rows, columns], 2, 0), np.float32)

    return tile.read(planes, picture.shape[:2], margin, "reflect")


def trim_like(planes: Array, other: Array) -> Array:
    """The centre of `planes`, trimmed to the size of `other`."""
    return trim(planes, (planes.shape[-1] - other.shape[-1]) // 2)


def compress(light: Array) -> Array:
    """Linear up to about 1, and logarithmic beyond."""
    return np.asarray(np.copysign(np.log1p(np.abs(light)), light))


def expand(compressed: Array) -> Array:
    """The inverse of `compress`."""
    return np.asarray(np.copysign(np.expm1(np.abs(compressed)), compressed))


def opponent(planes: Array) -> Array:
    """Brightness and two colour differences, on orthonormal axes. Grey stays as it is."""
    if len(planes) != 3:
        return planes
    red, green, blue = planes
    return np.stack([(red + green + blue) / 3**0.5, (red - blue) / 2**0.5, (red + blue - 2 * green) / 6**0.5])


def roughness(planes: Array, step: int) -> Array:
    """Second differences down and across, which use up a margin of `step`.

    Ramps and vertical or horizontal edges give 0, and white noise keeps its variance.
    """
    rows = planes[..., 2 * step :, :] + planes[..., : -2 * step, :] - 2 * planes[..., step:-step, :]
    return np.asarray((rows[..., 2 * step :] + rows[..., : -2 * step] - 2 * rows[..., step:-step]) / 6)


def median_magnitude(samples: Array, limit: float = 1e300) -> float:
    """The median magnitude of the pixels that are neither 0 nor past the limit, or 1 if there are none."""
    spaced = samples[:: len(samples) // 256 + 1, :: samples.shape[1] // 256 + 1]
    with np.errstate(invalid="ignore"):
        magnitudes = (np.abs(spaced.astype(np.float64)) / samples.shape[2]).sum(axis=2)
    magnitudes = magnitudes[(magnitudes > 1e-30) & (magnitudes < limit)]
    return float(np.median(magnitudes)) if magnitudes.size else 1.0
