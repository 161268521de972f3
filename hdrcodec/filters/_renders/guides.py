"""A renderer's albedo, normal and depth, checked and brought to one scale."""

from dataclasses import dataclass

import numpy as np

from hdrcodec._model.errors import OptionError
from hdrcodec._model.picture import Array
from hdrcodec.filters._image import Image
from hdrcodec.filters._renders.planes import cut
from hdrcodec.filters._renders.survey import typical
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
        return cls(images, typical(depth.colour[..., :1], _FAR) / depth.white if depth else 1.0)

    def planes(self, tile: Tile, margin: int) -> Array:
        """The guides of a tile as bounded planes, in which equal steps are about equally telling."""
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
