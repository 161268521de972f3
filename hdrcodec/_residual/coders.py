"""The table of coders, and how a tile's planes are shared among them."""

from collections.abc import Iterator, Mapping, Sequence

from hdrcodec._residual.fast.coder import FastCoder
from hdrcodec._residual.general.coder import GeneralCoder
from hdrcodec._residual.interface import Coded, Coder, WordPlane, Workplace
from hdrcodec._residual.simple.coder import DeflateCoder, TrivialCoder
from hdrcodec._residual.sparse.coder import SparseChallenger, SparseCoder

CODERS: tuple[type[Coder], ...] = (
    TrivialCoder,
    SparseCoder,
    FastCoder,
    GeneralCoder,
    SparseChallenger,
    DeflateCoder,
)
"""Each plane is offered to these in turn. The decoder's table is _core/lib/residual/coders.h."""


def encode_planes(
    planes: Sequence[WordPlane], place: Workplace, lossy: Mapping[int, Coded]
) -> Iterator[Coded]:
    """The results that the tile stores. Together they hold every plane once, in order.

    `lossy` has the wavelet coder's results by their first plane. It runs before the others, since it changes
    the samples that they may refer to.
    """
    coders, index = [make(planes, place) for make in CODERS], 0
    while index < len(planes):
        best = lossy.get(index) or _best_result(coders, index)
        best.keep()
        index += len(best.planes)
        yield best


def _best_result(coders: list[Coder], index: int) -> Coded:
    """Ask each coder to beat the result so far. Those that are retired are removed from `coders`."""
    best, winner = None, None
    for coder in coders.copy():
        if coded := coder.encode(index, best):
            if winner and coded.retires_rival:
                coders.remove(winner)
            best, winner = coded, coder
            if coded.is_final:
                break
    assert best, "the general coder takes any plane"
    return best
