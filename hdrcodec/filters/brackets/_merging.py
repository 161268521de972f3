"""The steps of a merge: align, recover the response, find ghosts, and take the weighted mean."""

import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from hdrcodec._core import filters as kernels
from hdrcodec._model.errors import HdrCodecWarning, OptionError
from hdrcodec._model.options import choice, switch
from hdrcodec._model.picture import Array
from hdrcodec._system.threads import Map, thread_count, thread_map
from hdrcodec.filters._image import Image
from hdrcodec.filters._tiles import Tile, for_tiles
from hdrcodec.filters.brackets._alignment import Placement, place
from hdrcodec.filters.brackets._bracket import Bracket
from hdrcodec.filters.brackets._exposure import Exposure, Reading, cell_side, measure_cells, unclipped
from hdrcodec.filters.brackets._filling import (
    Highlights,
    Shadows,
    find_highlights,
    find_shadows,
    raise_clipped,
)
from hdrcodec.filters.brackets._ghosts import Trust, find_ghosts
from hdrcodec.filters.brackets._levels import LEVELS, STANDARD_CURVES
from hdrcodec.filters.brackets._planes import around, enlarge
from hdrcodec.filters.brackets._response import Calibration, calibrate
from hdrcodec.filters.brackets._scenes import check_scene

UNALIGNED = "could not be aligned, so it is used only where it agrees with the other exposures"

_MIN_SCREENED_SIDE = 16


def merge(
    images: Iterable[Array],
    times: ArrayLike | None = None,
    align: bool = True,
    deghost: bool = True,
    *,
    response: str | ArrayLike | None = None,
    threads: int | None = None,
) -> Array:
    """Merge exposures of one scene into a linear radiance map.

    Args:
        images: Grey or RGB pictures of one size, with or without alpha, in any order. Integers use their
            whole range and floats have white at 1. Floats that go past 1 are taken as linear.
        times: The exposure of each, in seconds or any other unit. None estimates them from the pictures, with
            the middle one at 1. Unless `response` is given, that assumes the contrast of a usual curve.
        align: Undo the camera's motion. Pictures that have not moved are not resampled.
        deghost: Leave out of each exposure what has moved since the middle one.
        response: How samples stand for light: `srgb`, `linear`, or the light of evenly spaced samples
            from black to white. None recovers it from the pictures, as `recover_response` does, and
            corrects times that disagree with the others.
        threads: The default is all cores. The result does not depend on it.

    Returns:
        Float32 light per unit of time, as the middle exposure sees it and with its alpha on 0..1.
        It is finite. A pixel that is clipped throughout has the value of the shortest exposure, and one
        that is black, NaN or infinite throughout is 0.

    Raises:
        OptionError: The pictures differ in shape, or the times do not suit them or cannot be estimated,
            as when the pictures show different scenes.

    Warns:
        HdrCodecWarning: An exposure could not be aligned.

    Example:
        >>> frames = [np.full((2, 2), level, np.uint8) for level in (50, 100, 200)]
        >>> print(merge(frames, [0.25, 0.5, 1], response="linear")[0] * 255)
        [200. 200.]
    """
    merged = merge_and_report(images, times, align, deghost, response, threads, checks_scene=times is None)
    for position in merged.unaligned:
        warnings.warn(f"images[{position}] {UNALIGNED}", HdrCodecWarning, stacklevel=2)
    return merged.radiance


@dataclass(frozen=True)
class Merged:
    """A radiance map, and what was found on the way. Positions and order are those of the caller's images.

    Attributes:
        reference: The position of the exposure whose view it shows.
        unaligned: The positions of those that could not be aligned.
        times: As they were used.
        assumed: The response that times were estimated under, in words, if one had to be assumed.
    """

    radiance: Array
    reference: int
    unaligned: list[int]
    times: list[float]
    assumed: str | None


