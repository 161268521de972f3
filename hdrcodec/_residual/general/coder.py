"""The general coder's encoder: fits each plane's model, and codes its strips."""

import threading
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np

from hdrcodec._core import codec as core
from hdrcodec._core.calls import use_vector
from hdrcodec._model.picture import Array
from hdrcodec._model.structs import MAX_TILE_SIDE, Model, Plane
from hdrcodec._residual import nbc, words
from hdrcodec._residual import weights as fitting
from hdrcodec._residual.general import packing, tables
from hdrcodec._residual.general.packing import (
    CONTEXTS,
    LANES,
    SCALE_TAPS,
    TOKENS,
    Packed,
    StripPlane,
    block_slices,
    blocks_across,
    shear,
    tap_count,
)
from hdrcodec._residual.interface import Coded, Guidance, WordPlane, Workplace, sheared_size
from hdrcodec._residual.palette import RANKED, fit_palettes

_WINDOW = 128  # The sheared columns of each strip that the first fit uses.
_WIDEST_SPACING = 4  # Its blocks have half the rows of the fast coder's.
_SCALE_ONE = 256
_FIRST_SCALE_WEIGHTS = np.array([0, 0.12, 0.06, 0.32, 0, 0, 0])
# Bits per sample. Below this range little can be gained, and above it noise hides the rounding of levels.
_NOISELESS_BITS = (0.05, 1.5)
_NOISY_BUSY_BITS = 2.5  # For each sample outside a run.
_WORTH_SLOWER = 0.8  # Of the rival's size.


class GeneralCoder:
    """Takes every plane that has no rival.

    It also tries the first plane of a rival if that is nearly noiseless, since its finer levels can then
    predict much better. If they do, it takes the rest of the tile too.
    """

    def __init__(self, planes: Sequence[WordPlane], place: Workplace) -> None:
        self._planes, self._place = planes, place
        self._kept: list[tuple[bool, Array]] = []

    def encode(self, index: int, rival: Coded | None) -> Coded | None:
        plane = self._planes[index]
        if not rival:
            return self._encode(plane)
        is_noiseless = _NOISELESS_BITS[0] < 8 * rival.stream_bytes / plane.words.size < _NOISELESS_BITS[1]
        if not is_noiseless or not self._place.effort.curved or rival.has_references or len(rival.planes) > 1:
            return None
        if not (palette := rival.planes[0].palette) or len(palette.key_gaps) < RANKED:
            return None  # It has no curve of levels to refine.
        if 8 * rival.stream_bytes > _NOISY_BUSY_BITS * plane.busy_share * plane.words.size:
            return None  # It only looks noiseless because most of it is flat.
        coded = self._encode(plane)
        is_better = coded.stream_bytes < _WORTH_SLOWER * rival.stream_bytes
        return replace(coded, retires_rival=True) if is_better else None

    def _encode(self, plane: WordPlane) -> Coded:
        effort, kept = self._place.effort, self._kept
        is_ratio = plane.kind.meaning == "difference"
        palettes = None if is_ratio else fit_palettes(plane, packing.grid_of(effort), effort)
        divisors = words.divisors(self._planes[0].words) if is_ratio else None
        packed = packing.pack(plane.words, plane.kind, plane.dtype, palettes, divisors)
        is_direct = not is_ratio and not palettes
        guidance = plane.guidance if effort.thorough or not kept else None
        references = self._references(is_direct)
        encoder = _PlaneEncoder(packed, guidance, divisors, references, len(kept) % 3, self._place)
        fields, streams = encoder.encode()
        return Coded(
            [fields],
            [streams],
            lambda: kept.append((is_direct, encoder.states)),
            has_references=bool(references),
        )

    def _references(self, is_direct: bool) -> list[Array]:
        """Up to two latest planes. Direct planes and others don't mix: direct levels are far finer."""
        references = []
        for was_direct, states in self._kept[:-3:-1]:
            if was_direct != is_direct:
                break
            references.append(states)
        return references


