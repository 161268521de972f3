from hdrcodec._picture import Array

def average(
    noisy: Array,
    guide: Array,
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
    guide: Array,
    variance: Array,
    result: Array,
    spectrum: Array,
    is_hard: bool,
    portable: bool = False,
    /,
) -> None: ...
