"""Finds the range of a plane of data, without the values that only mark its gaps."""

from contextlib import suppress

import numpy as np

from hdrcodec._model.picture import Array, Part, bands

_GRID_SIDE = 256
_FEW = 256
_CUSTOMARY_MARKS = (-9999, -32767, -32768, -99999, 65504)
_FAR = 1e9  # Renderers put an empty background at 1e10 or beyond.
_TAIL = 1  # Percent of the distinct values, at each end, that may be outliers.
_MARGIN = 0.1


def declared_mark(part: Part) -> float | None:
    """The value that GDAL_NODATA gives to missing samples."""
    with suppress(ValueError):
        return float(part.metadata.get("tif/42113", b"")[1:].rstrip(b"\0"))
    return None


def is_marked(samples: Array, mark: float | None) -> Array:
    """Where samples hold the mark, which its text may give with too few digits."""
    if mark is None:
        return np.zeros(samples.shape, bool)
    tolerance = 1e-6 if samples.dtype.kind == "f" else 0
    return np.isclose(samples.astype(np.float64), mark, rtol=tolerance, atol=0)


def grid(plane: Array, side: int = _GRID_SIDE) -> Array:
    """About `side` by `side` of the samples."""
    return plane[:: len(plane) // side | 1, :: plane.shape[1] // side | 1]


def measured_values(plane: Array, mark: float | None) -> Array:
    """A sorted float64 selection of the distinct values that are measurements. It may be empty."""
    values = _without_marks(grid(plane), mark)
    if len(values) < _FEW and grid(plane).size < plane.size:  # A small object can lie between the probes.
        found = (_without_marks(plane[rows], mark) for rows in bands(*plane.shape))
        values = np.unique(np.concatenate([each[:: len(each) // 4096 + 1] for each in found] + [values]))
    near = values[(np.abs(values) < _FAR) & ~np.isin(values, _CUSTOMARY_MARKS)]
    is_large_data = len(values) - len(near) > max(len(near), len(_CUSTOMARY_MARKS))
    values = near if len(near) and not is_large_data else values
    for _ in range(2):
        values = _without_lone_ends(values)
    return values


def span(values: Array) -> tuple[float, float]:
    """The least and greatest of sorted values, drawn in where a few lie far from the rest."""
    if not len(values):
        return 0, 0
    tail = len(values) * _TAIL // 100
    low, high = float(values[tail]), float(values[-1 - tail])
    margin = _MARGIN * (high - low)
    return max(float(values[0]), low - margin), min(float(values[-1]), high + margin)


def _without_marks(samples: Array, mark: float | None) -> Array:
    values = np.unique(samples[np.isfinite(samples)])
    kept: Array = values[~is_marked(values, mark)].astype(np.float64)
    return kept[np.abs(kept) < 1e300]  # Differences of the rest do not overflow.


def _without_lone_ends(values: Array) -> Array:
    """Less an end value that is further from the others than they are wide: a far plane or a mark."""
    if len(values) < 8:
        return values
    width = values[-2] - values[1]
    return values[int(values[1] - values[0] > width) : len(values) - int(values[-1] - values[-2] > width)]
