"""Codes one tile of a group of channels: each plane by the mapping and the coder that suit it."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from hdrcodec._model.picture import Array
from hdrcodec._model.structs import CONSTANT, COPY, DEFLATED, Plane, Tile
from hdrcodec._residual import repeats, words
from hdrcodec._residual.fast import plane as fast
from hdrcodec._residual.general import packing
from hdrcodec._residual.general.plane_encoder import PlaneEncoder
from hdrcodec._residual.palette import fit_palettes
from hdrcodec._residual.workplace import Guidance, Workplace

CodedTile = tuple[Tile, list[bytes]]
"""A tile's fields and its streams."""

_NOISELESS_BITS = (0.05, 1.5)  # A sample. Below, little can be gained; above, noise hides the rounding.
_WORTH_SLOWER = 0.8


def encode_tile(
    channels: Sequence[Array],
    rgbe: bool,
    guidance: Sequence[Guidance | None],
    place: Workplace,
    plane_size: Callable[[Plane], int],
) -> CodedTile:
    """`channels` are contiguous and native. Those that the base shows have `guidance`."""
    kinds = words.word_types([channel.dtype for channel in channels], rgbe)
    rasters = words.split(channels, rgbe)
    planes, streams, coder = [], [], _Coder(place, rasters[0])
    for index, (raster, kind) in enumerate(zip(rasters, kinds, strict=True)):
        if trivial := _uncoded(raster, rasters[:index]):
            planes.append(trivial)
            continue
        guide = guidance[kind.channel] if kind.meaning != "difference" and index < len(channels) else None
        fields, strips, keep = coder.encode(raster, kind, channels[kind.channel].dtype, guide)
        deflated = None
        if repeats.may_deflate(raster):
            size = sum(map(len, strips))
            if size < 1 << 14:  # The model is counted only where it can matter, since that means building it.
                size += plane_size(fields)
            deflated = repeats.try_deflate(raster, place.strips, size)
        if deflated:
            fields, strips = Plane(DEFLATED, from_west=deflated[0]), deflated[1]
        else:
            keep()
        planes.append(fields)
        streams.append(strips)
    by_strip = [plane[index] for index in range(len(place.strips)) for plane in streams]
    checksums = [words.checksum([channel[rows] for channel in channels]) for rows in place.strips]
    return Tile(planes, np.array(checksums), np.array([*map(len, by_strip)])), by_strip


def _uncoded(plane: Array, earlier: list[Array]) -> Plane | None:
    """The fields of a plane that is constant, or repeats an earlier one, as in a grey render."""
    probe = np.s_[::17, ::17]
    if (plane[probe] == plane[0, 0]).all() and (plane == plane[0, 0]).all():
        return Plane(CONSTANT, constant=int(plane[0, 0]))
    for index, other in enumerate(earlier):
        if other.dtype == plane.dtype and (other[probe] == plane[probe]).all() and (other == plane).all():
            return Plane(COPY, source=index)
    return None


class _Coded(NamedTuple):
    """A plane's fields and streams, and what to call if they are kept."""

    fields: Plane
    streams: list[bytes]
    keep: Callable[[], None]

    @property
    def bits(self) -> int:
        return 8 * sum(map(len, self.streams))


class _Coder:
    """Predicts planes from those that were kept before them."""

    def __init__(self, place: Workplace, first_raster: Array) -> None:
        self._place, self._peaks = place, first_raster
        self._is_fast = place.effort.is_fast
        self._fast: list[fast.FastPlane] = []
        self._levels: list[tuple[bool, Array]] = []

    def encode(
        self, raster: Array, kind: words.WordType, dtype: np.dtype[Any], guide: Guidance | None
    ) -> _Coded:
        """A nearly noiseless first plane is tried in finer levels too. If they win, the tile takes them."""
        coded = self._encode_fast(raster, kind, dtype, guide) if self._is_fast else None
        if not coded:
            return self._encode_levels(raster, kind, dtype, guide, may_have_palette=not self._is_fast)
        is_noiseless = _NOISELESS_BITS[0] < coded.bits / raster.size < _NOISELESS_BITS[1]
        if is_noiseless and self._place.effort.curved and not self._fast:
            finer = self._encode_levels(raster, kind, dtype, guide, may_have_palette=True)
            if finer.bits < _WORTH_SLOWER * coded.bits:
                self._is_fast = False
                return finer
        return coded

    def _encode_fast(
        self, raster: Array, kind: words.WordType, dtype: np.dtype[Any], guide: Guidance | None
    ) -> _Coded | None:
        is_ratio = kind.meaning == "difference"
        palettes = None if is_ratio else fit_palettes(raster, kind, dtype, fast.GRID, self._place.effort)
        if not is_ratio and not palettes:
            return None
        # Later planes learn from the first most of what their own guides would tell them.
        encoder = fast.FastEncoder(
            raster.shape, self._fast[:-3:-1], None if self._fast else guide, len(self._fast) % 3, self._place
        )
        coded = encoder.encode_palettes(palettes) if palettes else encoder.encode_ratios(raster, self._peaks)
        return _Coded(*coded, lambda: self._fast.append(encoder.plane))

    def _encode_levels(
        self,
        raster: Array,
        kind: words.WordType,
        dtype: np.dtype[Any],
        guide: Guidance | None,
        *,
        may_have_palette: bool,
    ) -> _Coded:
        place, effort = self._place, self._place.effort
        is_ratio = kind.meaning == "difference"
        palettes = None
        if may_have_palette and not is_ratio:
            palettes = fit_palettes(raster, kind, dtype, packing.grid_of(effort), effort)
        divisors = words.divisors(self._peaks) if is_ratio else None
        packed = packing.pack(raster, kind, dtype, palettes, divisors)
        is_direct = not is_ratio and not palettes
        guide = guide if effort.thorough or not self._levels else None
        encoder = PlaneEncoder(
            packed, guide, divisors, self._references(is_direct), len(self._levels) % 3, place
        )
        return _Coded(*encoder.encode(), lambda: self._levels.append((is_direct, encoder.states)))

    def _references(self, is_direct: bool) -> list[Array]:
        """The last two planes, while their levels are alike: direct ones are thousands of times finer."""
        references = []
        for was_direct, states in self._levels[:-3:-1]:
            if was_direct != is_direct:
                break
            references.append(states)
        return references
