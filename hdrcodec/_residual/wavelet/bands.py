"""Codes a tile's levels: the transform, each band's settings, the token tables and the streams."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from hdrcodec._core import codec as core
from hdrcodec._core.calls import use_vector
from hdrcodec._model.picture import Array
from hdrcodec._model.structs import Guide
from hdrcodec._residual.interface import Workplace
from hdrcodec._residual.nbc import guide_table
from hdrcodec._residual.wavelet.curve import LEVELS_PER_STOP

_T = TypeVar("_T")

# A band's settings, as in `struct band_model`.
_STEP_SCALE, _OFFSET, _THRESHOLD = range(3)
_PREDICTORS, _SCALE_WEIGHTS, _SETTINGS = slice(3, 8), slice(8, 17), 17
_CONTEXTS, _TOKENS, _SLOTS = 32, 29, 2048

_SCALES = np.array([5, *np.repeat([5, 4, 3, 2, 1], 3)])  # Of each coded band. 1 is the finest.
_ORIENTATIONS = np.array([0, *[1, 2, 3] * 5])
# Lifting leaves out the factors that would make the transform nearly orthonormal.
_NORMS = 1.1496 ** (2.0 * _SCALES - np.array([0, 2, 2, 4])[_ORIENTATIONS])
# Finer steps at coarse scales cost few bits, and keep skies free of blotches and seams.
_REFINEMENTS = np.array([0, 1, 1, 0.9, 0.75, 0.6])[_SCALES] * np.where(_ORIENTATIONS, 1, 0.6)
_CHROMA_RANGES = np.array([1.5748, 1.8556])  # Of red and blue less luma, in Rec. 709.
# By luma's step, how much coarser chroma's is. Fine files get keyed and graded, which shows chroma's errors.
_CHROMA_STEPS = (0.02, 0.07), (1.6, 2.3)
_ROUNDINGS = np.where(_ORIENTATIONS, 0.35, 0.5)
_GUIDE_GAIN = 97  # In 64ths: what the finest scale, which a guide skips, gives a flat area.
# Fainter detail in a guide is mostly the JPEG's own, and coarse steps would leave its blocks in the sky.
_JPEG_NOISE, _NOISE_PER_STEP = 0.02, 0.8  # In stops, and as a share of the step.
_LEAST_FITTED_PIXELS = 1 << 15  # In a smaller tile, fitted scale weights cost more than they save.
_LEAST_TABLE_COUNT = 400  # Fewer tokens do not repay a table of their own.
_PREDICTION_ROUNDS = 2


@dataclass(frozen=True)
class Guides:
    """The base under the tile, and each component's table."""

    pixels: Array
    fields: list[Guide]


@dataclass(frozen=True)
class CodedBands:
    """The fields of a `Wavelet` that have these names, each strip's stream, and the levels that they give."""

    step: int
    bands: Array
    first_context: int
    context_shift: int
    token_weights: Array
    streams: list[bytes]
    levels: Array


class _Strips:
    """A tile's coefficients. Each step runs on all strips, and sums are added in the strips' order."""

    def __init__(self, shape: tuple[int, ...], is_guided: bool, place: Workplace) -> None:
        self.place, (count, _, width) = place, shape
        size, guide_size = core.wavelet_sizes(place.strip_rows, width)
        coefficients = place.scratch.take("coefficients", len(place.strips), count * size)
        guides = place.scratch.take("guides", len(place.strips), count * guide_size * is_guided)
        self.symbols = place.scratch.take("symbols", *coefficients.shape, dtype=np.uint16)
        self.all = [
            (use_vector(), rows.stop - rows.start, width, count, own, guide if is_guided else None)
            for rows, own, guide in zip(place.strips, coefficients, guides, strict=True)
        ]

    def each(self, step: Callable[[int], _T]) -> list[_T]:
        return list(self.place.map(step, range(len(self.all))))

    def summed(self, step: Callable[[int, Array], None], *shape: int, dtype: type = np.float64) -> Array:
        sums: Array = np.zeros((len(self.all), *shape), dtype)
        self.each(lambda index: step(index, sums[index]))
        return np.asarray(sums.sum(axis=0, dtype=dtype))

    def rows(self, planes: Array, index: int) -> list[Array]:
        return list(planes[:, self.place.strips[index]])