def merge_and_report(
    images: Iterable[Array],
    times: ArrayLike | None,
    align: bool,
    deghost: bool,
    response: str | ArrayLike | None,
    threads: int | None,
    tolerance: float = np.inf,
    *,
    checks_scene: bool = False,
) -> Merged:
    """As `merge`. A finite `tolerance` makes the times approximate.

    The pictures then set the order, and replace any step between times that they contradict by more than that
    many stops. Linear samples and 0 keep a given step only where two pictures share too few tones.
    With `checks_scene`, a picture of another scene is an error, and not only unaligned.
    """
    align, deghost, workers = switch("align", align), switch("deghost", deghost), thread_count(threads)
    bracket = Bracket.checked(images, times, tolerance)
    curve = None if response is None else _given_curve(response)
    with thread_map(workers) as run:
        placements = place(bracket, run) if align else [Placement()] * len(bracket.images)
        if checks_scene:
            check_scene(bracket, placements)
        if (is_known := response is not None or bracket.peak > 1) and bracket.tolerance == np.inf:
            calibration = Calibration(curve, bracket.times)
            blend = plan(bracket, placements, calibration, deghost, run)
        else:
            solve = partial(calibrate, bracket, curve=curve, is_known=is_known)
            calibration, blend = _calibrate_and_plan(bracket, placements, solve, deghost, run)
        radiance = render(bracket, blend, run)
    order = np.argsort(bracket.positions)
    return Merged(
        radiance,
        reference=bracket.positions[bracket.reference],
        unaligned=[position for position, index in enumerate(order) if placements[index].is_unaligned],
        times=[calibration.times[index] for index in order],
        assumed=calibration.assumed,
    )


def recover_response(images: Iterable[Array], times: ArrayLike | None = None) -> Array:
    """The camera's response: the light of 256 evenly spaced samples from black to white.

    The arguments are those of `merge`, but the pictures are not aligned first. All channels share the
    curve, so that grey stays grey.
    """
    bracket = Bracket.checked(images, times)
    curve = calibrate(bracket, bracket.samples, is_known=bracket.peak > 1).curve
    return LEVELS.copy() if curve is None else curve


@dataclass(frozen=True)
class Blend:
    """The weighted mean of the exposures with its gaps filled, for any tile. `trusts` are by cell."""

    exposures: list[Exposure]
    reference: int
    cell_side: int
    trusts: dict[int, Trust] = field(default_factory=dict)
    highlights: Highlights | None = None
    shadows: Shadows | None = None

    def radiance(self, tile: Tile) -> Array:
        readings = [exposure.read(tile) for exposure in self.exposures]
        factors, gap = self._factors(readings, tile)
        total = np.zeros(readings[0].radiance.shape)
        weights = np.zeros(total.shape[:2])
        for reading, factor in zip(readings, factors, strict=True):
            share = factor * reading.fade
            weight = reading.weight if np.min(share) >= 1 else reading.weight * share
            kernels.add_to_mean(reading.radiance, weight, total, weights)
        weights[weights == 0] = 1
        for channel in np.moveaxis(total, 2, 0):  # NumPy is slow to broadcast along so short an axis.
            channel /= weights
        presences = [each.presence * factor for each, factor in zip(readings, factors, strict=True)]
        if self.shadows:
            longest = self.shadows.index
            self.shadows.fill(total, presences[longest] * readings[longest].fade, tile)
        if gap.any():
            is_gap = gap > 0
            filled = self._filled_highlights(readings, presences, tile, is_gap)
            total[is_gap] += gap[is_gap][:, None] * (filled - total[is_gap])
        limit = np.finfo(np.float32).max
        return total.clip(-limit, limit, out=total)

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
                factor = self._enlarged(trust.wide, tile)
                if index < self.reference and gap.any():
                    factor = factor + gap * (self._enlarged(trust.tight, tile) - factor)
                factors[index] = factor
            shown = 1 if self.exposures[index].is_shortest else unclipped(reading.level)
            gap = gap * (1 - shown * reading.presence * factors[index])
        return factors, gap

    def _enlarged(self, cells: Array, tile: Tile) -> Array | float:
        is_clear = cells[around(tile, self.cell_side)].min() == 1
        return 1.0 if is_clear else enlarge(cells, self.cell_side, tile)

    def _filled_highlights(
        self, readings: list[Reading], presences: list[Array | float], tile: Tile, is_gap: Array
    ) -> Array:
        """The gap's pixels in the shortest exposure that has them, raised to the highlights around them."""
        filled: Array = readings[self.reference].radiance[is_gap]
        if self.highlights is None:
            return filled
        guess = self.highlights.guess(tile)[is_gap]
        filled = raise_clipped(filled, guess, self.exposures[self.reference])
        for index in reversed(range(1, self.reference)):
            raised = raise_clipped(readings[index].radiance[is_gap], guess, self.exposures[index])
            filled += np.broadcast_to(presences[index], is_gap.shape)[is_gap][:, None] * (raised - filled)
        return filled


