from typing import TypeAlias

from hdrcodec._picture import Array

_Source: TypeAlias = tuple[Array, Array | None]

DROPPED_BITS: int

def look_up(sources: tuple[tuple[Array, Array], ...], pixels: Array, /) -> None: ...
def tone_map(
    sources: tuple[_Source, ...], scale: _Source | None, matrix: Array | None, levels: bytes, pixels: Array, /
) -> None: ...