def code_bands(levels: Array, last: int, stops: float, guides: Guides | None, place: Workplace) -> CodedBands:
    """Code `levels[component, y, x]`, which go up to `last`, with a step of so many stops."""
    strips, count = _Strips(levels.shape, bool(guides), place), len(levels)
    strips.each(lambda at: core.wavelet_analyse(strips.all[at], strips.rows(levels, at)))
    if guides:
        _transform_guides(strips, guides)
    bands = _first_settings(count, stops, bool(guides))
    model = step, _ = round(stops * LEVELS_PER_STOP * 4 * 16), bands
    for _ in range(_PREDICTION_ROUNDS if guides or count > 1 else 0):
        _fit_prediction(strips, step, bands)
    roundings = np.tile(_ROUNDINGS, count).astype(np.float32)
    nonzero = strips.summed(
        lambda at, out: core.wavelet_quantise(strips.all[at], model, roundings, out),
        count,
        16,
        dtype=np.uint32,
    )
    bands[nonzero == 0, _STEP_SCALE] = 0
    if levels[0].size >= _LEAST_FITTED_PIXELS:
        _fit_scales(strips, step, bands)
    counts = strips.summed(
        lambda at, out: core.wavelet_symbols(strips.all[at], model, strips.symbols[at], out),
        *(_CONTEXTS, 32),
        dtype=np.uint32,
    )
    first, shift, weights = _fit_tables(counts[:, :_TOKENS].astype(np.int64))
    frequencies = _frequencies(weights)[_tables_of(first, shift, len(weights))]
    streams = strips.each(
        lambda at: core.wavelet_write(strips.all[at], model, strips.symbols[at], frequencies)
    )
    restored = np.empty_like(levels)
    strips.each(lambda at: core.wavelet_synthesise(strips.all[at], model, last, strips.rows(restored, at)))
    settings, rises = (np.diff(each, prepend=0).ravel() for each in (bands.reshape(-1, _SETTINGS).T, weights))
    return CodedBands(step, settings, first, shift, rises, streams, restored)


def _transform_guides(strips: _Strips, guides: Guides) -> None:
    components = bytes(guide.component for guide in guides.fields)
    tables = np.array([guide_table(guide) for guide in guides.fields])
    rows = strips.place.strips
    strips.each(lambda at: core.wavelet_guide(strips.all[at], guides.pixels[rows[at]], components, tables))


def _first_settings(count: int, stops: float, is_guided: bool) -> Array:
    """`settings[component, band]` before anything is fitted."""
    bands = np.zeros((count, len(_SCALES), _SETTINGS), np.int32)
    steps = np.array([1, *_CHROMA_RANGES * np.interp(stops, *_CHROMA_STEPS)])
    bands[..., _STEP_SCALE] = np.rint(64 * steps[:count, None] * _REFINEMENTS / _NORMS)
    bands[:, 1:, _OFFSET] = 1
    # The least scale; the three rows' weights; those of the parent, two siblings and two components.
    bands[..., _SCALE_WEIGHTS] = [3, 14, 12, 22, 3, 5, 3, 0, 0]
    bands[:, 0, _SCALE_WEIGHTS] = [2000, 14, 12, 22, 0, 0, 0, 0, 0]
    if is_guided:
        noise = (_JPEG_NOISE + _NOISE_PER_STEP * stops) * LEVELS_PER_STOP * 4 / _NORMS * 64 / _GUIDE_GAIN
        bands[..., _THRESHOLD] = np.rint(noise / 8) * (_ORIENTATIONS > 0) * (_SCALES > 1)
        for component in range(count):
            bands[component, _SCALES > 1, _PREDICTORS.start + component] = _GUIDE_GAIN // 2
            bands[component, 0, _PREDICTORS.start + component] = _GUIDE_GAIN
    return bands


