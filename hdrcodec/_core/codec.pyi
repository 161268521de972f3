from typing import Any, TypeAlias, TypeVar

from hdrcodec._model.picture import Array

Predictor: TypeAlias = object  # With `StripPlane`, a dataclass of _residual/general/packing.py.
StripPlane: TypeAlias = object
_Shape: TypeAlias = tuple[int, int]
_T = TypeVar("_T")
_Lent: TypeAlias = object
_Input: TypeAlias = object  # See _reader/access.py.
_File: TypeAlias = object
_Result: TypeAlias = tuple[int, str, _T]  # The outcome, its message, and the value.

def has_vector_path() -> bool:
    """Whether `vector=True` selects other code than `vector=False`."""

def shear(raster: Array, shape: _Shape, item_size: int, table: Array | None, plane: Array, /) -> None:
    """Copy a strip's rows into a sheared plane, through `table` if there is one."""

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

def sparse_room(rows: int, width: int, /) -> int:
    """The bytes of scratch memory that writing a sparse strip takes."""

def sparse_write(
    vector: bool,
    shape: tuple[int, ...],
    word_size: int,
    words: Array,
    earlier: tuple[Array | None, ...],
    room: Array,
    may_be_noisy: bool,
    /,
) -> bytes:
    """The stream of a strip. `earlier` has the same rows of its possible references, latest first."""

def write_stream(vector: bool, shape: _Shape, tokens: Array, intervals: Array, /) -> bytes:
    """Entropy-code what `tokenize` gave."""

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

def fit_single(moments: Array, taps: int, weights: Array, /) -> None:
    """The int32 weights that suit these blocks best."""

def fit_scale(moments: Array, taps: int, sets: Array, count: int, first: Array, weights: Array, /) -> None:
    """For each of `count` sets, float64 weights that are not negative."""

def fit_sets(
    vector: bool,
    moments: Array,
    taps: int,
    search: tuple[int, int, int, Array, Array],
    weights: Array,
    count: int,
    sets: Array,
    /,
) -> int:
    """Improve on `count` rows of `weights` and on the blocks' `sets`, in place. Returns the new count.

    `search` is the samples, first sets, rounds, training blocks and fixed weights of fitting.h.
    """

def fit_fast_tables(counts: Array, tables: tuple[Array, Array, Array, Array], /) -> int:
    """Fill the `Tables` of _residual/fast/tables.py, which have room for 64. Returns how many there are."""

def fill_positions(levels: Array, first_code: int, positions: Array, /) -> None:
    """Invert one palette's levels."""

def gather(vector: bool, samples: Array, plane: Array, /) -> None:
    """Copy aligned, interleaved samples into a contiguous plane."""

def busy_share(words: Array, shape: tuple[int, ...], word_size: int, step: int, /) -> float:
    """The share of words that differ from W or N, or whose N does from NW, in one row of every `step`."""

def tally_ids(ids: Array, middle: int, flips: tuple[int, int], out: Array, /) -> int:
    """Fill three rows with the key, id and count of each id that occurs, by key. Gives their number."""

def interpolate_levels(keys: Array, knot_shift: int, knot_rises: Array, levels: Array, /) -> None:
    """The level of each key on the curve through the knots."""

def curve_saving(ids: Array, shape: tuple[int, ...], step: int, present: Array, levels: Array, /) -> float:
    """The bits per sample that predicting levels saves over ranks, from every `step`-th row and column."""

def find_common(counts: Array, is_common: Array, /) -> float:
    """Flag the values that are about as common as their neighbours. Gives the bits their palette saves."""

def clear_rare_blocks(
    ids: Array, shape: tuple[int, ...], is_rare: Array, blocks: tuple[int, int, int], flags: Array, /
) -> None:
    """Clear the flags of blocks with a rare id. `blocks` is their rows, log2 columns and number across."""

def identify(samples: Array, ids: Array, values: Array, /) -> int:
    """Number the distinct uint32 samples. Returns their count, or -1 if `values` is too short."""

_Source: TypeAlias = tuple[Array, Array | None]

def fold_numbers(numbers: Array, /) -> list[bytes]:
    """The byte planes of int32 numbers, zigzag-folded, without the highest ones if they are all zeros."""

def find_marker(data: bytes | memoryview, code: int, start: int, /) -> int:
    """The first place from `start` on, at least 1, where `code` follows 0xFF. 0 if there is none."""

