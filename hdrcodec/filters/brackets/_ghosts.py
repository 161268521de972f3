"""Decides where each exposure may be used, and what stands in for highlights that none of them can give."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from hdrcodec._model.picture import Array
from hdrcodec._system.threads import Map
from hdrcodec.filters.brackets._bracket import Bracket
from hdrcodec.filters.brackets._cells import Cells
from hdrcodec.filters.brackets._difference import compare
from hdrcodec.filters.brackets._planes import dilate, inpaint, smooth

_MARGIN, _FEATHER = 4, 1.2
"""In cells: how far past a ghost an exposure is left out, and the blur of that edge."""
_HOPELESS = 0.3
"""An exposure that could not be aligned is left out whole if this share of what can be checked is wrong."""


@dataclass(frozen=True)
class Trust:
    """Factors from 0 to 1 for an exposure's weights, by cell.

    Attributes:
        usual: With a margin around each ghost.
        in_need: For pixels that all exposures nearer the reference clip. A margin there would be a grey halo.
    """

    usual: Array
    in_need: Array


def screen(
    bracket: Bracket, cells: list[Cells], screened: Collection[int], guesses: Collection[int]
) -> dict[int, Trust]:
    """The trust in each exposure that has ghosts. Each answers to the reference and its inner neighbour."""
    trusts: dict[int, Trust] = {}
    for neighbour, index in bracket.outwards():
        if index not in screened:
            continue
        guides, is_guess = {bracket.reference, neighbour}, index in guesses
        found = [
            compare(cells[index], cells[guide], _is_trusted(trusts, guide), is_guess) for guide in guides
        ]
        is_suspect = np.any([each.is_suspect for each in found], axis=0)
        is_ghost = _without_specks(is_suspect)
        if not is_ghost.any():
            continue
        usual = _feathered(dilate(is_ghost, _MARGIN))
        is_checked = ~(cells[index].is_clipped.all(axis=0) | cells[neighbour].is_clipped.all(axis=0))
        if is_guess and ((1 - usual) * is_checked).sum() > _HOPELESS * is_checked.sum():
            trusts[index] = Trust(0 * usual, 0 * usual)
            continue
        is_darker = is_ghost & np.any([each.is_darker for each in found], axis=0)
        is_brighter = is_ghost & np.any([each.is_brighter for each in found], axis=0)
        trusts[index] = Trust(usual, _feathered(dilate(is_darker, _MARGIN)) * ~is_brighter)
    return trusts


def highlights(bracket: Bracket, cells: list[Cells], trusts: dict[int, Trust], run: Map) -> Array | None:
    """`(h, w, C)` light, with the reference's clipping at 1, that continues the highlights across their gaps.

    A gap is where the darker exposures show a ghost or do not reach. None means that there is no gap.
    """
    reference = cells[bracket.reference]
    is_highlight = reference.is_clipped.any(axis=0)
    light, is_gap = reference.light, is_highlight
    for index in reversed(range(bracket.reference)):
        darker = cells[index]
        is_usable = darker.is_present & _is_trusted(trusts, index)
        light = np.where(is_gap & is_usable, darker.light * np.float32(darker.white / reference.white), light)
        is_gap = is_gap & ~(is_usable & ~(darker.is_clipped.any(axis=0) & (index > 0)))
    if not is_gap.any():
        return None
    # The darker things around a gap count only if no highlight is near.
    say = np.where(is_highlight, np.float32(1), np.float32(0.01))
    is_known = np.asarray(~is_gap, np.float32)
    planes = [say, *(say * np.log(plane + 1e-3) for plane in light)]
    total, *sums = run(lambda plane: inpaint(plane, is_known), planes)
    continued = np.exp(np.array(sums) / np.maximum(total, 1e-3)) - 1e-3
    return np.stack(list(np.maximum(continued, light)), axis=2)


def _is_trusted(trusts: dict[int, Trust], index: int) -> Array:
    return trusts[index].in_need > 0.9 if index in trusts else np.array(True)


def _without_specks(mask: Array) -> Array:
    """A cell or two alone are noise, or a hot pixel."""
    kept: Array = mask & (smooth(mask, 1.5) > 0.15)
    return kept


def _feathered(is_rejected: Array) -> Array:
    """From exactly 0 to exactly 1. It starts slowly, as a longer exposure has many times the weight."""
    trust: Array = (1.02 - 1.04 * smooth(is_rejected, _FEATHER)).clip(0, 1) ** 3
    return trust
