"""Deghosting: finds where exposures differ by more than noise explains, and masks those places out."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from hdrcodec._model.picture import Array
from hdrcodec._system.threads import Map
from hdrcodec.filters.brackets._bracket import Bracket
from hdrcodec.filters.brackets._exposure import READ_NOISE, Cells
from hdrcodec.filters.brackets._planes import dilate, smooth

_MARGIN, _FEATHER = 4, 1.2
"""In cells: how far past a ghost an exposure is left out, and the blur of that edge."""
_RIM = 2
"""In cells: how far to each side of its edge a clipped highlight disturbs a picture."""
_BLOOM = 4.0
"""The most that it is taken to multiply the light there by."""
_LAMP_CONTRAST = 3.0
"""A lamp has this many times the mean light around it. The sky beside a dark object has at most twice."""
_MAX_WRONG_SHARE = 0.3
"""An exposure that could not be aligned is left out whole if this share of what can be checked is wrong."""

# Tones are square roots of the darker exposure's light, in which shot noise is even. A share of a tone is
# therefore twice that share of the light.
_DEVIATIONS = 5.0  # a difference must pass this many standard deviations of the noise
_TOLERANCE = 0.04  # and also this share of the tone
_TOLERANCE_BESIDE_CLIPPING = 0.15
_GROSS = 0.2  # a share of the tone that no calibration error explains
_EDGE_TOLERANCE = 0.3  # of the local contrast
_FLOOR = 0.001
_COARSER_SCALES = 2
_SAMPLES = 1 << 15  # cells on which the noise is calibrated
_BINS = 16  # of tone
_MIN_BIN = 24  # cells in a bin


@dataclass(frozen=True)
class Trust:
    """Factors from 0 to 1 for an exposure's weights, by cell.

    Attributes:
        wide: With a margin around each ghost.
        tight: For pixels that are clipped in all exposures nearer the reference. It has no margin around
            bright ghosts, where one would show as a grey halo, and none over lamps.
    """

    wide: Array
    tight: Array


def find_ghosts(
    bracket: Bracket, cells: list[Cells], screened: Collection[int], unaligned: Collection[int], run: Map
) -> dict[int, Trust]:
    """The trust in each exposure that has ghosts. It is compared with the reference and its neighbour."""
    trusts: dict[int, Trust] = {}
    for neighbour, index in bracket.outwards():
        if index not in screened:
            continue
        guides, is_unaligned = {bracket.reference, neighbour}, index in unaligned
        found = [
            compare(cells[index], cells[guide], is_trusted(trusts, guide), is_unaligned, run)
            for guide in guides
        ]
        is_suspect = np.any([each.is_suspect for each in found], axis=0)
        is_ghost = _without_specks(is_suspect)
        if not is_ghost.any():
            continue
        wide = _feathered(dilate(is_ghost, _MARGIN))
        is_checked = ~(cells[index].is_clipped.all(axis=0) | cells[neighbour].is_clipped.all(axis=0))
        if is_unaligned and ((1 - wide) * is_checked).sum() > _MAX_WRONG_SHARE * is_checked.sum():
            trusts[index] = Trust(wide=0 * wide, tight=0 * wide)
            continue
        is_darker = is_ghost & np.any([each.is_darker for each in found], axis=0)
        is_brighter = is_ghost & np.any([each.is_brighter for each in found], axis=0)
        tight = _feathered(dilate(is_darker, _MARGIN)) * ~is_brighter
        if index < bracket.reference:
            is_lamp = _lamps(cells[index], cells[neighbour])
            tight[is_lamp | (dilate(is_lamp, 1) & ~is_ghost)] = 1
        trusts[index] = Trust(wide, tight)
    return trusts


def is_trusted(trusts: dict[int, Trust], index: int) -> Array:
    return trusts[index].tight > 0.9 if index in trusts else np.array(True)


def _lamps(dark: Cells, bright: Cells) -> Array:
    """Small lights that one exposure clips and a darker one holds. No fill could replace them."""
    peak = dark.light.max(axis=0)
    is_lamp: Array = _is_burnt_out(dark, bright) & (peak > _LAMP_CONTRAST * smooth(peak, 3))
    return is_lamp


def _is_burnt_out(dark: Cells, bright: Cells) -> Array:
    """Where the brighter exposure is clipped, and the darker one agrees that it should be."""
    is_burnt_out: Array = bright.has_clipping & _would_clip(dark, bright)
    return is_burnt_out


def _would_clip(dark: Cells, bright: Cells, gain: float = 1) -> Array:
    """Where the darker exposure's light, times a gain, is enough to clip the brighter one."""
    return np.asarray(dark.light.max(axis=0) >= np.float32(bright.onset * bright.white / dark.white / gain))


