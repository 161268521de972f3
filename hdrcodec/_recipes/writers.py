"""The settings with which the coders imitate known writers."""

from __future__ import annotations

from collections.abc import Iterator

from hdrcodec._model.recipe import OPENEXR, PACKBITS, RADIANCE, Coder, Method, padded

_FAST_3, _LAZY_3, _FILTERED_3, _FAR_3, _REPEATS, _GREEDY_4, _LAZY_4, _LAZIER_4 = range(8)
_ZLIB_LEVELS = {
    6: (8, 16, 128, 128),
    4: (4, 4, 16, 16),
    1: (4, 4, 8, 4),
    2: (4, 5, 16, 8),
    3: (4, 6, 32, 32),
    5: (8, 16, 32, 32),
    7: (8, 32, 128, 256),
    8: (32, 128, 258, 1024),
    9: (32, 258, 258, 4096),
}
"""zlib's good, lazy and nice match lengths and its chain limit, by level, the likeliest first."""
_LIBDEFLATE_LEVELS = {
    4: (_GREEDY_4, 30, 16),
    6: (_LAZY_4, 65, 35),
    2: (_GREEDY_4, 10, 6),
    3: (_GREEDY_4, 14, 12),
    5: (_LAZY_4, 30, 16),
    7: (_LAZY_4, 130, 100),
    8: (_LAZIER_4, 258, 300),
    9: (_LAZIER_4, 258, 600),
}
"""libdeflate's matcher, nice match length and chain limit, by level."""
_HINTED_LEVELS = ((1,), (4, 2, 3, 5), (6, 7), (9, 8, 7))
"""The levels that each value of a zlib header's FLEVEL field stands for."""
_RUN_RULES = {
    RADIANCE: [
        (4, 127, 128, 1),
        (3, 127, 128, 2),
        (3, 127, 128, 0),
        (4, 127, 128, 0),
        (2, 127, 127, 0),
        (128, 1, 128, 0),
    ],
    OPENEXR: [(3, 128, 127, 0)],
    PACKBITS: [(3, 128, 128, 1), (3, 128, 128, 0), (2, 128, 128, 0)],
}


def candidates(method: Method, stream: memoryview) -> list[tuple[int, ...]]:
    """The settings that imitate known writers, the likeliest first. A run coder keeps its syntax and span."""
    if method.coder == Coder.NONE:
        return [method.settings]
    if method.coder == Coder.ZLIB:
        return list(_deflaters(int.from_bytes(stream[:2])))
    if method.coder == Coder.RUNS:
        return [padded(*method.settings[:2], *rule) for rule in _RUN_RULES[method.settings[0]]]
    return [padded(1), padded(0), padded(0, 32)] if method.coder == Coder.PIZ else [padded()]


def _deflaters(header: int) -> Iterator[tuple[int, ...]]:
    window = min(max(8 + (header >> 12), 9), 15)
    for level in dict.fromkeys((*_HINTED_LEVELS[header >> 6 & 3], *_ZLIB_LEVELS)):
        numbers = _ZLIB_LEVELS[level]
        for matcher in (_FAST_3,) if level < 4 else (_LAZY_3, _FILTERED_3, *[_FAR_3] * (level == 9)):
            for hash_bits in (15, 16):
                yield matcher, header, window, hash_bits, *numbers
        if level in _LIBDEFLATE_LEVELS:
            matcher, nice, chain = _LIBDEFLATE_LEVELS[level]
            for short_input in (512, 0):
                yield matcher, header, window, 15, short_input, 0, nice, chain
        else:
            yield _REPEATS, header, window, 15, 0, 0, 0, 0
            yield _FAST_3, header, window, 15, 0, 0, 0, 0  # No matches at all.
