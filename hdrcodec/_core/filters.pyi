# The contracts are in lib/filters/filters.h.
# Arrays are contiguous float32, but `radii` is uint8 and `maps` float64.

from hdrcodec._model.picture import Array

def convolve(source: Array, taps: Array, step: int, target: Array, /) -> None: ...
def sweep(
    state: Array,
    source: Array,
    couplings: Array,
    is_vertical: bool,
    first: int,
    last: int,
    diagonal: float,
    gain: float,
    /,
) -> None: ...
def warp(
    source: Array, maps: Array, target: Array, ceilings: Array | None, portable: bool = False, /
) -> None: ...
def look_up(
    signals: Array,
    tops: Array | None,
    radiances: Array,
    weights: Array,
    peak: float,
    radiance: Array,
    weight: Array,
    level: Array,
    /,
) -> None: ...
def sum_cells(
    samples: Array,
    side: int,
    sums: Array,
    peaks: Array,
    matrix: Array = ...,
    window: tuple[int, int] = ...,
    /,
) -> None: ...
def add_to_mean(samples: Array, weights: Array, totals: Array, total_weights: Array, /) -> None: ...
def sum_entries(codes: Array, table: Array, sums: Array, /) -> None: ...
def haar_split(plane: Array, bands: Array, /) -> None: ...
def haar_join(low: Array, details: Array, plane: Array, /) -> None: ...
def bilateral(plane: Array, spread: Array, radius: int, sigma: float, result: Array, /) -> None: ...
def bayes_shrink(band: Array, noise: Array, result: Array, /) -> None: ...
def pool(
    picture: Array,
    variance: Array,
    values: Array,
    int8_offsets: Array,
    offset_count: int,
    patch: int,
    margin: int,
    allowance: float,
    decay: float,
    sums: Array,
    portable: bool = False,
    /,
) -> None: ...
def sobel(plane: Array, result: Array, /) -> None: ...
def average(
    noisy: Array,
    variance: Array,
    result: Array,
    radii: Array,
    decay: Array,
    search: int,
    margin: int,
    portable: bool = False,
    /,
) -> None: ...
def shrink_blocks(
    noisy: Array, variance: Array, result: Array, spectrum: Array, portable: bool = False, /
) -> None: ...
def shrink_groups(
    noisy: Array,
    variance: Array,
    result: Array,
    spectrum: Array,
    guide: Array,
    portable: bool = False,
    /,
) -> None: ...