def _without_specks(mask: Array) -> Array:
    """A cell or two alone are noise, or a hot pixel."""
    kept: Array = mask & (smooth(mask, 1.5) > 0.15)
    return kept


def _feathered(is_rejected: Array) -> Array:
    """From exactly 0 to exactly 1. It starts slowly, as a longer exposure has many times the weight."""
    trust: Array = (1.02 - 1.04 * smooth(is_rejected, _FEATHER)).clip(0, 1) ** 3
    return trust


@dataclass(frozen=True)
class Difference:
    """`(h, w)` masks.

    Attributes:
        is_darker: The cell has too little light.
        is_brighter: It has too much.
        is_suspect: Either of those, or it lies in an area that differs as a whole.
    """

    is_darker: Array
    is_brighter: Array
    is_suspect: Array


def compare(cells: Cells, guide: Cells, is_reliable: Array, is_unaligned: bool, run: Map) -> Difference:
    """How an exposure departs from a guide, in the cells where the guide is trusted.

    An unaligned one may be wrong throughout, so its typical error cannot be taken for noise.
    """
    is_known = cells.is_present & guide.is_present & is_reliable
    is_swapped = cells.white < guide.white
    dark, bright = (guide, cells) if is_swapped else (cells, guide)
    is_beside_clipping = dark.has_clipping | bright.has_clipping
    tolerance = np.where(is_beside_clipping, np.float32(_TOLERANCE_BESIDE_CLIPPING), np.float32(_TOLERANCE))
    found = run(
        lambda channel: _compare_channel(dark, bright, channel, is_known, tolerance, is_unaligned),
        range(len(dark.light)),
    )
    below, above, broad = np.any(list(found), axis=0)
    # Cameras bleach a highlight's other channels, so they prove nothing. Along its rim, bloom, sharpening and
    # subsampled chroma put errors of either sign, which count only as part of a ghost that goes further.
    is_burnt_out = _is_burnt_out(dark, bright)
    below &= ~is_burnt_out
    is_rim = dilate(is_burnt_out, _RIM) & dilate(~bright.has_clipping, _RIM)
    if (is_rim & (below | above)).any():
        is_rim &= ~(bright.is_clipped.all(axis=0) & ~_would_clip(dark, bright, _BLOOM))
        is_rim &= ~dilate((below | above) & ~is_rim, 2 * _MARGIN)
        below, above = below & ~is_rim, above & ~(is_rim & is_burnt_out)
    is_darker, is_brighter = (above, below) if is_swapped else (below, above)
    return Difference(is_darker, is_brighter, is_darker | is_brighter | broad)