def plan(
    bracket: Bracket, placements: list[Placement], calibration: Calibration, deghost: bool, run: Map
) -> Blend:
    """How to blend exposures whose places and response are known."""
    blend = Blend(_exposures(bracket, placements, calibration), bracket.reference, cell_side(bracket.shape))
    unaligned = [index for index, each in enumerate(placements) if each.is_unaligned]
    screened = range(len(placements)) if deghost and min(bracket.shape) >= _MIN_SCREENED_SIDE else unaligned
    if not screened and all(each.matrix is None for each in placements):
        return blend
    channels = bracket.images[0].colour.shape[2]
    cells = [measure_cells(exposure, bracket.shape, channels, run) for exposure in blend.exposures]
    trusts = find_ghosts(bracket, cells, screened, unaligned, run)
    survey = cells, bracket.reference, trusts, blend.cell_side, run
    return replace(blend, trusts=trusts, highlights=find_highlights(*survey), shadows=find_shadows(*survey))


def render(bracket: Bracket, blend: Blend, run: Map) -> Array:
    """The radiance map, with the reference's alpha."""
    reference = bracket.images[bracket.reference]
    result = Image(np.empty(reference.array.shape, np.float32))
    if result.alpha is not None and reference.alpha is not None:
        result.alpha[...] = Image(reference.alpha).to_unit()[..., 0]

    def fill(tile: Tile) -> None:
        result.colour[tile] = blend.radiance(tile)

    for_tiles(fill, bracket.shape, run)
    return result.array


def _calibrate_and_plan(
    bracket: Bracket,
    placements: list[Placement],
    solve: Callable[[Array], Calibration],
    deghost: bool,
    run: Map,
) -> tuple[Calibration, Blend]:
    """Finding ghosts needs a calibration, but ghosts distort it, so it is made again without them."""
    maps = [each.matrix for each in placements]
    first = solve(bracket.sample(bracket.grid, maps))
    blend = plan(bracket, placements, first, deghost, run)
    if not blend.trusts:
        return first, blend
    columns, rows = bracket.grid.T // blend.cell_side
    is_clear = np.ones(len(rows), bool)
    for trust in blend.trusts.values():
        if trust.wide.any():
            is_clear &= trust.wide[rows, columns] > 0.5
    samples = bracket.sample(bracket.grid[is_clear], maps)
    samples[[index for index, trust in blend.trusts.items() if not trust.wide.any()]] = np.nan
    try:
        second = solve(samples)
    except OptionError:  # The ghosts leave too little to estimate times from.
        return first, blend
    if second.is_near(first):
        return second, replace(blend, exposures=_exposures(bracket, placements, second))
    del blend
    return second, plan(bracket, placements, second, deghost, run)


def _exposures(bracket: Bracket, placements: list[Placement], calibration: Calibration) -> list[Exposure]:
    return [Exposure(bracket, index, calibration, each.matrix) for index, each in enumerate(placements)]


def _given_curve(response: str | ArrayLike) -> Array | None:
    """The response as a table, or None for a linear one, which has no upper end."""
    if isinstance(response, str):
        choice("response", response, STANDARD_CURVES)
        return None if response == "linear" else STANDARD_CURVES[response]
    try:
        table = np.asarray(response, np.float64)
    except (TypeError, ValueError) as error:
        raise OptionError("a response table must be an array of numbers") from error
    is_row = table.ndim == 1 and len(table) > 1 and np.isfinite(table).all()
    if not (is_row and 0 <= table[0] < table[-1] < 1e12 and (np.diff(table) >= 0).all()):
        raise OptionError("a response table is one row of finite numbers that rise from 0 or more")
    return table
