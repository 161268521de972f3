"""Restores the strips of one TILE chunk."""

from collections.abc import Callable, Sequence
from itertools import accumulate
from typing import Any

import numpy as np

from hdrcodec._core import codec as core
from hdrcodec._model import structs
from hdrcodec._model.errors import DamagedError, require
from hdrcodec._model.picture import Array
from hdrcodec._residual import nbc, repeats, words
from hdrcodec._residual.levels import mapping, tables
from hdrcodec._residual.levels.kernels import (
    SCALE_TAPS,
    STREAM_PADDING,
    Scratch,
    StripPlane,
    block_slices,
    shear,
    sheared_size,
    strip_slices,
    tap_count,
    use_vector,
)
from hdrcodec._residual.words import WordType

_IDENTITY = np.arange(256, dtype=np.uint32)


class _PlaneDecoder:
    """The expanded model of a plane that is predicted."""

    def __init__(
        self, fields: structs.Plane, kind: WordType, strips: list[slice], width: int, earlier: int
    ) -> None:
        model = fields.model
        assert model
        self._references = model.references
        self._fields, self._kind, self._words = fields, kind, None
        self._blocks = block_slices(strips, width, model.block_shift)
        self._palettes = np.zeros(self._blocks[-1].stop, np.uint8)
        if fields.palette:
            palettes = mapping.expand_palettes(fields.palette, kind)
            self._predictor = mapping.palette_predictor(palettes)
            self._words = mapping.words_by_code(palettes, kind)
            if fields.palette.subsets:
                self._palettes = self._choices(fields.palette, "block_palettes", len(palettes.members))
            else:
                require(not len(fields.palette.block_palettes), "block_palettes")
        elif fields.mapping == structs.DIRECT:
            require(kind.size == 4, "mapping")
            self._predictor = mapping.direct_predictor()
        else:
            require(kind.meaning == "difference", "mapping")
            self._predictor = mapping.ratio_predictor()
        for code in model.anchors:
            mapping.set_anchor(self._predictor, code)
        require(model.references <= earlier, "references")
        taps = tap_count(len(model.guides), model.references)
        require(len(model.weights) == model.sets * taps, "weights")
        require(len(model.scale_weights) == model.sets * SCALE_TAPS, "scale_weights")
        self._predictor.block_shift = model.block_shift
        self._predictor.weights = np.cumsum(model.weights.reshape(taps, -1).T, axis=0, dtype=np.int32).copy(
            "C"
        )
        self._predictor.scale_weights = model.scale_weights.reshape(SCALE_TAPS, -1).T.copy("C")
        self._sets = self._choices(model, "block_sets", model.sets)
        self._guides = [(guide.component, nbc.guide_table(guide)) for guide in model.guides]
        self._tables = tables.decoding_tables(model.context_tables, model.token_weights)

    def _choices(self, fields: object, name: str, count: int) -> Array:
        choices: Array = getattr(fields, name)
        require(len(choices) == self._blocks[-1].stop and choices.view(np.uint32).max() < count, name)
        return choices.astype(np.uint8)

    def decode(
        self,
        index: int,
        shape: tuple[int, int],
        stream: memoryview,
        shown: Callable[[int], Array],
        rasters: list[Array],
        states: list[Array],
        scratch: Scratch,
    ) -> Array:
        """The words of strip `index`, given the earlier planes' `rasters` and `states`. Adds its state."""
        size = sheared_size(*shape)
        codes, averages, guide, divisors = scratch.take("plane", 4, size)
        plane = StripPlane(*shape, codes, scratch.take(("state", len(states) % 3), 2 * size), averages)
        plane.block_sets, plane.block_palettes = (
            self._sets[self._blocks[index]],
            self._palettes[self._blocks[index]],
        )
        references = states[::-1][: self._references]
        plane.first_reference, plane.second_reference, *_ = *references, None, None
        for component, table in self._guides:
            plane.guide = shear(shown(component), table, guide)
        if self._fields.mapping == structs.RATIO:
            plane.divisors = shear(words.divisors(rasters[0]), _IDENTITY, divisors)
        padded = b"".join([stream, STREAM_PADDING])
        require(core.decode(use_vector(), self._predictor, plane, padded, self._tables), "stream")
        states.append(plane.state)
        raster = np.empty(shape, self._kind.dtype)
        core.unshear(raster, shape, raster.itemsize, self._words, codes)
        if self._fields.mapping == structs.DIRECT:
            return words.from_direct_codes(raster, self._kind, self._fields.zero_bits)
        return raster


class TileDecoder:
    """A tile whose strips can be restored in any order, from any thread."""

    def __init__(
        self,
        tile: structs.Tile,
        rest: memoryview,
        shape: tuple[int, int],
        strip_rows: int,
        dtypes: Sequence[Any],
        rgbe: bool,
    ) -> None:
        self._fields = tile
        self._width, self._dtypes, self._rgbe = shape[1], dtypes, rgbe
        self._kinds = words.word_types(dtypes, rgbe)
        self.strips = strip_slices(shape[0], strip_rows)
        require(len(self._fields.planes) == len(self._kinds), "planes")
        self._checksums = self._fields.strip_checksums.view(np.uint32).tolist()
        require(len(self._checksums) == len(self.strips), "strip_checksums")
        self._planes: dict[int, _PlaneDecoder] = {}
        for index, (fields, kind) in enumerate(zip(self._fields.planes, self._kinds, strict=True)):
            if fields.mapping == structs.CONSTANT:
                require(fields.constant < 256**kind.size, "constant")
            elif fields.mapping == structs.COPY:
                require(fields.source < index and self._kinds[fields.source].size == kind.size, "source")
            elif fields.mapping in structs.PREDICTED:
                self._planes[index] = _PlaneDecoder(fields, kind, self.strips, self._width, len(self._planes))
        self._streams_per_strip = sum(
            plane.mapping not in (structs.CONSTANT, structs.COPY) for plane in self._fields.planes
        )
        lengths = self._fields.stream_lengths.view(np.uint32).tolist()
        require(
            len(lengths) == len(self.strips) * self._streams_per_strip and sum(lengths) == len(rest),
            "stream_lengths",
        )
        self._streams = [
            rest[end - length : end] for length, end in zip(lengths, accumulate(lengths), strict=True)
        ]

    def decode_strip(self, index: int, shown: Callable[[int], Array], scratch: Scratch) -> list[Array]:
        """Each channel's samples. `shown` gives a component of the decoded base under this strip."""
        shape = (self.strips[index].stop - self.strips[index].start, self._width)
        streams = iter(self._streams[index * self._streams_per_strip :])
        rasters: list[Array] = []
        states: list[Array] = []
        for number, (fields, kind) in enumerate(zip(self._fields.planes, self._kinds, strict=True)):
            if number in self._planes:
                raster = self._planes[number].decode(
                    index, shape, next(streams), shown, rasters, states, scratch
                )
            elif fields.mapping == structs.DEFLATED:
                raster = repeats.restore(next(streams), shape, kind.dtype, fields.from_west)
            elif fields.mapping == structs.COPY:
                raster = rasters[fields.source]
            else:
                raster = np.full(shape, fields.constant, kind.dtype)
            rasters.append(raster)
        channels = words.join(rasters, self._dtypes, self._rgbe)
        if words.checksum(channels) != self._checksums[index]:
            raise DamagedError("the HDR master is damaged: restored samples fail their checksum")
        return channels
