"""The fast coder's encoder: fits each plane's weights and token tables, and codes its strips."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from hdrcodec._core import codec as core
from hdrcodec._core.calls import use_vector
from hdrcodec._model.picture import Array
from hdrcodec._model.structs import FAST_PALETTE, FAST_RATIO, FastModel, Guide, Plane
from hdrcodec._residual import nbc
from hdrcodec._residual import weights as fitting
from hdrcodec._residual.interface import Coded, Guidance, WordPlane, Workplace, sheared_size
from hdrcodec._residual.palette import IDS, Grid, Palettes, fit_palettes

GRID = Grid(levels=1 << 16, block_rows=16, block_shift=5)

# As in _core/lib/residual/fast/fast.h.
_CONTEXTS, _TOKENS, _FINE_TOKENS = 64, 45, 256
_FLIP = 0x8000
_RATIO_ZERO = 256
_SPARE_POSITIONS = 32
_MAX_WEIGHT = 1000
_OWN_TAPS, _GUIDE_TAPS, _REFERENCE_TAPS = 8, 10, (0, 9, 14)
_SCALE_UNITS = np.array([32, *[1 << 16] * 5])
_FIRST_SCALE_WEIGHTS = np.array([0, 0.24, 0.12, 0.64, 0, 0])

_SCALE_COLUMNS = 256  # Of all strips together, that the scale is fitted on.
_FIRST_BLOCKS = 64


@dataclass(eq=False)
class FastPlane:
    """A plane of a tile as the kernels take it. Its arrays of samples are sheared, strip after strip."""

    height: int
    width: int
    strip_rows: int
    levels: Array
    errors: Array
    words: Array
    weights: Array
    scale_weights: Array
    block_sets: Array
    block_palettes: Array
    guide: Array | None = None
    peaks: Array | None = None
    first_levels: Array | None = None
    first_errors: Array | None = None
    second_levels: Array | None = None
    second_errors: Array | None = None
    positions: Array | None = None
    widenings: Array | None = None
    keys: int = 1
    last_level: int = 0
    anchored: bool = False
    anchor_level: int = 0


class FastCoder:
    """Takes Radiance differences and planes that fit a palette, at the efforts that prefer speed."""

    def __init__(self, planes: Sequence[WordPlane], place: Workplace) -> None:
        self._planes, self._place = planes, place
        self._kept: list[FastPlane] = []

    def encode(self, index: int, rival: Coded | None) -> Coded | None:
        plane, place, kept = self._planes[index], self._place, self._kept
        if rival or not place.effort.prefers_speed:
            return None
        is_ratio = plane.kind.meaning == "difference"
        palettes = None if is_ratio else fit_palettes(plane, GRID, place.effort)
        if not is_ratio and not palettes:
            return None
        # Only the first plane is guided: for the others, the reference to it predicts nearly as well.
        guidance = None if kept else plane.guidance
        encoder = _PlaneEncoder(plane.words.shape, kept[:-3:-1], guidance, len(kept) % 3, place)
        if palettes:
            fields, streams = encoder.encode_palettes(palettes)
        else:
            fields, streams = encoder.encode_ratios(plane.words, self._planes[0].words)
        return Coded([fields], [streams], lambda: kept.append(encoder.plane), has_references=bool(kept))


class _PlaneEncoder:
    """One plane of a tile. Later planes refer to its `plane`."""

    def __init__(
        self,
        shape: tuple[int, ...],
        references: list[FastPlane],
        guidance: Guidance | None,
        slot: int,
        place: Workplace,
    ) -> None:
        """`references` are earlier planes, latest first. `slot` names scratch that they do not use."""
        self._place, self._references, self._guidance = place, references, guidance
        self._vector = use_vector()
        self._taps = _OWN_TAPS + _GUIDE_TAPS * bool(guidance) + _REFERENCE_TAPS[len(references)]
        self._size = len(place.strips) * sheared_size(place.strip_rows, shape[1])
        blocks = -(-shape[0] // GRID.block_rows) * GRID.across(shape[1])
        self.plane = plane = FastPlane(
            shape[0],
            shape[1],
            place.strip_rows,
            self._sheared(("levels", slot)),
            self._sheared(("errors", slot)),
            self._sheared("words"),
            np.zeros((1, self._taps), np.int32),
            (_FIRST_SCALE_WEIGHTS * _SCALE_UNITS).astype(np.uint16),
            np.zeros(blocks, np.uint8),
            np.zeros(blocks, np.uint8),
        )
        plane.guide = self._sheared("guide") if guidance else None
        for order, reference in zip(("first", "second"), references, strict=False):
            vars(plane).update({f"{order}_levels": reference.levels, f"{order}_errors": reference.errors})

    def encode_palettes(self, palettes: Palettes) -> tuple[Plane, list[bytes]]:
        """The fields of a fast palette plane, and each strip's stream."""
        plane, levels = self.plane, palettes.levels.astype(np.uint16)
        plane.keys, plane.last_level = len(levels), int(levels[-1])
        plane.anchored, plane.anchor_level = palettes.anchor is not None, int(levels[palettes.anchor or 0])
        plane.positions = self._place.scratch.take(
            "positions", len(palettes.members), plane.last_level + 1 + _SPARE_POSITIONS, dtype=np.uint16
        )
        by_id = self._place.scratch.take("members", len(palettes.members), IDS, 2, dtype=np.uint16)
        widenings = [
            core.fast_palette(self._vector, levels, palettes.present, *palette)
            for palette in zip(palettes.members, plane.positions, by_id, strict=True)
        ]
        plane.widenings = np.array(widenings, np.int8)
        if len(palettes.members) > 1:
            plane.block_palettes = palettes.fields.block_palettes
        guides = []
        if self._guidance:
            guides = [
                nbc.fit_guide(
                    self._guidance, palettes.ids, by_id[0, :, 0], _FLIP, palettes.level_at, self._place.effort
                )
            ]
            table = (nbc.guide_table(guides[0]) ^ _FLIP).astype(np.uint16)
            self._each(core.fast_shear, self._guidance.shown, table, plane.guide)
        model, streams = self._encode(palettes.ids, by_id, guides, palettes.anchor)
        return Plane(FAST_PALETTE, palette=palettes.fields, fast_model=model), streams

    def encode_ratios(self, differences: Array, peaks: Array) -> tuple[Plane, list[bytes]]:
        """The same for a difference of Radiance mantissas."""
        self.plane.peaks = self._sheared("guide")
        self._each(core.fast_shear, peaks, None, self.plane.peaks)
        model, streams = self._encode(differences.astype(np.uint16) + np.uint16(_RATIO_ZERO), None, [], None)
        return Plane(FAST_RATIO, fast_model=model), streams

    def _encode(
        self, ids: Array, by_id: Array | None, guides: list[Guide], anchor: int | None
    ) -> tuple[FastModel, list[bytes]]:
        plane = self.plane
        self._each(core.fast_identify, ids, by_id)
        self._fit_weights()
        self._fit_scale()
        symbols = self._sheared("symbols")

        def tokenize(vector: bool, plane: FastPlane, strips: tuple[int, int]) -> Array:
            counts = np.zeros((_CONTEXTS, _FINE_TOKENS), np.uint32)
            core.fast_tokenize(vector, plane, strips, symbols, counts)
            return counts

        first, *others = self._each(tokenize)
        fitted = fit_tables(sum(others, first))
        streams = self._each(
            core.fast_write, symbols, (fitted.by_symbol, fitted.table_shifts, fitted.token_weights)
        )
        weights = plane.weights.T.copy()
        weights[:, 1:] -= weights[:, :-1]
        model = FastModel(
            guides,
            len(self._references),
            [] if anchor is None else [anchor],
            len(plane.weights),
            weights,
            plane.scale_weights,
            plane.block_sets,
            fitted.context_tables,
            fitted.table_shifts,
            fitted.token_weights,
        )
        return model, [stream for share in streams for stream in share]

    def _sheared(self, purpose: object) -> Array:
        return self._place.scratch.take(("fast", purpose), self._size, dtype=np.uint16)

    def _each(self, kernel: Callable[..., Any], *arguments: object) -> list[Any]:
        """Run a kernel on each thread's share of the strips."""
        return list(
            self._place.map(
                lambda strips: kernel(self._vector, self.plane, strips, *arguments), self._place.shares
            )
        )

    def _moments(self, blocks: Array) -> Array:
        out = self._place.scratch.take("moments", len(blocks), fitting.depth(self._taps), dtype=np.float32)
        self._each(core.fast_moments, self._place.effort.spacing, blocks, out)
        return out

    def _use(self, weights: Array) -> None:
        self.plane.weights = np.maximum(np.minimum(weights, _MAX_WEIGHT), -_MAX_WEIGHT)

    def _fit_weights(self) -> None:
        effort, plane = self._place.effort, self.plane
        count = len(plane.block_sets)
        some = fitting.spread(count, min(_FIRST_BLOCKS, max(count // 4, 16)))
        self._use(fitting.fit_single(self._moments(some), self._taps))
        if effort.passes:
            fixed = fitting.fixed_weights(self._taps, _OWN_TAPS + _GUIDE_TAPS * bool(self._guidance))
            moments = self._moments(np.arange(count, dtype=np.uint32))
            samples = (GRID.block_rows << GRID.block_shift) // effort.spacing
            weights, plane.block_sets = fitting.fit_sets(
                moments, plane.weights, plane.block_sets, fixed, samples, effort
            )
            self._use(weights)

    def _fit_scale(self) -> None:
        """Regress the error on the scale's features, in a stretch of each strip."""
        count, taps = len(self._place.strips), len(_SCALE_UNITS)
        sums = np.zeros((count, fitting.depth(taps)), np.float32)
        self._each(core.fast_scale_moments, 16 + min(_SCALE_COLUMNS // count, 32), sums)
        (weights,) = fitting.fit_scale(sums, np.zeros(count, np.uint8), 1, _FIRST_SCALE_WEIGHTS)
        self.plane.scale_weights = np.minimum(np.rint(weights * _SCALE_UNITS), 0xFFFF).astype(np.uint16)


class Tables(NamedTuple):
    """Three fields of `FastModel`, and the encoder's table * 45 + token for each context and fine token."""

    context_tables: Array
    table_shifts: Array
    token_weights: Array
    by_symbol: Array


def fit_tables(counts: Array) -> Tables:
    """The token tables for `counts[context, fine token]`."""
    room = Tables(
        np.empty(_CONTEXTS, np.int32),
        np.empty(_CONTEXTS, np.uint8),
        np.empty((_CONTEXTS, _TOKENS), np.int32),
        np.empty((_CONTEXTS, _FINE_TOKENS), np.uint16),
    )
    count = core.fit_fast_tables(counts, room)
    return room._replace(table_shifts=room.table_shifts[:count], token_weights=room.token_weights[:count])
