"""Aligns each exposure with the reference, through the exposures between them.

Patches vote for a rough shift and rotation on the coarsest level of a pyramid. Each finer level refines it.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hdrcodec._core import filters as kernels
from hdrcodec._model.picture import Array, bands
from hdrcodec._system.threads import Map
from hdrcodec.filters._image import Image
from hdrcodec.filters.brackets import _motion
from hdrcodec.filters.brackets._bracket import Bracket
from hdrcodec.filters.brackets._motion import SIDE, Matches, Patches
from hdrcodec.filters.brackets._planes import project, scaling, shift, smooth

_MIN_SIDE = 2 * SIDE + 2
_SEARCH_SIDE = 256
_MAX_PIXELS = 1 << 23
"""Pyramid levels with more pixels than this are skipped: they add time and no precision."""
_STILL = 0.12
"""In pixels. A smaller motion does less harm than resampling."""
_CONTROL_SHIFTS = ((5, 0), (0, 5), (-4, 4), (-4, -4))
"""Deliberately wrong shifts, in pixels, which show how many patches match by chance."""
_HALF_WHITE = 2.0**15
"""The float16 value that stands for white when deep samples index a table."""
_HIGHEST = 1e5
"""Light is clipped at this many times its median, or one firefly would leave all else black."""

_VOTING_SIDE = 16
_REACH = 0.1
"""The largest shift, as a share of the longer side."""
_MAX_REACH, _MAX_SWEEP = 40, 16
"""Limits on the shift and on the movement by rotation, in pixels. Only long, thin pictures reach them."""
_VOTING_PATCHES = 200
_ANGLES = np.radians(sorted(np.arange(-4, 4.1, 0.5), key=abs))


@dataclass(frozen=True)
class Placement:
    """An exposure's map from the reference's pixels to its own, or None if they are the same.

    `is_unaligned` means that matching failed, and the map is that of a neighbouring exposure.
    """

    matrix: Array | None = None
    is_unaligned: bool = False


def place(bracket: Bracket, run: Map) -> list[Placement]:
    """Each exposure is matched with its neighbour, or failing that with the next one that has been placed."""
    placements = [Placement()] * len(bracket.images)
    if min(bracket.shape) < _MIN_SIDE:
        return placements
    links = bracket.outwards()
    found = run(lambda link: _between(bracket, *link), links)
    for (neighbour, index), step in zip(links, found, strict=True):
        anchor = neighbour
        if step is None or placements[neighbour].is_unaligned:
            others = [other for other in bracket.inside(neighbour) if not placements[other].is_unaligned]
            if others and (detour := _between(bracket, others[0], index)) is not None:
                anchor, step = others[0], detour
        base = placements[anchor]
        if step is None:
            placements[index] = Placement(base.matrix, is_unaligned=True)
        else:
            matrix = step if base.matrix is None else step @ base.matrix
            placements[index] = Placement(None if (matrix == np.eye(3)).all() else matrix, base.is_unaligned)
    return placements


def _between(bracket: Bracket, first: int, second: int) -> Array | None:
    """The map from one exposure's pixels to another's, or None if they cannot be matched."""
    darker, brighter = sorted((first, second))
    planes = tone_matched(bracket, brighter, darker)
    matrix = _register(*(_pyramid(plane, _finest_step(bracket.shape)) for plane in planes))
    if matrix is None:
        samples = bracket.samples[[first, second]]
        is_blank = (samples == samples[:, :1]).all()
        return np.eye(3) if is_blank else None
    return matrix if first == brighter else np.linalg.inv(matrix)


def tone_matched(bracket: Bracket, brighter: int, darker: int) -> list[Array]:
    """Grey planes of two exposures with the same tones, which clip and turn black at the same light."""
    high, low = (np.sort(bracket.samples[index].clip(0), axis=None) for index in (brighter, darker))
    if not high.size:
        return [np.zeros(bracket.shape, np.float32)] * 2
    levels, starts, counts = np.unique(low, return_index=True, return_counts=True)
    # A square root above the median, so that highlights in linear light do not outweigh all else.
    knee = max(float(high[len(high) // 2]), 0.01 * float(high[-1 - len(high) // 100])) or bracket.peak
    top = min(bracket.peak, _HIGHEST * knee)
    matched = np.minimum(np.add.reduceat(high, starts, dtype=np.float64) / counts, top)
    curves = (
        lambda signals: np.sqrt(signals.clip(matched[0], matched[-1]) / knee + 1),
        lambda signals: np.sqrt(np.interp(signals, levels, matched) / knee + 1),
    )
    return list(map(partial(_grey, bracket, top), (brighter, darker), curves))


def _grey(bracket: Bracket, top: float, index: int, curve: Callable[[Array], Array]) -> Array:
    """The channels' sum after a curve. Samples of over 16 bits index its table as float16."""
    image = bracket.images[index]
    is_short = 1 < image.white < 2**16
    halves = np.arange(np.float16(_HALF_WHITE).view(np.uint16) + 1, dtype=np.uint16).view(np.float16)
    signals = np.linspace(0, 1, image.white + 1) if is_short else halves.astype(float) * top / _HALF_WHITE
    table = curve(signals).astype(np.float32)
    step, (height, width) = _finest_step(bracket.shape), bracket.shape
    grey = np.empty((-(-height // step), -(-width // step)), np.float32)
    for rows in bands(len(grey), width):
        margin = min(rows.start, 2) if step > 1 else 0  # Halving reads a little past the band.
        codes = image.colour[step * (rows.start - margin) : step * (rows.stop + 2 * (step - 1))]
        if not is_short:
            unit = np.nan_to_num(Image(codes).to_unit()).clip(0, top) / top
            codes = np.abs(unit * _HALF_WHITE).astype(np.float16).view(np.uint16)
        band = np.empty(codes.shape[:2], np.float32)
        kernels.sum_entries(np.ascontiguousarray(codes, np.uint16), table, band)
        grey[rows] = (_halved(band) if step > 1 else band)[margin:][: rows.stop - rows.start]
    return grey


def _finest_step(shape: tuple[int, int]) -> int:
    """The distance between the samples of a grey plane. A large one is never held at full size."""
    return 2 if shape[0] * shape[1] > _MAX_PIXELS and min(shape) >= 2 * _MIN_SIDE else 1


def _halved(plane: Array) -> Array:
    return smooth(plane, 1, 2)


def _pyramid(plane: Array, step: int) -> dict[int, Array]:
    """Smoothed planes by the distance between their samples, the coarsest first. In `plane` it is `step`."""
    levels = {}
    while True:
        is_last = max(plane.shape) <= _SEARCH_SIDE or min(plane.shape) < 2 * _MIN_SIDE
        if is_last or plane.size <= _MAX_PIXELS:
            levels[step] = smooth(plane, 0.8 if step == 1 else 0.6)
        if is_last:
            return dict(reversed(levels.items()))
        plane, step = _halved(plane), 2 * step


def _register(templates: dict[int, Array], others: dict[int, Array]) -> Array | None:
    """Refines a rough map level by level. The finest that noise and blur leave usable gives the answer."""
    coarsest = max(templates)
    matrix = _rescaled(_coarse_search(templates[coarsest], others[coarsest]), coarsest)
    answer = None
    for step, template in templates.items():
        patches, local = Patches(template), _rescaled(matrix, 1 / step)
        for _ in range(8):
            matches = patches.match(others[step], local)
            previous, local = local, _motion.fit(matches, local, template.shape)
            if _distance(local, previous, matches.sources) < 0.03:
                break
        if _is_confirmed(patches, others[step], matches, local):
            matrix = _rescaled(local, step)
            answer = matrix if _has_moved(matches, local) else np.eye(3)
    if answer is None and _are_equal(templates[coarsest], others[coarsest]):
        return np.eye(3)
    return answer


def _is_confirmed(patches: Patches, other: Array, matches: Matches, matrix: Array) -> bool:
    """Whether far more patches agree with the map than with maps that are wrong on purpose."""
    controls = (shift(*offset) @ matrix for offset in _CONTROL_SHIFTS)
    chance = max(_motion.support(patches.match(other, control), control).sum() for control in controls)
    return bool(_motion.support(matches, matrix).sum() >= 2 * chance + 4)


def _has_moved(matches: Matches, matrix: Array) -> bool:
    distance = _distance(matrix, np.eye(3), matches.sources[_motion.support(matches, matrix)])
    return distance > _STILL and _motion.is_better(matches, matrix, np.eye(3))


def _are_equal(template: Array, other: Array) -> bool:
    """Smooth shading has no features to align, and needs no alignment if the planes already match."""
    return bool(np.mean((template - other) ** 2) < 1e-3 * template.var())


def _distance(matrix: Array, other: Array, points: Array) -> float:
    return float(np.sqrt(((project(matrix, points) - project(other, points)) ** 2).sum(axis=1).mean()))


def _rescaled(matrix: Array, factor: float) -> Array:
    """The same motion in pictures that are `factor` times as large."""
    rescaled: Array = scaling(factor) @ matrix @ scaling(1 / factor)
    return rescaled


def _coarse_search(template: Array, other: Array) -> Array:
    """The map from `template` to `other` under which most patches correlate, to about a pixel."""
    reach = min(int(_REACH * max(template.shape)) + 1, _MAX_REACH)
    centres, similarity = _correlations(template, other, reach)
    middle = (np.array(template.shape[::-1]) - 1) / 2
    arms = (centres - middle)[:, ::-1] * [-1, 1]
    angles = _ANGLES * min(_MAX_SWEEP / (middle.max() * _ANGLES.max()), 1)
    slack = int(np.abs(arms).max() * angles.max()) + 1
    votes = np.pad(similarity.clip(0, 1) ** 4, [(0, 0), (slack, slack), (slack, slack)])
    views = sliding_window_view(votes, similarity.shape[1:], axis=(1, 2))
    starts = np.rint(angles[:, None, None] * arms).astype(np.intp) + slack
    totals = np.array([views[np.arange(len(votes)), at[:, 1], at[:, 0]].sum(axis=0) for at in starts])
    # Of motions that do about equally well, the smallest wins.
    offsets = np.arange(-reach, reach + 1)
    sizes = np.hypot(offsets, offsets[:, None]) / reach + np.abs(_ANGLES / _ANGLES.max())[:, None, None]
    turn, row, column = np.unravel_index(np.argmax((totals + 1e-6) * (1 - 0.02 * sizes)), totals.shape)
    cosine, sine = np.cos(angles[turn]), np.sin(angles[turn])
    rotation = np.array([[cosine, -sine, 0], [sine, cosine, 0], [0, 0, 1]])
    found: Array = shift(*(middle + offsets[[column, row]])) @ rotation @ shift(*-middle)
    return found


def _correlations(template: Array, other: Array, reach: int) -> tuple[Array, Array]:
    """The patches' centres, and the normalised correlation of each one's detail at every shift."""
    template, other = _detail(template), np.pad(_detail(other), reach)
    step, span = (
        max(int((template.size / _VOTING_PATCHES) ** 0.5), _VOTING_SIDE // 2),
        _VOTING_SIDE + 2 * reach,
    )
    patches = sliding_window_view(template, (_VOTING_SIDE, _VOTING_SIDE))[::step, ::step]
    areas = sliding_window_view(other, (span, span))[::step, ::step]
    size, kept = (-(-span // 8) * 8,) * 2, np.s_[..., : 2 * reach + 1, : 2 * reach + 1]
    products = np.fft.irfft2(np.fft.rfft2(areas, size) * np.fft.rfft2(patches, size).conj(), size)[kept]
    energy = other**2
    for axis in (0, 1):
        energy = sliding_window_view(energy, _VOTING_SIDE, axis=axis).sum(axis=-1)
    energies = sliding_window_view(energy, products.shape[2:])[::step, ::step]
    own = (patches**2).sum(axis=(2, 3), keepdims=True)
    similarity = products / np.sqrt((own + 1e-4) * (energies + 1e-4))
    centres = np.indices(patches.shape[:2])[::-1].reshape(2, -1).T * step + (_VOTING_SIDE - 1) / 2
    return centres, similarity.reshape(-1, *similarity.shape[2:])


def _detail(plane: Array) -> Array:
    """A high-pass filter. It removes smooth shading, which would correlate at any shift."""
    detail: Array = plane - smooth(plane, 3)
    return detail
