"""Codes a tile of one lossy layer: its words become levels, and what levels cannot say is listed apart."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hdrcodec._model import structs
from hdrcodec._model.picture import Array
from hdrcodec._residual.interface import Coded, Guidance, Workplace
from hdrcodec._residual.nbc import fit_guide
from hdrcodec._residual.wavelet.bands import Guides, code_bands
from hdrcodec._residual.wavelet.curve import LEVEL_COUNT, LEVELS_PER_STOP
from hdrcodec._residual.wavelet.layers import Layer
from hdrcodec._residual.wavelet.light import Light

_MAX_LISTED = 1 << 20  # The elements of one `numbers` field.
_HEADROOM = LEVELS_PER_STOP  # Above the tile's brightest level, so that errors there are not all one way.
_SMALL_PIXELS = 1 << 16
_COSTLY_SHARE = 0.3  # Of the samples' own bytes, of which at most two count.
_IDENTITY = np.arange(LEVEL_COUNT)


@dataclass(frozen=True)
class _Exceptions:
    """Masks of the pixels that are black and that are patched, and of the samples that are negative."""

    black: Array
    patched: Array
    negative: Array

    def ignored(self) -> Array | None:
        """The samples whose level is not their light."""
        mask: Array = self.negative | (self.black | self.patched)
        return mask if mask.any() else None


def code_layer(
    layer: Layer, channels: Sequence[Array], guidance: Sequence[Guidance | None], place: Workplace
) -> tuple[Coded, list[Array]] | None:
    """The layer's planes, and the samples that they decode to. None if it has too many exceptions to list."""
    words, curve = layer.words_of(channels), layer.curve
    if words is None:
        return None
    magnitudes = words & (layer.sign - 1) if layer.sign else words
    exceptions = _find_exceptions(words, magnitudes, int(curve.words[-1]))
    edges = [_edges(mask) for mask in (exceptions.black, *exceptions.negative)]
    patched = np.flatnonzero(exceptions.patched)
    wanted = _filled(curve.levels_of(magnitudes), patched)
    knots = min(
        int(np.searchsorted(curve.knot_levels, int(wanted.max()) + _HEADROOM)) + 1, len(curve.knot_levels)
    )
    last = int(curve.knot_levels[knots - 1])
    guides = _fit_guides(layer, wanted, guidance, place)

    light = Light(wanted, exceptions.ignored(), curve)
    coded = code_bands(wanted, last, layer.step, guides, place)
    if light.is_biased(coded.levels):
        coded = code_bands(light.compensated(wanted, coded.levels), last, layer.step, guides, place)
    corrected = light.corrections(coded.levels)
    if max(map(len, (*edges, patched, corrected))) > _MAX_LISTED:
        return None

    levels, wanted, words = (each.reshape(len(each), -1) for each in (coded.levels, wanted, words))
    fields = structs.Wavelet(
        components=len(words),
        guides=guides.fields if guides else [],
        word_shift=curve.shift,
        knot_runs=np.diff(curve.knot_levels[:knots]),
        knot_rises=np.diff(curve.knot_words[:knots]),
        step=coded.step,
        bands=coded.bands,
        first_context=coded.first_context,
        context_shift=coded.context_shift,
        token_weights=coded.token_weights,
        corrections=_changes(corrected, wanted[:, corrected].astype(np.int32) - levels[:, corrected]),
        black_edges=_gaps(edges[0]),
        negative_edges=[_gaps(each) for each in edges[1:]],
        patches=_changes(patched, words[:, patched]),
    )
    levels[:, corrected] = wanted[:, corrected]
    restored = curve.words.astype(words.dtype).take(coded.levels)
    if len(edges[0]):
        restored[:, exceptions.black] = 0
    if any(map(len, edges[1:])):
        restored[exceptions.negative] = np.maximum(restored[exceptions.negative], 1) | layer.sign
    restored.reshape(words.shape)[:, patched] = words[:, patched]
    planes = [
        structs.Plane(structs.WAVELET, wavelet=fields),
        *(structs.Plane(structs.JOINED) for _ in words[1:]),
    ]
    return Coded(planes, [coded.streams]), layer.samples_of(restored, channels, exceptions.patched)


def may_be_smaller_exact(channel: Array, coded: Coded) -> bool:
    """Whether a lossless coder could beat the result: in a tile that is small, mostly flat or costly."""
    rows = channel[:: len(channel) // 32 + 1]
    return bool(
        channel.size <= _SMALL_PIXELS
        or 2 * np.count_nonzero(rows[:, 1:] == rows[:, :-1]) > rows.size
        or coded.stream_bytes > _COSTLY_SHARE * len(coded.planes) * channel.size * min(channel.itemsize, 2)
    )


def _find_exceptions(words: Array, magnitudes: Array, largest: int) -> _Exceptions:
    """A pixel is patched if any of its samples lies past the curve's end, as NaN and infinity do."""
    peaks = magnitudes.max(axis=0)
    return _Exceptions(peaks == 0, peaks > largest, (words != magnitudes) & (magnitudes > 0))


def _filled(levels: Array, patched: Array) -> Array:
    """Each patched pixel takes the levels of the last one before it that is not, so that it makes no edge."""
    if patched.size:
        flat = levels.reshape(len(levels), -1)
        sources = np.maximum.accumulate(np.where(np.diff(patched, prepend=-2) > 1, patched - 1, -1))
        flat[:, patched] = flat[:, sources] * (sources >= 0)
    return levels


def _fit_guides(
    layer: Layer, levels: Array, guidance: Sequence[Guidance | None], place: Workplace
) -> Guides | None:
    """The NBC table of each component, if the base shows them all."""
    shown = [each for index in layer.order if (each := guidance[index])]
    if len(shown) < len(levels):
        return None
    fields = [
        fit_guide(each, plane, _IDENTITY, 0, layer.levels_at, place.effort)
        for each, plane in zip(shown, levels, strict=True)
    ]
    return Guides(shown[0].pixels, fields)


def _edges(mask: Array) -> Array:
    """The pixels at which a mask changes, counted row by row."""
    return np.flatnonzero(np.diff(mask.ravel(), prepend=False)) if mask.any() else np.zeros(0, np.int64)


def _gaps(places: Array) -> Array:
    return np.diff(places, prepend=-1) - 1


def _changes(places: Array, values: Array) -> structs.Changes:
    return structs.Changes(_gaps(places), list(values))
