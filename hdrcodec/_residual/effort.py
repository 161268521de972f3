"""How hard the encoder searches."""

from dataclasses import dataclass, replace


@dataclass(frozen=True, kw_only=True)
class Effort:
    """The search for one plane of a tile.

    Attributes:
        prefers_speed: Use the fast coder for the planes that it can take.
        thorough: Look for a second palette, and let the general coder guide every plane by the base.
        curved: Fit a level curve.
        block_shift: The general coder's blocks are 8 rows by 2 ** block_shift columns.
        spacing: Fitting looks at one of a block's columns in this many.
        sets: The most weight sets.
        passes: How often every block's moments are measured, each time with the errors of the pass before.
        rounds: Alternations of fitting sets and assigning blocks, in each pass.
        training_blocks: The blocks that all rounds but the last look at.
        scale_passes: Fits of the scale weights.
        scale_blocks: The blocks that they look at.
        table_scales: The fewest scale classes that share a table of the general coder. 1 saves 0.05% over 2,
            and costs 7% of decoding time in cache misses.
    """

    prefers_speed: bool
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
        """Strips must hold a multiple of this many rows."""
        return 16 if self.prefers_speed else 8


EFFORTS = {
    1: Effort(
        prefers_speed=True,
        thorough=False,
        curved=False,
        block_shift=5,
        spacing=8,
        sets=1,
        passes=0,
        rounds=0,
        training_blocks=0,
        scale_passes=1,
        scale_blocks=128,
    ),
    2: Effort(
        prefers_speed=True,
        thorough=True,
        curved=True,
        block_shift=6,
        spacing=4,
        sets=24,
        passes=1,
        rounds=3,
        training_blocks=600,
        scale_passes=1,
        scale_blocks=384,
    ),
    3: Effort(
        prefers_speed=False,
        thorough=True,
        curved=True,
        block_shift=4,
        spacing=1,
        sets=48,
        passes=3,
        rounds=12,
        training_blocks=1 << 20,
        scale_passes=3,
        scale_blocks=1 << 20,
        table_scales=1,
    ),
}
_BOUNDED_DEFAULT = replace(
    EFFORTS[2],
    prefers_speed=False,
    block_shift=5,
    spacing=2,
    sets=24,
    passes=2,
    training_blocks=768,
    scale_blocks=768,
)
# Film scans are archived for their size. Their codes are evenly spaced already, so a curve only costs time.
_FILM_DEFAULT = replace(_BOUNDED_DEFAULT, curved=False)
_SMALL_TILE = 100_000  # Samples.
_SMALL_DEFAULT = replace(EFFORTS[2], curved=False, rounds=1)


def search_for(effort: int, samples: int, *, is_exact: bool, is_film: bool) -> Effort:
    """The search for a tile of so many samples."""
    if effort == 2 and not is_exact:  # Whoever gives up exactness wants a small file more than speed.
        return _BOUNDED_DEFAULT
    if effort == 2 and is_film:
        return _FILM_DEFAULT
    if effort == 2 and samples < _SMALL_TILE:  # Fitting a curve would take as long as coding the samples.
        return _SMALL_DEFAULT
    return EFFORTS[effort]
