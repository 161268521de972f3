from typing import TypeAlias

from hdrcodec._picture import Array

_Shape: TypeAlias = tuple[int, int]
# The shapes in blocks of the component and of its share of a unit; blocks; steps; DC table; AC table.
_Component: TypeAlias = tuple[
    _Shape, _Shape, Array | None, Array | None, memoryview | None, memoryview | None
]

CORRUPT: int
ENDS_EARLY: int
BAD_RESTART: int
OUT_OF_RANGE: int
BAD_TABLE: int

def check_scan(
    coded: memoryview,
    components: tuple[_Component, ...],
    units: _Shape,
    band: tuple[int, int, int, int],
    restart_interval: int,
    /,
) -> int: ...