def look_up(sources: tuple[tuple[Array, Array], ...], pixels: Array, /) -> None: ...
def tone_map(
    sources: tuple[_Source, ...], scale: _Source | None, matrix: Array | None, levels: bytes, pixels: Array, /
) -> None: ...
def decode_scanlines(
    data: bytes | memoryview, image: memoryview, width: int, first: int, flat: bool, /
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

# The reader's functions are called through `calls.call`, which gives them their first argument.
def open_file(lent: _Lent, source: _Input, most_metadata: int, /) -> _Result[_File]:
    """Check a file up to its tiles."""

def describe_file(file: _File, /) -> tuple[Any, list[tuple[int, str, bytes]], Any, Any, Any, Any, Any]:
    """The fields of `Head`, each `Entry`, `Note`, `Source` and `Loss` or None, `Places` and `Sizes`."""

def decode_samples(
    lent: _Lent, file: _File, source: _Input, targets: list[tuple[int, int, int, int, Array]], whole: bool, /
) -> _Result[None]:
    """Fill each target's array from its part, channel, first row and first column."""

def restore_source(lent: _Lent, file: _File, source: _Input, /) -> _Result[bytes]:
    """The source file. The caller checks its SHA-256."""

def read_tile(lent: _Lent, file: _File, source: _Input, index: int, /) -> _Result[bytes]:
    """The checked body of a tile's chunk."""

def find_picture(lent: _Lent, source: _Input, is_read: bool, /) -> _Result[tuple[Any, bytes]]:
    """The fields of any JPEG's `Places` and, if it `is_read`, its picture without our segments."""

def follow_recipe(
    lent: _Lent,
    recipe: bytes | memoryview,
    parts: list[list[tuple[int, Array]]],
    entries: list[tuple[int, bytes, bytes]],
    size: int,
    known: tuple[Array, bytes] = ...,
    /,
) -> _Result[bytes]:
    """The file, from each channel's type and samples, and each entry's part, key and value.

    `known` stands in for the coders: each coded piece's request and size as uint64, and their streams.
    """

def arrange_piece(
    lent: _Lent, fields: bytes, part: list[tuple[int, Array]], allowance: int, size: int, /
) -> _Result[tuple[bytes, bytes]]:
    """The preamble and plain bytes of a packed method and piece, for a file of `size` bytes."""

def decode_jpeg(
    lent: _Lent, file: bytes, shape: tuple[int, int, int], rows: _Shape, pixels: Array | None, /
) -> _Result[int]:
    """Decode some rows, or without `pixels` check them, and give their CRC-32."""

def decode_tile(
    lent: _Lent,
    body: memoryview,
    tile: tuple[bool, int, int, int, bytes],
    mantissas: bytes,
    window: tuple[int, int, int, int],
    outputs: tuple[Array | None, ...],
    components: int,
    base: Array | None,
    /,
) -> _Result[None]:
    """Decode a window's rows and columns of one tile.

    `tile` says whether its planes are Radiance's; then its height, width, strip rows and types.
    """

# Each of these works on a range of the strips of a `FastPlane`, a dataclass of _residual/fast/coder.py.
def fast_shear(
    vector: bool, plane: object, strips: _Shape, samples: Array, table: Array | None, out: Array, /
) -> None:
    """Shear 16-bit samples, or bytes through a table."""

def fast_identify(vector: bool, plane: object, strips: _Shape, ids: Array, by_id: Array | None, /) -> None:
    """Shear the ids, and turn them into levels and codes."""

def fast_moments(
    vector: bool, plane: object, strips: _Shape, spacing: int, blocks: Array, out: Array, /
) -> None:
    """As `moments`, for those of the blocks that lie in the strips."""

def fast_scale_moments(vector: bool, plane: object, strips: _Shape, columns: int, sums: Array, /) -> None:
    """Add to each strip's row the moments of the scale's features in that many columns."""

def fast_tokenize(vector: bool, plane: object, strips: _Shape, symbols: Array, counts: Array, /) -> None:
    """Turn codes into residuals, fill the errors and `symbols`, and add to `counts[context, token]`."""

def fast_write(
    vector: bool, plane: object, strips: _Shape, symbols: Array, tables: tuple[Array, Array, Array], /
) -> list[bytes]:
    """Each strip's stream, by the tables' `by_symbol`, `table_shifts` and `token_weights`."""

def fast_palette(
    vector: bool, levels: Array, ids: Array, members: Array, positions: Array, by_id: Array, /
) -> int:
    """From each key's level and id, fill one palette's positions and its table for `fast_identify`.

    Gives its widening.
    """

def record_choices(
    coder: int, settings: tuple[int, ...], plain: Array, stream: memoryview, reach: int, limit: int, /
) -> tuple[bytes, int] | None:
    """At most `limit` bytes of corrections that turn `plain` into the start of `stream`, and its length.

    Deflate stops after `reach` plain bytes, which serves to try settings.
    """

def replay_choices(
    coder: int, settings: tuple[int, ...], plain: Array, corrections: bytes, limit: int, /
) -> bytes | None:
    """The stream, unless the settings or corrections are invalid or it is longer than `limit`."""

_WaveletStrip: TypeAlias = tuple[bool, int, int, int, Array, Array | None]
"""Whether to use vectors; its rows, width and components; its coefficients, and its guides' if it has any."""
_WaveletModel: TypeAlias = tuple[int, Array]
"""The step, and each coded band's settings."""

def wavelet_sizes(rows: int, width: int, /) -> tuple[int, int]:
    """The elements that one component's coefficients take, and its guide's."""

def wavelet_analyse(strip: _WaveletStrip, levels: list[Array], /) -> None:
    """Set the coefficients. _core/lib/residual/wavelet/encoder/strips.h explains this and the next steps."""

def wavelet_guide(strip: _WaveletStrip, base: Array, components: bytes, tables: Array, /) -> None: ...
def wavelet_prediction_moments(strip: _WaveletStrip, model: _WaveletModel, moments: Array, /) -> None: ...
def wavelet_quantise(
    strip: _WaveletStrip, model: _WaveletModel, roundings: Array, counts: Array, /
) -> None: ...
def wavelet_scale_moments(strip: _WaveletStrip, model: _WaveletModel, moments: Array, /) -> None: ...
def wavelet_symbols(strip: _WaveletStrip, model: _WaveletModel, symbols: Array, counts: Array, /) -> None: ...
def wavelet_write(
    strip: _WaveletStrip, model: _WaveletModel, symbols: Array, frequencies: Array, /
) -> bytes: ...
def wavelet_synthesise(
    strip: _WaveletStrip, model: _WaveletModel, last: int, levels: list[Array], /
) -> None: ...
def wavelet_radiance(vector: bool, words: Array, planes: Array, /) -> None: ...
