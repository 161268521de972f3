"""Averages the exposures' estimates of radiance, each by its reliability."""

from dataclasses import dataclass, field

import numpy as np

from hdrcodec._model.picture import Array
from hdrcodec.filters._tiles import Tile
from hdrcodec.filters.brackets._exposure import Exposure, Reading, unclipped
from hdrcodec.filters.brackets._ghosts import Trust
from hdrcodec.filters.brackets._planes import around, enlarge


@dataclass(frozen=True)
class Blend:
    """All that the radiance of any tile follows from. `trusts` and `highlights` are by cell."""

    exposures: list[Exposure]
    reference: int
    cell_side: int
    trusts: dict[int, Trust] = field(default_factory=dict)
    highlights: Array | None = None

    def radiance(self, tile: Tile) -> Array:
        readings = [exposure.read(tile) for exposure in self.exposures]
        factors, gap = self._factors(readings, tile)
        total = np.zeros(readings[0].radiance.shape)
        weights = np.zeros(total.shape[:2])
        for reading, factor in zip(readings, factors, strict=True):
            weight = reading.weight * factor
            total += reading.radiance * weight[..., None]
            weights += weight
        total /= np.where(weights > 0, weights, 1)[..., None]
        if gap.any():
            total += gap[..., None] * (self._stand_in(readings[self.reference], tile) - total)
        limit = np.finfo(np.float32).max
        return total.clip(-limit, limit)

    def _factors(self, readings: list[Reading], tile: Tile) -> tuple[list[Array | float], Array]:
        """The trust in each exposure's pixels, and how far each pixel is left with none that shows it."""
        factors: list[Array | float] = [1.0] * len(readings)
        is_whole = all(np.min(reading.presence) >= 1 for reading in readings[: self.reference])
        if not self.trusts and (is_whole or self.highlights is None):
            return factors, np.zeros(1)
        gap = np.ones(readings[0].level.shape, np.float32)
        for index in (*range(self.reference, -1, -1), *range(self.reference + 1, len(readings))):
            reading, trust = readings[index], self.trusts.get(index)
            if trust:
                factor = self._enlarged(trust.usual, tile)
                if index < self.reference and gap.any():
                    factor = factor + gap * (self._enlarged(trust.in_need, tile) - factor)
                factors[index] = factor
            shown = 1 if self.exposures[index].is_shortest else unclipped(reading.level)
            gap = gap * (1 - shown * reading.presence * factors[index])
        return factors, gap

    def _enlarged(self, cells: Array, tile: Tile) -> Array | float:
        is_clear = cells[around(tile, self.cell_side)].min() == 1
        return 1.0 if is_clear else enlarge(cells, self.cell_side, tile)

    def _stand_in(self, reading: Reading, tile: Tile) -> Array:
        """The reference, with its clipped channels raised to the highlights around them."""
        if self.highlights is None:
            return reading.radiance
        exposure = self.exposures[self.reference]
        low, high = exposure.radiance_at(0.9), exposure.radiance_at(0.97)
        share = ((reading.radiance - low) / (high - low or 1)).clip(0, 1)
        guess = enlarge(self.highlights, self.cell_side, tile).astype(np.float64) * exposure.radiance_at(1)
        # A channel that is not clipped tells how bright the pixel is, and the guess then gives only a hue.
        ratios = (reading.radiance / np.where(guess > 0, guess, 1)).clip(1e-6, 1)
        guess *= (ratios ** (1 - share)).min(axis=2, keepdims=True)
        raised: Array = reading.radiance + share * (guess - reading.radiance).clip(0)
        return raised
