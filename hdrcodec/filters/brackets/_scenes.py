"""Tells an exposure of another scene from one that is only too dark, blurred or far off to be aligned."""

import numpy as np

from hdrcodec._model.errors import OptionError
from hdrcodec._model.picture import Array
from hdrcodec.filters.brackets._alignment import Placement, tone_matched
from hdrcodec.filters.brackets._bracket import Bracket
from hdrcodec.filters.brackets._planes import smooth

_SIDE = 64
_REACH = 0.2  # of each side
_SHADING = 4.0  # in pixels of the thumbnail. Most scenes are alike on larger scales, with the sky on top.
_LEAST_DETAIL = 0.1  # of the picture's deviation. With less, there is only noise or shading to compare.
_NOISE_LEFT = 0.55  # twice the share of white noise that a blur of one pixel leaves
_LEAST_UNCLIPPED = 0.25
_LEAST_CORRELATION = 0.5


class OtherSceneError(OptionError):
    """Two of the caller's images, by their `positions`, have nothing in common."""

    def __init__(self, first: int, second: int) -> None:
        super().__init__(f"images[{first}] and images[{second}] show different scenes")
        self.positions = first, second


def check_scene(bracket: Bracket, placements: list[Placement]) -> None:
    """Raise `OtherSceneError` if an unaligned exposure clearly differs from its neighbour."""
    for neighbour, index in bracket.outwards():
        if placements[index].is_unaligned:
            planes = tone_matched(bracket, max(neighbour, index), min(neighbour, index))
            if likeness(*planes) < _LEAST_CORRELATION:
                raise OtherSceneError(bracket.positions[index], bracket.positions[neighbour])


def likeness(first: Array, second: Array) -> float:
    """The best correlation of coarse detail, shifted or upside down. It is 1 if a plane has none."""
    if any(np.mean(plane < plane.max()) < _LEAST_UNCLIPPED for plane in (first, second)):
        return 1.0
    one, other = _detail(first), _detail(second)
    least = max(_LEAST_DETAIL, _NOISE_LEFT * _SIDE / max(first.shape))
    if one.std() <= least * first.std() or other.std() <= least * second.std():
        return 1.0
    return max(_best_correlation(one, view) for view in (other, other[::-1, ::-1]))


def _detail(plane: Array) -> Array:
    while max(plane.shape) >= 2 * _SIDE:
        plane = smooth(plane, 1, 2)
    scale = max(plane.shape) / _SIDE
    detail: Array = smooth(plane, scale) - smooth(plane, _SHADING * scale)
    return detail


def _best_correlation(one: Array, other: Array) -> float:
    """Normalised by the part that overlaps at each shift."""
    size = [2 * side for side in one.shape]
    shifts = np.ix_(*(np.arange(-int(_REACH * side), int(_REACH * side) + 1) for side in one.shape))

    def sums(first: Array, second: Array) -> Array:
        spectra = [np.fft.rfft2(each.astype(np.float64), size) for each in (first, second)]
        return np.fft.irfft2(spectra[0] * spectra[1].conj(), size)[shifts]

    whole = np.ones_like(one)
    energies = np.maximum(sums(one**2, whole) * sums(whole, other**2), 1e-30)
    return float((sums(one, other) / np.sqrt(energies)).max())
