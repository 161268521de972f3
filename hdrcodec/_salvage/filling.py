"""Guesses lost samples from the base, through an NBC table that is measured on the samples which remain."""

from collections.abc import Sequence

import numpy as np

from hdrcodec._model.picture import (
    Array,
    Part,
    bands,
    integer_range,
    narrow_bits,
    rgbe_to_float,
    split_channels,
)

_PROBES = 1 << 21
_LEAST_COUNT = 4


def fill_group(
    part: Part, names: Sequence[str], lost: Array, shown: Sequence[Array | None], light: Array
) -> None:
    """Set the `lost` samples of some channels, each from the levels `shown` over it if there are any.

    `light` is the inverse tone curve, which shapes the table where no sample shows a level.
    """
    planes = [part.channels[name] for name in names]
    if part.rgbe:
        for plane in planes:
            plane[lost] = 0
        values = rgbe_to_float(planes)
        fill_group(Part(split_channels(values)), "RGB", lost, shown[:3], light)
        peak = values[lost].max(axis=1)
        exponents = np.where(peak > 0, np.frexp(peak)[1] + 128, 0).clip(0, 255)
        mantissas = np.ldexp(values[lost], 136 - exponents[:, None]).clip(0, 255)
        for plane, samples in zip(planes, [*mantissas.T, exponents], strict=True):
            plane[lost] = samples
        return
    for name, plane, levels in zip(names, planes, shown, strict=True):
        bits = narrow_bits(part, plane)
        if levels is None:
            _fill_flat(plane, lost, name.rpartition(".")[2] == "A", bits)
        else:
            _fill(plane, lost, levels, light, bits)


def _fill(plane: Array, lost: Array, shown: Array, light: Array, bits: int | None) -> None:
    is_float = plane.dtype.kind == "f"
    limits = np.finfo(plane.dtype) if is_float else None
    low, high = (limits.min, limits.max) if limits else integer_range(plane, bits)
    expected = light if is_float else np.arange(256) / 255 * high
    table = _table(*_probes(plane, lost, shown), expected).clip(low, high)
    values = (table if is_float else np.rint(table)).astype(plane.dtype)
    for rows in bands(*plane.shape):
        np.copyto(plane[rows], values[shown[rows]], where=lost[rows])


def _fill_flat(plane: Array, lost: Array, is_alpha: bool, bits: int | None) -> None:
    """For a channel that the base does not show: its one value if it has only one, or else opaque or 0."""
    values = _probes(plane, lost, lost)[0]
    if len(values) and values.min() == values.max():
        plane[lost] = values[0]
    else:
        plane[lost] = is_alpha if plane.dtype.kind == "f" else is_alpha * integer_range(plane, bits)[1]


def _probes(plane: Array, lost: Array, shown: Array) -> tuple[Array, Array]:
    step = 1 + int(((lost.size - np.count_nonzero(lost)) / _PROBES) ** 0.5)
    some = np.s_[::step, ::step]
    with np.errstate(invalid="ignore"):
        values = plane[some][~lost[some]].astype(np.float64)
    finite = np.isfinite(values)
    return values[finite], shown[some][~lost[some]][finite]


def _table(values: Array, levels: Array, expected: Array) -> Array:
    """The median of each level, as one highlight would move a mean."""
    counts = np.bincount(levels, minlength=256)
    seen = np.flatnonzero(counts >= _LEAST_COUNT)
    if not len(seen):
        return expected
    middles = (np.cumsum(counts) - (counts + 1) // 2)[seen]
    measured = values[np.lexsort((values, levels))[middles]]
    table: Array = np.interp(np.arange(256), seen, measured)
    for beyond, edge in (np.s_[: seen[0]], seen[0]), (np.s_[seen[-1] :], seen[-1]):
        if table[edge] > 0 and expected[edge] > 0:
            table[beyond] = expected[beyond] * (table[edge] / expected[edge])
        elif table[edge] == 0 and edge == seen[-1]:
            table[beyond] = expected[beyond] - expected[edge]
    return table
