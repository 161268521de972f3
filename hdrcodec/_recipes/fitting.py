"""Finds the settings, patch and corrections with which a piece gives the bytes that a file has."""

from __future__ import annotations

import zlib
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import imagecodecs
import numpy as np

from hdrcodec._core import codec as core
from hdrcodec._model.errors import DamagedError
from hdrcodec._model.picture import Array, Picture
from hdrcodec._model.recipe import OPENEXR, PACKBITS, RADIANCE, Block, Coder, Method, Piece, padded
from hdrcodec._recipes import pieces

_TRIAL_BLOCKS = 4
_TRIAL_BYTES = 1 << 18
_NEGLIGIBLE = 1 / 4000
"""Corrections of this share of a stream end the search for settings."""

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


class Fit(NamedTuple):
    """A piece that gives the file's bytes from `start` to `end`."""

    start: int
    end: int
    piece: Piece


class _Contents(NamedTuple):
    preamble: bytes
    plain: Array
    piece: Piece
    stream: memoryview


def _contents(block: Block, picture: Picture) -> _Contents | None:
    """What a block holds. That may differ from the samples, as in the padding of a tile."""
    stream, coder = block.stream, block.piece.method.coder
    try:
        preamble, plain = pieces.arrange(block.piece, picture)
        if coder == Coder.ZLIB:
            held: bytes | bytearray | memoryview = zlib.decompressobj().decompress(stream, len(plain) + 1)
        elif coder == Coder.LZW:
            held = imagecodecs.lzw_decode(stream.tobytes(), out=len(plain))
        else:
            held = plain.data if coder else stream[: len(plain)]
    except (DamagedError, zlib.error, imagecodecs.LzwError):
        return None
    if len(held) != len(plain):
        return None
    actual = np.frombuffer(held, np.uint8)
    piece = block.piece if np.array_equal(actual, plain) else _patched(block, actual, plain, picture)
    return _Contents(preamble, actual, piece, stream[len(preamble) + 4 :] if preamble else stream)


def _patched(block: Block, actual: Array, plain: Array, picture: Picture) -> Piece:
    """The block's piece, with the padding that leaves least to patch."""
    piece, patch = block.piece, actual ^ plain
    for fallbacks in block.paddings:
        other = block.piece._replace(fallbacks=fallbacks)
        changes = actual ^ pieces.arrange(other, picture)[1]
        if np.count_nonzero(changes) < np.count_nonzero(patch):
            piece, patch = other, changes
    return piece._replace(patch=patch.tobytes().rstrip(b"\0"))


def tune(blocks: Sequence[Block], picture: Picture) -> Method:
    """The blocks' one method, with the settings that need the fewest corrections in a few of them."""
    method = blocks[0].piece.method
    candidates = _candidates(method, blocks[0].stream)
    if len(candidates) == 1:
        return method._replace(settings=candidates[0])
    larger = sorted(blocks, key=lambda block: -len(block.stream))[: len(blocks) // 2 + 1]
    trials = [
        found for block in larger[:: -(-len(larger) // _TRIAL_BLOCKS)] if (found := _contents(block, picture))
    ]
    tried = sum(len(each.stream) * min(1, _TRIAL_BYTES / max(1, len(each.plain))) for each in trials)
    best, least = candidates[0], sum(len(each.stream) for each in trials)
    for candidate in candidates:
        spent = 0
        for _, plain, _, stream in trials:
            if spent < least:
                found_here = core.record_choices(
                    method.coder, candidate, plain, stream, _TRIAL_BYTES, least - spent
                )
                spent += len(found_here[0]) if found_here else len(stream)
        if spent < least:
            best, least = candidate, spent
        if least <= _NEGLIGIBLE * tried:
            break
    return method._replace(settings=best)


def fit(block: Block, method: Method, source: memoryview, picture: Picture) -> Fit | None:
    """The piece for a block, unless there is none or the block's own bytes are shorter."""
    if not (contents := _contents(block, picture)):
        return None
    preamble, plain, piece, stream = contents
    found: tuple[bytes, int] | None = (b"", len(plain))
    if method.coder:
        found = core.record_choices(method.coder, method.settings, plain, stream, len(plain), 4 * len(stream))
    if not found:
        return None
    corrections, used = found
    extra = piece.patch + corrections
    if len(extra) > used // 2 and len(zlib.compress(extra, 1)) > len(zlib.compress(stream[:used], 1)):
        return None
    piece = piece._replace(method=method, corrections=corrections)
    try:
        data = pieces.frame(piece, preamble, stream[:used])
    except DamagedError:
        return None
    end = block.start + len(data)
    return Fit(block.start, end, piece) if data and source[block.start : end].tobytes() == data else None


def _candidates(method: Method, stream: memoryview) -> list[tuple[int, ...]]:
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
    for level, numbers in _ZLIB_LEVELS.items():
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
