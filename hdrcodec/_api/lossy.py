"""The policy of a lossy file: the quality of its JPEG, and the quality that gives a size."""

import math
from collections.abc import Callable
from typing import NamedTuple

from hdrcodec._model.errors import OptionError
from hdrcodec._model.fidelity import BEST_LOSSY, DEFAULT_LOSSY

_LOWEST, _HIGHEST = 1.0, 150.0  # A size may need finer steps than any quality that a user can name.
_LEAST_SHARE, _AIM = 0.97, 0.987  # Of the size that was asked for.
_NEAR_SHARE = 0.9
_GROWTH = 0.03  # Of a usual file's log size, for each step of quality.
_MOST_TRIALS = 16


class _Trial(NamedTuple):
    quality: float
    jpeg_quality: int
    size: int


def jpeg_quality_for(quality: float) -> int:
    """A poorer JPEG makes the whole file smaller, but it is what people see, so it follows the master."""
    return round(15 + 0.6 * min(quality, BEST_LOSSY))


def fit_size(size: int, encode: Callable[[float, int], bytes], encode_exactly: Callable[[], bytes]) -> bytes:
    """The file of at most `size` bytes, and at most 3% fewer, that `encode(quality, JPEG quality)` gives.

    It is smaller only if it is exact, or if the picture has no more detail to spend bytes on.

    Raises:
        OptionError: The lowest quality takes more.
    """
    under: _Trial | None = None
    over: _Trial | None = None
    best = b""
    trials: list[_Trial] = []
    quality: float = DEFAULT_LOSSY
    while len(best) < _LEAST_SHARE * size and (len(trials) < _MOST_TRIALS or not best):
        # One step of the JPEG's quality can be more than 3% of the file, so near the size it is held.
        is_near = under is not None and under.size >= _NEAR_SHARE * size
        jpeg_quality = under.jpeg_quality if under and is_near else jpeg_quality_for(quality)
        data = encode(quality, jpeg_quality)
        trials.append(trial := _Trial(quality, jpeg_quality, len(data)))
        if trial.size <= size:
            under, best = trial, max(best, data, key=len)
            if over and trial.size >= _NEAR_SHARE * size and over.jpeg_quality != jpeg_quality:
                over = None
        elif quality == _LOWEST:
            raise OptionError(f"it cannot fit {size:,} bytes: the smallest possible size is {trial.size:,}")
        else:
            over = trial
        quality = _next_quality(trials, under, over, size)
        if trial.quality <= BEST_LOSSY < quality and len(exact := encode_exactly()) <= size:
            return exact
        if under and quality - under.quality < 0.01:
            break
    return best


def _next_quality(trials: list[_Trial], under: _Trial | None, over: _Trial | None, size: int) -> float:
    """Follow the line through the last two trials, or halve the range that is left if it leads out of it."""
    last, growth = trials[-1], _GROWTH
    if len(trials) > 1:
        before = trials[-2]
        growth = max(math.log(last.size / before.size) / (last.quality - before.quality), _GROWTH / 16)
    guess = min(max(last.quality + math.log(_AIM * size / last.size) / growth, _LOWEST), _HIGHEST)
    if under and over and not under.quality < guess < over.quality:
        return (under.quality + over.quality) / 2
    return _LOWEST if not under and len(trials) >= _MOST_TRIALS // 2 else guess
