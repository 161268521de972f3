"""The array conventions that all filters share: channels, value range and sample type."""

from dataclasses import dataclass

import numpy as np

from hdrcodec._model.errors import OptionError
from hdrcodec._model.picture import SAMPLE_TYPES, SIGNED_TYPES, Array

_MAX_SAMPLED = 100_000


@dataclass(frozen=True, eq=False)
class Image:
    """A filter's input: `(H, W)`, or `(H, W, C)` of grey, grey and alpha, RGB or RGBA."""

    array: Array

    @classmethod
    def checked(cls, image: object) -> "Image":
        """Raise OptionError for any other shape or type."""
        try:
            array = np.asarray(image)
        except ValueError as error:
            raise OptionError("an image is an array, whose rows have one length") from error
        if array.dtype.name not in (types := [name for name in SAMPLE_TYPES if name not in SIGNED_TYPES]):
            raise OptionError(f"samples of type {array.dtype} are not supported; use {', '.join(types)}")
        if not array.size or not (array.ndim == 2 or (array.ndim == 3 and array.shape[2] <= 4)):
            raise OptionError(
                f"an image has the shape (H, W) or (H, W, 1 to 4) with no side 0, not {array.shape}"
            )
        return cls(array)

    @property
    def white(self) -> int:
        """The largest value of an integer type, and 1 for floats."""
        return int(np.iinfo(self.array.dtype).max) if self.array.dtype.kind == "u" else 1

    @property
    def colour(self) -> Array:
        """A `(H, W, 1 or 3)` view of the samples without alpha."""
        channels = np.atleast_3d(self.array)
        return channels[..., : 3 if channels.shape[2] >= 3 else 1]

    @property
    def alpha(self) -> Array | None:
        """A `(H, W)` view of the alpha samples, if there are any."""
        return self.array[..., -1] if self.array.ndim == 3 and self.array.shape[2] in (2, 4) else None

    def to_unit(self) -> Array:
        """`colour` as a new contiguous float32 array with white at 1. NaNs and infinities stay."""
        with np.errstate(over="ignore", invalid="ignore"):
            unit = np.array(self.colour, np.float32, order="C")
        if self.white != 1:
            unit /= np.float32(self.white)
        return unit

    def from_unit(self, unit: Array) -> Array:
        """A new array of this shape and type, with this alpha. Integers are rounded and clipped.

        Samples that were NaN or infinite come back as they were.
        """
        result = Image(self.array.copy(order="C"))
        for index in range(unit.shape[2]):
            target, plane = result.colour[..., index], unit[..., index]
            if self.white == 1:
                limit = min(float(np.finfo(target.dtype).max), float(np.finfo(plane.dtype).max))
                np.copyto(target, plane.clip(-limit, limit), "same_kind", where=np.isfinite(target))
            else:
                wide = np.float64 if self.array.itemsize > 2 else np.float32
                target[...] = np.rint(np.nan_to_num(plane).clip(0, 1).astype(wide, copy=False) * self.white)
        return result.array


def typical_magnitude(samples: Array) -> float:
    """The median of the finite samples that are not 0, without their signs; 0 if there are none."""
    step = int((samples.size / _MAX_SAMPLED) ** 0.5) | 1
    grid = samples[::step, ::step]
    magnitudes = np.abs(grid[np.isfinite(grid) & (grid != 0)], dtype=np.float64)
    with np.errstate(over="ignore"):  # The median of the largest doubles is the mean of two.
        return float(np.median(magnitudes)) if magnitudes.size else 0.0
