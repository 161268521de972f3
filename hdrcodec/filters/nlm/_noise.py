"""A model of noise that is correlated between neighbours and varies with brightness and place."""

from dataclasses import dataclass, replace

import numpy as np

from hdrcodec._model.picture import Array
from hdrcodec.filters._spatial import nearest_cells
from hdrcodec.filters.nlm._planes import BLOCK

SCALES = 3
"""The number of scales at which a picture is measured and filtered, each half the size of the last."""
TINY = 1e-18
"""A negligible variance that is still safe to divide by."""

_MIN_SHARE = 1e-6


@dataclass(frozen=True, eq=False)
class Noise:
    """The variance of a DCT coefficient is `spectrum * (curves at the level + excess at the place)`."""

    spectrum: Array
    """`(C, 8, 8)`, by vertical and horizontal frequency."""
    levels: Array
    """The brightnesses (values of the first plane) at which `curves` is sampled, in rising order."""
    curves: Array
    """`(C, len(levels))`: each plane's noise variance against brightness."""
    excess: Array
    """A coarse map of the variance that brightness does not explain."""
    cell: float
    """The pixels along a side of one entry of `excess`."""
    headroom: Array | float = 1.0
    """`(C,)`: a factor on the variance, for filters at this scale only.

    A camera's own denoising leaves more noise in textured areas than in the flat ones that are measured.
    It also leaves little fine detail, so stronger filtering costs little.
    """
    growths: tuple[Array, ...] = ()
    """For each coarser scale, measured corrections to the spectrum that `halved` predicts."""

    @classmethod
    def white(cls, channels: int) -> "Noise":
        """Independent noise of variance 1."""
        return cls(
            spectrum=np.ones((channels, BLOCK, BLOCK)),
            levels=np.zeros(1),
            curves=np.ones((channels, 1)),
            excess=np.zeros((1, 1)),
            cell=1,
        )

    def variance(self, levels: Array, rows: Array, columns: Array) -> Array:
        """The `(C, H, W)` variance at these rows and columns, whose `(H, W)` brightness is `levels`."""
        variance = np.stack(
            [np.interp(levels, self.levels, curve) for curve in self.curves], dtype=np.float32
        )
        if self.excess.any():
            variance += self._excess_at(rows, columns)
        variance *= self.spectrum.mean(axis=(1, 2), keepdims=True, dtype=np.float32)
        variance += TINY
        return variance

    def unit_spectrum(self) -> Array:
        """Each coefficient's variance relative to a sample's, times `headroom`."""
        mean = self.spectrum.mean(axis=(1, 2), keepdims=True)
        spectrum: Array = np.maximum(self.spectrum / (mean + TINY), _MIN_SHARE)
        spectrum *= np.reshape(self.headroom, (-1, 1, 1))
        return spectrum

    def _excess_at(self, rows: Array, columns: Array) -> Array:
        """`excess`, interpolated for those rows and columns of pixels."""
        values = self.excess
        for pixels in (rows, columns):
            before, after, weight = nearest_cells(pixels, self.cell, len(values))
            values = ((1 - weight[:, None]) * values[before] + weight[:, None] * values[after]).T
        return values

    def scaled(self, factor: float) -> "Noise":
        """Noise with that many times the standard deviation."""
        return replace(self, curves=self.curves * factor**2, excess=self.excess * factor**2)

    def halved(self) -> "Noise":
        """The noise of the means of 2 x 2 pixels: each frequency, and the alias that folds onto it."""
        index = np.arange(BLOCK)
        passed = np.cos(index * np.pi / (4 * BLOCK))[:, None] ** 2
        spectrum = self.spectrum
        for _ in ("rows", "columns"):
            direct, alias = (
                (spectrum[:, doubled // 2] + spectrum[:, (doubled + 1) // 2]) / 2
                for doubled in (index, np.minimum(2 * BLOCK - index, 2 * BLOCK - 2))
            )
            spectrum = ((passed * direct + (1 - passed) * alias) / 2).swapaxes(1, 2)
        if self.growths:
            spectrum = spectrum * self.growths[0]
        return replace(self, spectrum=spectrum, cell=self.cell / 2, headroom=1.0, growths=self.growths[1:])
