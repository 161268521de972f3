"""How hard the encoder searches."""

from typing import NamedTuple


class Effort(NamedTuple):
    """The search for one plane of a tile.

    Attributes:
        is_fast: Use the fast coder for the planes that it can take.
        thorough: Look for a second palette.
        curved: Fit a level curve.
        block_shift: The other coder's blocks are 8 rows by 2 ** block_shift columns.
        spacing: Of a block's columns, every this many are looked at.
        sets: The most weight sets.
        passes: How often every block's moments are measured, each time with the errors of the pass before.
        rounds: Alternations of fitting sets and assigning blocks, in each pass.
        training_blocks: The blocks that all rounds but the last look at.
        scale_passes: Fits of the scale weights.
        scale_blocks: The blocks that they look at.
        table_scales: The other coder's fewest scale classes to a table. 1 saves 0.05% over 2, and costs 7% of
            decoding in cache misses.
    """

    is_fast: bool
    thorough: bool
    curved: bool
    block_shift: int
    spacing: int
    sets: int
    passes: int
    rounds: int
    training_blocks: int
    scale_passes: int
    scale_blocks: int
    table_scales: int = 2

    @property
    def block_rows(self) -> int:
        return 16 if self.is_fast else 8


EFFORTS = {
    1: Effort(True, False, False, 5, 8, 1, 0, 0, 0, 1, 128),
    2: Effort(True, True, True, 6, 4, 22, 1, 3, 900, 1, 384),
    3: Effort(False, True, True, 4, 1, 48, 3, 12, 1 << 20, 3, 1 << 20, table_scales=1),
}
_BOUNDED_DEFAULT = Effort(False, True, True, 5, 2, 24, 2, 3, 768, 1, 768)
_SMALL_TILE = 100_000  # Samples.


def search_for(effort: int, samples: int, *, is_bounded: bool) -> Effort:
    """The search for a tile of so many samples."""
    if effort == 2 and is_bounded:  # That is asked for to save space, and halves the bits.
        return _BOUNDED_DEFAULT
    if effort == 2 and samples < _SMALL_TILE:  # A curve's tables would take as long as the samples.
        return EFFORTS[2]._replace(curved=False, rounds=1)
    return EFFORTS[effort]