def _fit_prediction(strips: _Strips, step: int, bands: Array) -> None:
    """One round of reweighted least squares, which serves the quiet areas as well as the edges."""
    moments = strips.summed(
        lambda at, out: core.wavelet_prediction_moments(strips.all[at], (step, bands), out),
        *bands.shape[:2],
        5,
        6,
    )[:, 1:]
    products = moments[..., :5]
    ridge = (1e-3 * np.diagonal(products, axis1=-2, axis2=-1)[..., None] + 2) * np.eye(5)
    weights = np.linalg.solve(products + ridge, moments[..., 5:])[..., 0]
    bands[:, 1:, _PREDICTORS] = np.rint(64 * weights).clip(-1024, 1024)


def _fit_scales(strips: _Strips, step: int, bands: Array) -> None:
    """Fit each band's expected magnitude. The three coarsest scales have few samples, and share weights."""
    moments = strips.summed(
        lambda at, out: core.wavelet_scale_moments(strips.all[at], (step, bands), out),
        *bands.shape[:2],
        9,
        10,
    )
    shared = np.concatenate([moments[:, 1:10].sum(axis=1, keepdims=True), moments[:, 10:]], axis=1)
    units = np.array([1, *[1 / 64] * 8])
    prior = bands[0, -1, _SCALE_WEIGHTS] * units
    weights = np.rint(_nonnegative_fit(shared, prior) / units)
    bands[:, 1:, _SCALE_WEIGHTS] = np.minimum(weights, [32767, *[63] * 8])[:, [0] * 9 + [*range(1, 7)]]


def _nonnegative_fit(moments: Array, prior: Array) -> Array:
    """Least squares, pulled a little towards `prior`. Weights that come out negative are left out."""
    products, targets = moments[..., :-1], moments[..., -1]
    pull = 2e-3 * np.diagonal(products, axis1=-2, axis2=-1) + 1e-6
    is_dropped = np.zeros(targets.shape, bool)
    for _ in range(3):
        held = np.where(is_dropped, 1e6 * pull, pull)
        wanted = targets + pull * prior
        weights = np.linalg.solve(products + held[..., None] * np.eye(len(prior)), wanted[..., None])[..., 0]
        is_dropped |= weights < 0
    return np.where(is_dropped, 0, weights)


def _tables_of(first: int, shift: int, count: int) -> Array:
    """Each context's table."""
    return (np.arange(_CONTEXTS) - first >> shift).clip(0, count - 1)


def _fit_tables(counts: Array) -> tuple[int, int, Array]:
    """`first_context`, `context_shift` and the token weights. The rare contexts at each end share a table."""
    sums = np.cumsum(counts.sum(axis=1))
    few = min(_LEAST_TABLE_COUNT // 4, sums[-1] // 64)
    first, last = np.searchsorted(sums, (few + 1, sums[-1] - few)).clip(0, _CONTEXTS - 1).tolist()
    shift = int(_LEAST_TABLE_COUNT * (last - first) > sums[-1] // 4)
    totals = np.zeros(((max(last - first, 0) >> shift) + 1, _TOKENS), np.int64)
    np.add.at(totals, _tables_of(first, shift, len(totals)), counts)
    totals[:, 0] += ~totals.any(axis=1)
    # A weight is the square root of a count, whose sampling noise is the same for every token.
    gains = np.minimum(0.5, 100 / np.sqrt(totals.sum(axis=1, keepdims=True)))
    return first, shift, np.maximum(np.rint(np.sqrt(totals) * gains), totals > 0).astype(np.int64)


def _frequencies(weights: Array) -> Array:
    """How many slots each token has in each table, in rows of 32."""
    present, mass = np.cumsum(weights > 0, axis=1), np.cumsum(weights * weights, axis=1)
    ends = present + mass * (_SLOTS - present[:, -1:]) // mass[:, -1:]
    return np.pad(np.diff(ends, prepend=0), ((0, 0), (0, 32 - _TOKENS))).astype(np.uint32)