class _PlaneEncoder:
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
        """`references` are earlier planes' states, latest first. `slot` names scratch they do not use."""
        self._packed, self._predictor, self._place = packed, packed.predictor, place
        self._vector, self._spacing = use_vector(), min(place.effort.spacing, _WIDEST_SPACING)
        self._predictor.block_shift = place.effort.block_shift
        self._guides = (
            [nbc.fit_guide(guidance, packed.samples, packed.levels_by_id, 0, packed.level_at, place.effort)]
            if guidance
            else []
        )
        self._references = len(references)
        self._taps = tap_count(len(self._guides), len(references))
        width = packed.samples.shape[1]
        self._blocks = block_slices(place.strips, width, place.effort.block_shift)
        self._sets = np.zeros(self._blocks[-1].stop, np.uint8)
        self._size = sheared_size(place.strips[0].stop, width)
        self.states = place.scratch.take(("states", slot), len(place.strips), 2 * self._size)
        self._planes = self._shear(guidance, divisors, references)

    def encode(self) -> tuple[Plane, list[bytes]]:
        """The `Plane` struct, and each strip's stream."""
        self._fit_scale(self._fit_weights())
        predictor, planes = self._predictor, self._planes
        assert predictor.weights is not None
        assert predictor.scale_weights is not None
        tokens = self._place.scratch.take("tokens", len(planes), 2 * self._size)
        fitted = tables.fit_tables(self._tokenize(tokens), self._place.effort.table_scales)
        intervals = tables.encoding_intervals(*fitted)
        streams = self._each(
            lambda i: core.write_stream(self._vector, (planes[i].rows, planes[i].width), tokens[i], intervals)
        )
        model = Model(
            self._guides,
            self._references,
            [predictor.anchor_code] if predictor.anchored else [],
            predictor.block_shift,
            len(predictor.weights),
            np.diff(predictor.weights, axis=0, prepend=0).T,
            predictor.scale_weights.T,
            self._sets,
            *fitted,
        )
        return replace(self._packed.fields, model=model), streams

    def _each(self, work: Callable[[int], Any]) -> list[Any]:
        return list(self._place.map(work, range(len(self._place.strips))))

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
            height, width = samples.shape
            plane = StripPlane(height, width, shear(samples, None, codes), self.states[index], averages)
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

    def _use(self, weights: Array, windows: list[tuple[int, int]]) -> None:
        """Adopt weights, and measure their errors in a window of each strip's columns."""
        self._predictor.weights = np.ascontiguousarray(weights, np.int32)
        scale_weights = np.rint(_FIRST_SCALE_WEIGHTS * _SCALE_ONE).astype(np.int32)
        self._predictor.scale_weights = np.tile(scale_weights, (len(weights), 1))
        self._each(lambda i: core.measure(self._vector, self._predictor, self._planes[i], *windows[i]))

    def _windows(self, length: int) -> tuple[list[tuple[int, int]], Array]:
        """A stretch of each strip, each at another place, and the blocks whose errors are settled in it."""
        windows, blocks = [], []
        shift = self._predictor.block_shift
        for index, (plane, span) in enumerate(zip(self._planes, self._blocks, strict=True)):
            columns = plane.width + 2 * (plane.rows - 1)
            group, across = np.divmod(np.arange(span.stop - span.start), blocks_across(plane.width, shift))
            first = 2 * LANES * group + (across << shift)
            chosen = np.argsort(first, kind="stable")  # The order of the columns in memory.
            if columns <= 2 * length:
                windows.append((0, columns))
            else:
                start = int((0.4 + index * 0.618034) % 1 * (columns - length - 4)) // 16 * 16
                windows.append((start, start + length + 4))
                chosen = chosen[((first >= start + 16) & (first + (1 << shift) <= start + length))[chosen]]
            blocks.append((chosen + span.start).astype(np.uint32))
        return windows, np.concatenate(blocks)

    def _moments(self, blocks: Array, *, of_scale: bool) -> Array:
        depth = fitting.depth(SCALE_TAPS if of_scale else self._taps)
        out = self._place.scratch.take("moments", len(blocks), depth, dtype=np.float32)
        ends = [span.stop for span in self._blocks]
        edges = np.searchsorted(np.searchsorted(ends, blocks, "right"), range(len(ends) + 1)).tolist()

        def measure_strip(index: int) -> None:
            span = slice(edges[index], edges[index + 1])
            own = blocks[span] - np.uint32(self._blocks[index].start)
            plane = self._planes[index]
            core.moments(self._vector, self._predictor, plane, of_scale, self._spacing, own, out[span])

        self._each(measure_strip)
        return out

    def _fit_weights(self) -> Array:
        """Returns the blocks whose errors under the final weights are measured."""
        effort = self._place.effort
        windows, blocks = self._windows(_WINDOW)
        self._use(np.zeros((1, self._taps)), windows)
        weights = fitting.fit_single(self._moments(blocks, of_scale=False), self._taps)
        if effort.passes:
            windows, blocks = self._windows(MAX_TILE_SIDE)
        self._use(weights, windows)
        for _ in range(effort.passes):
            moments = self._moments(blocks, of_scale=False)
            fixed = fitting.fixed_weights(self._taps, tap_count(len(self._guides), 0))
            samples = (LANES << effort.block_shift) // self._spacing
            weights, sets = fitting.fit_sets(moments, weights, self._sets[blocks], fixed, samples, effort)
            self._sets[blocks] = sets
            self._use(weights, windows)
        return blocks

    def _fit_scale(self, measured: Array) -> None:
        """Regress the error on the scale's taps, each sample weighted by the scale of the pass before."""
        assert self._predictor.weights is not None
        effort, count = self._place.effort, len(self._predictor.weights)
        blocks = measured[fitting.spread(len(measured), effort.scale_blocks)]
        for _ in range(effort.scale_passes):
            moments = self._moments(blocks, of_scale=True)
            weights = fitting.fit_scale(moments, self._sets[blocks], count, _FIRST_SCALE_WEIGHTS)
            self._predictor.scale_weights = np.rint(weights * _SCALE_ONE).clip(0, 2**24).astype(np.int32)

    def _tokenize(self, tokens: Array) -> Array:
        """Fill `tokens`, and count them by context."""
        counts: dict[int, Array] = {}
        codes, anchor = self._packed.codes_by_id, self._packed.anchor_id

        def tokenize_strip(index: int) -> None:
            thread = threading.get_ident()
            if thread not in counts:
                counts[thread] = np.zeros((CONTEXTS, TOKENS), np.uint32)
            plane = self._planes[index]
            core.tokenize(self._vector, self._predictor, plane, codes, anchor, tokens[index], counts[thread])

        self._each(tokenize_strip)
        return reduce(np.add, counts.values())
