"""An image of any sample type as levels from 0 to 255."""

from dataclasses import dataclass

import numpy as np

from hdrcodec._model.errors import OptionError
from hdrcodec._model.picture import Array, bands
from hdrcodec._system.threads import thread_count, thread_map
from hdrcodec.filters._image import Image
from hdrcodec.filters.bias._curves import LEVELS, TOP

_FLOAT_WHITE_LIMIT = 2
"""Floats with a sample above this are levels already, as a curve returns them."""


@dataclass(frozen=True, eq=False)
class Levels:
    """An image, the sample value of level 255, and the threads to work with."""

    image: Image
    white: int
    threads: int

    @classmethod
    def checked(cls, array: object, threads: int | None = 1) -> "Levels":
        """Raise OptionError for what is no image, or has floats far above 255."""
        image = Image.checked(array)
        white = image.white
        if white == 1:
            peak = float(image.colour.max(initial=0, where=np.isfinite(image.colour)))
            if peak > _FLOAT_WHITE_LIMIT * TOP:
                raise OptionError(f"float samples run from 0 to 1 or to {TOP}, but these reach {peak:g}")
            white = TOP if peak > _FLOAT_WHITE_LIMIT else 1
        return cls(image, white, thread_count(threads))

    @property
    def channels(self) -> int:
        """1 or 3."""
        return int(self.image.colour.shape[2])

    def bands(self) -> list[slice]:
        """Slices that cover the rows."""
        return list(bands(*self.image.array.shape[:2]))

    def of(self, rows: slice, channel: int) -> Array:
        """Samples as float64 levels, not rounded or clipped."""
        with np.errstate(all="ignore"):
            return self.image.colour[rows, :, channel].astype(np.float64) * (TOP / self.white)

    def counts(self) -> Array:
        """The `(channels, 256)` histogram of the finite samples."""

        def count(rows: slice) -> Array:
            planes = (self._whole(rows, channel) for channel in range(self.channels))
            return np.array([np.bincount(plane, minlength=LEVELS) for plane in planes])

        with thread_map(self.threads) as run:
            totals: Array = np.sum(list(run(count, self.bands())), axis=0)
        return totals

    def subtract(self, tables: Array) -> Array:
        """A new image minus each channel's table, which is interpolated between levels."""
        result = Image(self.image.array.copy(order="C"))
        is_short = result.array.dtype.kind == "u" and result.array.itemsize <= 2
        every_sample = np.arange(self.white + 1 if is_short else 0)
        look_ups = [self._subtract(every_sample, table) for table in tables]

        def subtract_band(rows: slice) -> None:
            for channel, table in enumerate(tables):
                plane = result.colour[rows, :, channel]
                plane[...] = look_ups[channel].take(plane) if is_short else self._subtract(plane, table)

        with thread_map(self.threads) as run:
            list(run(subtract_band, self.bands()))
        return result.array

    def _subtract(self, samples: Array, table: Array) -> Array:
        dtype, step = self.image.array.dtype, self.white / TOP
        with np.errstate(all="ignore"):
            wide = samples.astype(np.float64)
            values = np.interp(wide / step, np.arange(LEVELS), np.arange(LEVELS) - table).clip(0, TOP) * step
        values = np.rint(values) if dtype.kind == "u" else np.where(np.isfinite(wide), values, wide)
        return values.astype(dtype)

    def _whole(self, rows: slice, channel: int) -> Array:
        if self.image.array.itemsize == 1:
            return self.image.colour[rows, :, channel].ravel()
        levels = self.of(rows, channel)
        return whole_levels(levels[np.isfinite(levels)])


def whole_levels(levels: Array) -> Array:
    """Equation (3), clipped to 0..255."""
    whole: Array = np.floor(levels.clip(0, TOP) + 0.5).astype(np.intp)
    return whole