def _compare_channel(
    dark: Cells, bright: Cells, channel: int, is_known: Array, tolerance: Array, is_unaligned: bool
) -> list[Array]:
    """Where the darker exposure has less light, where it has more, and where it differs on coarser scales."""
    tone = np.sqrt(bright.light[channel] * np.float32(bright.white / dark.white) + np.float32(READ_NOISE))
    other = np.sqrt(dark.light[channel] + np.float32(READ_NOISE))
    may_rise, may_fall = bright.is_clipped[channel], dark.is_clipped[channel]
    is_measured = is_known & ~may_rise & ~may_fall
    floor = _FLOOR + 1.5 * ((dark.quantum + READ_NOISE) ** 0.5 - READ_NOISE**0.5)
    # Blur, JPEG and slight misalignment all move light across edges that both exposures have.
    slack = _EDGE_TOLERANCE * np.minimum(_contrast(tone), _contrast(other))
    error, limit = _calibrate(other - tone, tone, is_measured, floor)
    limit += slack
    if is_unaligned:
        error = other - tone
        limit = _calibrate(error - smooth(error, 1), tone, is_measured, floor)[1]
    above = is_known & ~may_rise & (error > limit + tolerance * tone)
    bound_tolerance = np.where(may_rise, np.float32(2 * _TOLERANCE), tolerance)
    below = is_known & ~may_fall & (-error > limit + bound_tolerance * tone)
    # What is left at the edges of a ghost that has been found must not smear it.
    is_plain = is_measured & ~above & ~below & (tolerance <= np.float32(_TOLERANCE))
    return [below, above, _broad(error, tone, slack, is_plain, floor)]


def _broad(error: Array, tone: Array, slack: Array, is_plain: Array, floor: float) -> Array:
    """Faint ghosts that noise hides in single cells, and shows in their means."""
    height, width = tone.shape
    planes = [error * is_plain, tone * is_plain, slack * is_plain, is_plain]
    is_broad = np.zeros(tone.shape, bool)
    for scale in range(1, _COARSER_SCALES + 1):
        planes = [smooth(plane, 1.3, 2) for plane in planes]
        error, tone, slack = (plane / np.maximum(planes[-1], 0.01) for plane in planes[:-1])
        is_measured = planes[-1] > 0.5
        error, limit = _calibrate(error, tone, is_measured, floor)
        found = is_measured & (np.abs(error) > limit + slack / 2**scale + _TOLERANCE * tone)
        is_broad |= found.repeat(2**scale, axis=0).repeat(2**scale, axis=1)[:height, :width]
    return is_broad


def _calibrate(error: Array, tone: Array, is_measured: Array, floor: float) -> tuple[Array, Array]:
    """The error less its bias at each tone, and the most that noise adds to it, both from the pictures.

    The bias takes up faults of the response and of the times, flare, and blacks that the camera has crushed.
    """
    chosen = np.flatnonzero(is_measured)
    chosen = chosen[:: len(chosen) // _SAMPLES + 1]
    errors, tones = error.ravel()[chosen], tone.ravel()[chosen]
    if len(chosen) >= _MIN_BIN:
        ratios = errors / tones
        middle, spread = _middle_and_spread(ratios)
        # Some tones may occur only on a moving object, so gross errors are left out.
        is_typical = np.abs(ratios - middle) <= _GROSS + _DEVIATIONS * spread
        errors, tones = errors[is_typical], tones[is_typical]
    if len(errors) < _MIN_BIN:
        return error, floor + _GROSS * tone
    order = np.argsort(tones)
    bins = np.array_split(order, min(_BINS, len(order) // _MIN_BIN))
    centres = [tones[each[len(each) // 2]] for each in bins]
    biases, spreads = np.array([_middle_and_spread(errors[each]) for each in bins]).T
    # Past the last bin a bias is taken to be one of gain.
    levels = np.linspace(0, float(tone.max()), 1024)
    gains = np.interp(levels, centres, biases / centres).clip(-2 * _GROSS, 2 * _GROSS)
    limits = floor + _DEVIATIONS * np.interp(levels, centres, spreads)
    index = (tone * np.float32(1 / levels[1])).astype(np.intp)
    gain, limit = (table.astype(np.float32).take(index, mode="clip") for table in (gains, limits))
    return error - tone * gain, limit


def _middle_and_spread(values: Array) -> tuple[float, float]:
    """The centre and deviation of the normal distribution with the same densest half."""
    ranked, half = np.sort(values), len(values) // 2
    widths = ranked[half:] - ranked[: len(ranked) - half]
    start = int(widths.argmin())
    return float(ranked[start + half // 2]), float(widths[start]) / 1.349


def _contrast(plane: Array) -> Array:
    contrast: Array = dilate(plane, 1) + dilate(-plane, 1)
    return contrast
