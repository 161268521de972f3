from hdrcodec._picture import Array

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
def shrink(
    noisy: Array,
    variance: Array,
    result: Array,
    spectrum: Array,
    guide: Array | None,
    portable: bool = False,
    /,
) -> None: ...
