"""Fits the model of one plane of a tile, and codes its strips."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from hdrcodec._codec import _native, clustering, nbc, regression, tables
from hdrcodec._codec.effort import Effort
from hdrcodec._codec.kernels import (
    CONTEXTS,
    OWN_TAPS,
    SCALE_TAPS,
    TOKENS,
    WEIGHT_ONE,
    WINDOW_TAPS,
    Scratch,
    StripPlane,
    block_slices,
    shear,
    sheared_size,
    use_vector,
)
from hdrcodec._codec.packing import Packed
from hdrcodec._codec.workers import Map
from hdrcodec._picture import Array

_FIRST_BLOCKS = 160
_SCALE_ONE = 256
_FIRST_SCALE_WEIGHTS = np.array([0, 0.12, 0.06, 0.04, 0.04, 0.24, 0, 0, 0, 0, 0, 0])
_SCALE_RIDGE = 200 * 48.0**2


@dataclass(frozen=True)
class Guidance:
    """The component of the decoded base that shows a plane.

    Attributes:
        inverse: The sample value of each base value by the inverse tone curve, to use in place of NBC.
    """

    component: int
    shown: Array
    inverse: Array | None


@dataclass(frozen=True)
class Workplace:
    """What the planes of a tile share."""

    strips: list[slice]
    effort: Effort
    scratch: Scratch
    map: Map


class PlaneEncoder:
    """One plane of a tile, sheared strip by strip. Later planes refer to its `states`."""

    def __init__(
        self,
        packed: Packed,
        guidance: Guidance | None,
        divisors: Array | None,
        references: Sequence[Array],
        slot: int,
        place: Workplace,
    ) -> None:
        """`references` are the states of earlier planes, latest first. `slot` differs from theirs."""
        self._packed, self._predictor, self._place = packed, packed.predictor, place
        self._vector = use_vector()
        self._predictor.block_shift = place.effort.block_shift
        self._guides = [] if guidance is None else [self._fit_guide(guidance)]
        self._references = len(references)
        self._taps = OWN_TAPS + WINDOW_TAPS * (len(self._guides) + len(references))
        width = packed.samples.shape[1]
        self._blocks = block_slices(place.strips, width, place.effort.block_shift)
        self._sets = np.zeros(self._blocks[-1].stop, np.uint8)
        self._size = sheared_size(place.strips[0].stop, width)
        self.states = place.scratch.take(("states", slot), len(place.strips), 2 * self._size)
        self._planes = self._shear(guidance, divisors, references)

    def encode(self) -> tuple[dict[str, Any], list[bytes]]:
        """The `Plane` struct, and each strip's stream."""
        self._fit_weights()
        self._fit_scale()
        predictor, planes = self._predictor, self._planes
        assert predictor.weights is not None
        assert predictor.scale_weights is not None
        tokens = self._place.scratch.take("tokens", len(planes), 2 * self._size)
        fitted = tables.fit_tables(self._tokenize(tokens))
        intervals = tables.encoding_intervals(fitted)
        streams = self._each(
            lambda i: _native.write_stream((planes[i].rows, planes[i].width), tokens[i], intervals)
        )
        model = {
            "guides": self._guides,
            "references": self._references,
            "anchors": [predictor.anchor_code] if predictor.anchored else [],
            "block_shift": predictor.block_shift,
            "sets": len(predictor.weights),
            "weights": np.diff(predictor.weights, axis=0, prepend=0).T,
            "scale_weights": predictor.scale_weights.T,
            "block_sets": self._sets,
            **fitted,
        }
        return {**self._packed.fields, "model": model}, streams

    def _each(self, work: Callable[[int], Any]) -> list[Any]:
        return list(self._place.map(work, range(len(self._place.strips))))

    def _fit_guide(self, guidance: Guidance) -> dict[str, Any]:
        packed = self._packed
        if guidance.inverse is not None:
            return nbc.guide_fields(guidance.component, packed.level_at(guidance.inverse))
        step = 3 if packed.samples.size > 1 << 16 else 1
        samples = packed.samples[::step, ::step]
        levels = samples.view(np.int32) if packed.levels_by_id is None else packed.levels_by_id.take(samples)
        return nbc.guide_fields(guidance.component, nbc.measure_table(guidance.shown[::step, ::step], levels))

    def _shear(
        self, guidance: Guidance | None, divisors: Array | None, references: Sequence[Array]
    ) -> list[StripPlane]:
        packed, strips = self._packed, self._place.strips
        buffers = self._place.scratch.take("planes", len(strips), 3, self._size)
        guide_table = nbc.guide_table(self._guides[0]) if guidance else None
        palettes = np.zeros_like(self._sets) if packed.block_palettes is None else packed.block_palettes

        def shear_strip(index: int) -> StripPlane:
            rows, (codes, averages, side) = strips[index], buffers[index]
            samples = packed.samples[rows]
            plane = StripPlane(*samples.shape, shear(samples, None, codes), self.states[index], averages)
            shear(samples if packed.levels is None else packed.levels[rows], packed.levels_by_id, plane.state)
            if guidance:
                plane.guide = shear(guidance.shown[rows], guide_table, side)
            elif divisors is not None:
                plane.divisors = shear(divisors[rows], np.arange(256, dtype=np.uint32), side)
            plane.first_reference, plane.second_reference, *_ = (
                *(state[index] for state in references),
                None,
                None,
            )
            plane.block_sets, plane.block_palettes = (
                self._sets[self._blocks[index]],
                palettes[self._blocks[index]],
            )
            return plane

        return self._each(shear_strip)

    def _use(self, weights: Array) -> None:
        """Adopt weights, and measure their errors."""
        self._predictor.weights = np.ascontiguousarray(weights, np.int32)
        scale_weights = np.rint(_FIRST_SCALE_WEIGHTS * _SCALE_ONE).astype(np.int32)
        self._predictor.scale_weights = np.tile(scale_weights, (len(weights), 1))
        self._each(lambda index: _native.measure(self._vector, self._predictor, self._planes[index]))

    def _moments(self, blocks: Array, *, of_scale: bool) -> Array:
        depth = len(regression.cells(SCALE_TAPS if of_scale else self._taps)[0])
        out = self._place.scratch.take("moments", len(blocks), depth).view(np.float32)
        edges = np.searchsorted(blocks, [span.start for span in self._blocks] + [len(self._sets)]).tolist()

        def measure_strip(index: int) -> None:
            span = slice(edges[index], edges[index + 1])
            own = blocks[span] - np.uint32(self._blocks[index].start)
            plane = self._planes[index]
            _native.moments(self._vector, self._predictor, plane, of_scale, own, out[span])

        self._each(measure_strip)
        return out

    def _fixed_weights(self) -> Array:
        """Exact predictors that least squares only approaches: for flat, repeated and smooth planes."""
        fixed = np.zeros((2 if self._references else 1, self._taps), np.int32)
        if self._references:
            fixed[1, OWN_TAPS + WINDOW_TAPS * len(self._guides)] = WEIGHT_ONE
        return fixed

    def _fit_weights(self) -> None:
        effort, count = self._place.effort, len(self._sets)
        self._use(np.zeros((1, self._taps)))
        some = self._moments(clustering.spread(count, _FIRST_BLOCKS), of_scale=False)
        weights = clustering.fit_single(some, self._taps)
        self._use(weights)
        for _ in range(effort.passes):
            moments = self._moments(np.arange(count, dtype=np.uint32), of_scale=False)
            weights, self._sets[:] = clustering.fit_sets(
                moments, weights, self._sets, self._fixed_weights(), effort
            )
            self._use(weights)

    def _fit_scale(self) -> None:
        """Regress the error on the scale's taps, each sample weighted by the scale of the pass before."""
        assert self._predictor.weights is not None
        effort, count = self._place.effort, len(self._predictor.weights)
        blocks = clustering.spread(len(self._sets), effort.scale_blocks)
        for _ in range(effort.scale_passes):
            moments = self._moments(blocks, of_scale=True)
            matrices = regression.pooled(moments, self._sets[blocks], np.ones(len(blocks)), count, SCALE_TAPS)
            shared = regression.solve_positive(
                matrices.sum(axis=0)[None], _FIRST_SCALE_WEIGHTS, _SCALE_RIDGE / 8
            )
            weights = regression.solve_positive(matrices, shared[0], _SCALE_RIDGE) if count > 1 else shared
            self._predictor.scale_weights = np.rint(weights * _SCALE_ONE).clip(0, 2**24).astype(np.int32)

    def _tokenize(self, tokens: Array) -> Array:
        """Fill `tokens`, and count them by context."""
        counts = self._place.scratch.take("counts", len(self._planes), CONTEXTS, TOKENS)
        codes = self._packed.codes_by_id

        def tokenize_strip(index: int) -> None:
            counts[index] = 0
            _native.tokenize(
                self._vector, self._predictor, self._planes[index], codes, tokens[index], counts[index]
            )

        self._each(tokenize_strip)
        total: Array = counts.sum(axis=0, dtype=np.uint32)
        return total
