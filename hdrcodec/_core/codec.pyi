from typing import TypeAlias

from hdrcodec._model.picture import Array

Predictor: TypeAlias = object  # With `StripPlane`, a dataclass of _residual/levels/kernels.py.
StripPlane: TypeAlias = object
_Shape: TypeAlias = tuple[int, int]

def has_vector_path() -> bool:
    """Whether `vector=True` selects other code than `vector=False`."""

def shear(raster: Array, shape: _Shape, item_size: int, table: Array | None, plane: Array, /) -> None:
    """Copy a strip's rows into a sheared plane, through `table` if there is one."""

def unshear(raster: Array, shape: _Shape, item_size: int, table: Array | None, plane: Array, /) -> None:
    """Copy a sheared plane into a strip's rows, through `table` if there is one."""

def measure(vector: bool, predictor: Predictor, plane: StripPlane, start: int, stop: int, /) -> None:
    """Fill the errors and averages of these sheared columns."""

def tokenize(
    vector: bool,
    predictor: Predictor,
    plane: StripPlane,
    codes_by_id: Array | None,
    anchor_id: int,
    tokens: Array,
    counts: Array,
    /,
) -> None:
    """As `measure`; also fill the two sheared planes of `tokens`, and add to `counts[context, token]`."""

def write_stream(vector: bool, shape: _Shape, tokens: Array, intervals: Array, /) -> bytes:
    """Entropy-code what `tokenize` gave."""

def decode(
    vector: bool,
    predictor: Predictor,
    plane: StripPlane,
    padded: bytes,
    tables: tuple[Array, Array, Array],
    /,
) -> bool:
    """Fill the plane's codes and state. False if the stream does not end where the strip does."""

def moments(
    vector: bool,
    predictor: Predictor,
    plane: StripPlane,
    of_scale: bool,
    spacing: int,
    blocks: Array,
    out: Array,
    /,
) -> None:
    """The weighted second moments of the level's or the scale's taps, for each of the blocks."""

def multiply(vector: bool, left: Array, right: Array, depth: int, out: Array, /) -> None:
    """`out = left @ right.T` in float32."""

def add_moments(moments: Array, depth: int, sets: Array, weights: Array, sums: Array, /) -> None:
    """`sums[sets[i]] += weights[i] * moments[i]`."""

def fill_positions(levels: Array, first_code: int, positions: Array, /) -> None:
    """Invert one palette's levels."""

def count_ids(ids: Array, counts: Array, /) -> None:
    """Add the histogram of uint16 `ids` to `counts`."""

def identify(samples: Array, ids: Array, values: Array, /) -> int:
    """Number the distinct uint32 samples. Returns their count, or -1 if `values` is too short."""

# The shapes in blocks of the component and of its share of a unit; blocks; steps; DC table; AC table.
_Component: TypeAlias = tuple[
    _Shape, _Shape, Array | None, Array | None, memoryview | None, memoryview | None
]

def check_scan(
    coded: memoryview,
    components: tuple[_Component, ...],
    units: _Shape,
    band: tuple[int, int, int, int],
    restart_interval: int,
    /,
) -> int: ...

_Source: TypeAlias = tuple[Array, Array | None]

def look_up(sources: tuple[tuple[Array, Array], ...], pixels: Array, /) -> None: ...
def tone_map(
    sources: tuple[_Source, ...], scale: _Source | None, matrix: Array | None, levels: bytes, pixels: Array, /
) -> None: ...
def decode_scanlines(
    data: bytes, image: memoryview, width: int, first: int, flat: bool, /
) -> tuple[int, int, bool]:
    """Decode the whole Radiance scanlines in `data` into `(rows, 4, width)` bytes, from row `first` on.

    Returns the next row, the number of bytes used, and whether that row is corrupt.
    """

def encode_scanlines(image: memoryview, width: int, /) -> bytes:
    """Encode `(rows, 4, width)` bytes as Radiance scanlines."""

def unfilter_rows(band: memoryview, row_size: int, pixel_size: int, /) -> bool:
    """Unfilter PNG rows in place, given an unfiltered first row. False on an unknown filter type."""

def filter_rows(band: memoryview, row_size: int, pixel_size: int, /) -> None:
    """Filter all PNG rows but the first in place. `row_size` counts the filter type byte."""
