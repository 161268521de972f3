from hdrcodec._picture import Array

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
